#include "index/path_hash.h"

#include "base/hash.h"

#define FACTOR UINT64_C(0x9e3779b97f4a7c15)
#define FACTOR_INVERSE UINT64_C(0xf1de83e19937733d)

_Static_assert((FACTOR) * (FACTOR_INVERSE) == 1, "modulo 2 to the 64th");

static uint64_t hash_part(const struct index *index, struct span part)
{
    return hash_bytes(part.bytes, part.size, index->path_seed);
}

uint64_t path_hash(const struct index *index, const struct name *name)
{
    uint64_t hash = 0;
    for (uint64_t weight = 1; name; name = name->parent->names, weight *= FACTOR)
        hash += weight * hash_part(index, name_span(name));
    return hash;
}

uint64_t path_hash_below(const struct index *index, uint64_t hash, struct span path)
{
    for (bool more = path.size > 0; more;)
        hash = hash * FACTOR + hash_part(index, span_split(&path, '/', &more));
    return hash;
}

uint64_t path_hash_above(const struct index *index, uint64_t hash, struct span last_part)
{
    return (hash - hash_part(index, last_part)) * FACTOR_INVERSE;
}

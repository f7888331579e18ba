#include "base/hash.h"

#include <sys/random.h>
#include <xxhash.h>
#ifdef HAVE_XXH_DISPATCH
/* Redirects the XXH3 calls to the widest vector unit that this CPU has. */
#include <xxh_x86dispatch.h>
#endif

#include "base/clock.h"

uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes, size, seed);
}

uint64_t hash_random_seed(void)
{
    uint64_t seed = 0;
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) != sizeof seed)
        seed = (uint64_t)clock_steady() ^ (uintptr_t)&seed;
    return seed;
}

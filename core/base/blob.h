/* Reference-counted bytes. A blob is immutable from the moment it has a second owner. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/text.h"

struct blob {
    _Atomic uint32_t references;
    uint32_t reserved; /* keeps `bytes` aligned as malloc would */
    uint64_t size;
    uint8_t bytes[];
};

/* These return NULL when memory runs out. */
struct blob *blob_new(uint64_t size);
struct blob *blob_copy(const void *bytes, uint64_t size);
/* As realloc, for a blob with one owner or NULL. */
struct blob *blob_resize(struct blob *blob, uint64_t size);

/* Both accept NULL. */
struct blob *blob_retain(struct blob *blob);
void blob_release(struct blob *blob);

/* Releases `*slot` and stores `blob` there, taking over the caller's reference. */
void blob_replace(struct blob **slot, struct blob *blob);

/* Empty for NULL. */
static inline struct span blob_span(const struct blob *blob)
{
    return blob ? (struct span){(const char *)blob->bytes, blob->size} : (struct span){"", 0};
}

static inline void cleanup_blob(struct blob **blob)
{
    blob_release(*blob);
}

#define auto_release __attribute__((cleanup(cleanup_blob)))

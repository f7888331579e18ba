#include "base/blob.h"

#include <stdlib.h>
#include <string.h>

struct blob *blob_resize(struct blob *blob, uint64_t size)
{
    if (size > SIZE_MAX - sizeof *blob)
        return NULL;
    struct blob *resized = realloc(blob, sizeof *blob + size);
    if (resized) {
        atomic_init(&resized->references, 1);
        resized->size = size;
    }
    return resized;
}

struct blob *blob_new(uint64_t size)
{
    return blob_resize(NULL, size);
}

struct blob *blob_copy(const void *bytes, uint64_t size)
{
    struct blob *blob = blob_new(size);
    if (blob && size > 0)
        memcpy(blob->bytes, bytes, size);
    return blob;
}

struct blob *blob_retain(struct blob *blob)
{
    if (blob)
        atomic_fetch_add_explicit(&blob->references, 1, memory_order_relaxed);
    return blob;
}

void blob_release(struct blob *blob)
{
    if (blob && atomic_fetch_sub_explicit(&blob->references, 1, memory_order_acq_rel) == 1)
        free(blob);
}

void blob_replace(struct blob **slot, struct blob *blob)
{
    blob_release(*slot);
    *slot = blob;
}

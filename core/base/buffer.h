/* A growing run of bytes, for text and for arrays. A zeroed buffer is empty.
 *
 * A failed allocation sticks in `failed`, so a series of appends needs one check at its end. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct buffer {
    char *bytes; /* followed by a NUL once anything was appended */
    size_t size;
    size_t capacity;
    bool failed;
};

/* Makes room for `more` bytes, so that appending them cannot fail. Its failure does not stick. */
bool buffer_reserve(struct buffer *buffer, size_t more);
/* Appends `size` bytes for the caller to fill, or returns NULL. */
void *buffer_extend(struct buffer *buffer, size_t size);
void buffer_append(struct buffer *buffer, const void *bytes, size_t size);
void buffer_add(struct buffer *buffer, const char *text);
__attribute__((format(printf, 2, 3))) void buffer_printf(struct buffer *buffer, const char *format,
                                                         ...);
/* Never NULL. */
const char *buffer_text(const struct buffer *buffer);
/* Keeps the first `size` bytes, and forgets a failure. */
void buffer_cut(struct buffer *buffer, size_t size);
void buffer_drop_front(struct buffer *buffer, size_t size);
void buffer_free(struct buffer *buffer);

/* Moves the content out, and leaves the buffer empty. */
static inline struct buffer buffer_take(struct buffer *buffer)
{
    const struct buffer taken = *buffer;
    *buffer = (struct buffer){0};
    return taken;
}

#define auto_buffer __attribute__((cleanup(buffer_free)))

#define buffer_items(buffer, type) ((type *)(void *)(buffer)->bytes)
#define buffer_count(buffer, type) ((buffer)->size / sizeof(type))

/* Opening, reading, writing and closing a value. The conventions are those of names/names.h. */
#pragma once

#include "disk/value_file.h"
#include "names/names.h"

enum open_flags {
    OPEN_READ = 1,
    OPEN_WRITE = 2,
    OPEN_TRUNCATE = 4, /* needs OPEN_WRITE */
    OPEN_KEEP_ATIME = 8,
};

struct opened {
    struct body *body;
    struct blob *bytes; /* the whole value, if a plain read found it in RAM; release it */
    bool alone;         /* no other descriptor has it open */
    bool from_memory;
    bool was_paged; /* it was read since it was last written, so the kernel may have its pages */
    uint32_t mode;
    uint64_t size; /* as last published */
};

int engine_create(struct cache *cache, handle_t directory, struct span name,
                  const struct blueprint *blueprint, uint32_t flags, struct entry *entry,
                  struct opened *opened);
/* A value that proves damaged is dropped, and so is -ESTALE. */
int engine_open_value(struct cache *cache, handle_t node, uint32_t flags, struct opened *opened);
/* Of a value that the caller has open. */
struct body *engine_body(struct cache *cache, handle_t node);
/* The last writer's close publishes. */
void engine_close_value(struct cache *cache, struct body *body, bool writer);

/* The slice is short at the end of the value. Release its blob. */
int engine_read(struct cache *cache, struct body *body, uint64_t offset, size_t size,
                struct slice *slice);
int engine_write(struct cache *cache, struct body *body, uint64_t offset, const void *bytes,
                 size_t size);
int engine_truncate(struct cache *cache, struct body *body, uint64_t size);
/* `mode` is that of fallocate(2). */
int engine_allocate(struct cache *cache, struct body *body, int mode, uint64_t offset,
                    uint64_t size);
/* Returns once the published value is on stable storage. For a writer, it publishes first. */
int engine_fsync(struct cache *cache, struct body *body, bool writer);
/* While set, the last writer's close deletes the value instead of publishing it. */
void engine_set_provisional(struct body *body, bool provisional);

/* Reading a published value back from the disk tier. -EBADMSG means damage. */
#pragma once

#include "disk/value_file.h"
#include "state/cache.h"

/* All that is needed to find a value on disk, copied so that the I/O can run off the lock. */
struct source {
    struct data_key key;
    uint64_t size;
    struct blob *unsaved_sums;
    char file_name[NAME_LIMIT + 1]; /* empty: inline */
};

/* Needs the cache's lock. */
void source_init(struct source *source, const struct node *value);
void source_free(struct source *source);

int source_read_inline(const struct cache *cache, const struct source *source, struct blob **bytes);
int source_open_file(const struct cache *cache, const struct source *source,
                     struct value_file *file);
/* Reads all of it. With `from_disk`, a file's bytes do not come from the page cache. */
int source_verify(const struct cache *cache, const struct source *source, bool from_disk);

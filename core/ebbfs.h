/* libebbfs: a two-tier cache, memory over disk, that keeps itself within limits. It is the engine
 * behind the ebbfs mount, and uses the same store.
 *
 * Unless a function says otherwise:
 * - It returns 0 or a negative errno. A NULL or malformed argument is -EINVAL and changes nothing.
 * - It may be called from any thread at any time, but not in the child of a fork(). There a call
 *   on an inherited `struct ebbfs`, or on one of its streams, is -ECHILD and changes nothing.
 * - It keeps no pointer that it is given. What it hands out, the caller must release.
 * - "Blocks" means that it may wait for the disk. The others only take a lock.
 * - An `error` argument may be NULL. On failure it gets the reason, for a person to read.
 *
 * Sizes are in bytes. Durations are in nanoseconds, and times in nanoseconds since 1970.
 * Enums only gain members, and structs only give up their `reserved` fields; zero those. */
#ifndef EBBFS_H
#define EBBFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* "No limit", for any count, size or duration. */
#define EBBFS_NONE UINT64_MAX
#define EBBFS_SECOND UINT64_C(1000000000)
/* A share of the store's disk, for EBBFS_FREE_SPACE_LIMIT and EBBFS_TRIM_FREE_SPACE. */
#define EBBFS_PERCENT(percent) ((UINT64_C(1) << 63) + (uint64_t)((percent)*1000000))

enum {
    EBBFS_MESSAGE_SIZE = 1024,
    EBBFS_KEY_SIZE = 96
};

struct ebbfs_error {
    char message[EBBFS_MESSAGE_SIZE];
};

struct ebbfs_totals {
    uint64_t count;
    uint64_t cost;
};

/* Such as "1.2.3". */
const char *ebbfs_version(void);

/* ---- Values: reference-counted bytes, which outlive their eviction and their cache ---- */

struct ebbfs_value;

/* For NULL these give NULL, 0, NULL and nothing. */
const void *ebbfs_value_bytes(const struct ebbfs_value *value);
size_t ebbfs_value_size(const struct ebbfs_value *value);
struct ebbfs_value *ebbfs_value_retain(struct ebbfs_value *value);
void ebbfs_value_release(struct ebbfs_value *value);
/* For a codec's output: a value that the caller fills through `*bytes`, or NULL. */
struct ebbfs_value *ebbfs_value_new(size_t size, void **bytes);

/* ---- Settings and options ---- */

/* The manual describes these, under the same names in lower case. They persist in the store. */
enum ebbfs_setting {
    EBBFS_COUNT_LIMIT,
    EBBFS_COST_LIMIT,
    EBBFS_AGE_LIMIT,
    EBBFS_FREE_SPACE_LIMIT,
    EBBFS_MEMORY_COUNT_LIMIT,
    EBBFS_MEMORY_COST_LIMIT, /* 0: the disk tier alone */
    EBBFS_MEMORY_AGE_LIMIT,
    EBBFS_MEMORY_PRESSURE, /* 0 or 1 */
    EBBFS_TRIM_INTERVAL,
    EBBFS_COMMIT_INTERVAL,
    EBBFS_INLINE_THRESHOLD, /* 0: files only; EBBFS_NONE: SQLite only */
    EBBFS_BUILTIN_RULES,    /* 0 or 1 */
    EBBFS_UNKNOWN_FOLDERS,  /* 0: files; 1: whole */
    EBBFS_GRACE,
    EBBFS_LEFTOVER_LIMIT,
    EBBFS_SHARED,          /* a URL, so set it as text; as a number it is 1 or EBBFS_NONE */
    EBBFS_SHARED_FALLBACK, /* the same */
    EBBFS_SHARED_MODE,     /* 0: read; 1: write */
    EBBFS_SHARED_TIMEOUT,
    EBBFS_SHARED_SIZE_LIMIT,
    EBBFS_EVICTION_POLICY /* `policy`. 0: lru; 1: adaptive */
};

enum ebbfs_log_level {
    EBBFS_LOG_ERROR,
    EBBFS_LOG_WARNING,
    EBBFS_LOG_INFO,
    EBBFS_LOG_DEBUG
};

/* May run on any thread and under the cache's lock, so it must not call this library. */
typedef void ebbfs_log_fn(void *context, enum ebbfs_log_level level, const char *message);
/* Sets `*output` and returns 0, or returns a negative errno for the get or set to fail with. */
typedef int ebbfs_codec_fn(void *context, const void *input, size_t size,
                           struct ebbfs_value **output);
/* Writes a string of at most `size` bytes, NUL included. Only letters, digits, '.', '_' and '-'
 * are kept of it. */
typedef void ebbfs_suffix_fn(void *context, const char *key, char *suffix, size_t size);

/* Not thread-safe. A cache copies them as it opens. */
struct ebbfs_options;

int ebbfs_options_new(struct ebbfs_options **options);
/* Accepts NULL. */
void ebbfs_options_free(struct ebbfs_options *options);
/* A setting as a person would type it: ("cost_limit", "1.5G"). It replaces the stored one. */
int ebbfs_options_parse(struct ebbfs_options *options, const char *name, const char *value,
                        struct ebbfs_error *error);
int ebbfs_options_set(struct ebbfs_options *options, enum ebbfs_setting setting, uint64_t value,
                      struct ebbfs_error *error);
/* The library is silent without one. */
int ebbfs_options_set_log(struct ebbfs_options *options, ebbfs_log_fn *log, void *context);
/* The disk tier holds, cost counts, and a mount shows the encoded bytes. The memory tier holds
 * both forms if each fits, and then a hit decodes nothing. Give both hooks or neither. */
int ebbfs_options_set_codec(struct ebbfs_options *options, ebbfs_codec_fn *encode,
                            ebbfs_codec_fn *decode, void *context);
/* Adds a readable ending to the name of each value's file in the store. */
int ebbfs_options_set_suffix(struct ebbfs_options *options, ebbfs_suffix_fn *suffix, void *context);
/* The threads for asynchronous calls: 1 to 64, 4 by default. */
int ebbfs_options_set_workers(struct ebbfs_options *options, uint32_t workers);

/* ---- Opening and closing ---- */

struct ebbfs;

/* Opens the store at `path`, and makes it if need be. `options` may be NULL. Blocks.
 * -EBUSY: another process has it. -ENOTEMPTY: it is not a store. -ENOTSUP: its format is newer.
 *
 * If this process has it open already, that instance is shared and the given settings are applied.
 * It keeps its hooks; asking for another codec is -EINVAL. */
int ebbfs_open(const char *path, const struct ebbfs_options *options, struct ebbfs **cache,
               struct ebbfs_error *error);
/* The same in $XDG_CACHE_HOME/ebbfs/NAME, or ~/.cache/ebbfs/NAME. The name has no '/'. */
int ebbfs_open_named(const char *name, const struct ebbfs_options *options, struct ebbfs **cache,
                     struct ebbfs_error *error);
/* Call once for each open. It waits for asynchronous calls, so from their callbacks it is -EDEADLK.
 * The last one saves everything and frees the cache, even if it fails; but it is -EBUSY, and does
 * nothing, while a reader, writer or iterator is open. Accepts NULL. Blocks.
 * Caches still open at a normal exit are committed. */
int ebbfs_close(struct ebbfs *cache, struct ebbfs_error *error);

/* The store's absolute path, and its last part. The cache owns them. NULL for NULL. */
const char *ebbfs_path(const struct ebbfs *cache);
const char *ebbfs_name(const struct ebbfs *cache);

int ebbfs_setting(struct ebbfs *cache, enum ebbfs_setting setting, uint64_t *value);
/* Any setting, as ebbfs_configure_text() takes it. Release the result. */
int ebbfs_setting_text(struct ebbfs *cache, enum ebbfs_setting setting, struct ebbfs_value **text);
/* Both take effect before they return. Block. */
int ebbfs_configure(struct ebbfs *cache, enum ebbfs_setting setting, uint64_t value,
                    struct ebbfs_error *error);
int ebbfs_configure_text(struct ebbfs *cache, const char *name, const char *value,
                         struct ebbfs_error *error);
/* Commits now, which survives a crash of the process. Blocks. */
int ebbfs_commit(struct ebbfs *cache);
/* Also survives a power cut, and gives the space of all that was removed back. Blocks. */
int ebbfs_sync(struct ebbfs *cache);

/* With a shared tier, a key that is missing is fetched from there, and what is set is uploaded in
 * the background. These are `ebbfs push` and `ebbfs pull`. `name` and `moved` may be NULL. Both
 * block. */
int ebbfs_push(struct ebbfs *cache, const char *name, struct ebbfs_totals *moved,
               struct ebbfs_error *error);
int ebbfs_pull(struct ebbfs *cache, const char *name, struct ebbfs_totals *moved,
               struct ebbfs_error *error);

/* ---- Keys ----
 *
 * A key is a relative path, as on the mount. An empty part, "." or ".." is -EINVAL, a part over 255
 * bytes or a key over 4095 is -ENAMETOOLONG, and a key that is a directory is -EISDIR.
 * A miss is -ENOENT. Symlinks are not followed. */

/* Writes a valid, stable key for any bytes, such as a long URL. The same as `ebbfs key` prints. */
int ebbfs_key_for(const void *bytes, size_t size, char key[EBBFS_KEY_SIZE]);

/* Returns 1, 0 or an error. It is not a use. */
int ebbfs_contains(struct ebbfs *cache, const char *key);
/* A memory hit copies nothing. `*value` is NULL on failure. Blocks. */
int ebbfs_get(struct ebbfs *cache, const char *key, struct ebbfs_value **value);

enum ebbfs_placement {
    EBBFS_PLACE_BY_SIZE,
    EBBFS_PLACE_IN_SQLITE,
    EBBFS_PLACE_IN_FILE
};

/* What a value can be given along with its bytes, in the same atomic step. All zero: nothing. */
struct ebbfs_item {
    enum ebbfs_placement placement; /* SQLite takes up to 16 MiB; above that, -EFBIG */
    bool pin;
    uint64_t ttl;              /* EBBFS_NONE: it never expires */
    const char *extended_name; /* one piece of extended data */
    const void *extended_bytes;
    size_t extended_size;
    uint64_t reserved[8];
};

/* Replaces the key atomically, and makes its parent directories. The key's pin and ttl carry over;
 * its extended data and its other hard links do not. `bytes` may be NULL if `size` is 0.
 * -ENOSPC: it cannot fit. -ENOTDIR: a parent is a value. The old value then stays. Blocks. */
int ebbfs_set(struct ebbfs *cache, const char *key, const void *bytes, size_t size);
/* `item` may be NULL. */
int ebbfs_set_item(struct ebbfs *cache, const char *key, const void *bytes, size_t size,
                   const struct ebbfs_item *item);
/* Blocks. */
int ebbfs_remove(struct ebbfs *cache, const char *key);
/* Removes pins and directories too. It does not wait for the disk, which is emptied behind it. */
int ebbfs_remove_all(struct ebbfs *cache);

/* These return how many of the keys were there. A malformed key fails the call before anything is
 * done. A miss, or a directory, leaves NULL. Block. */
int64_t ebbfs_get_many(struct ebbfs *cache, const char *const *keys, size_t count,
                       struct ebbfs_value **values);
int64_t ebbfs_remove_many(struct ebbfs *cache, const char *const *keys, size_t count);

/* ---- Streams, for values that should not be in RAM whole. With a codec they have to be. ---- */

struct ebbfs_reader;
struct ebbfs_writer;

/* A reader keeps its bytes, whatever happens to the key. Blocks. */
int ebbfs_reader_open(struct ebbfs *cache, const char *key, struct ebbfs_reader **reader);
/* 0 for NULL. */
uint64_t ebbfs_reader_size(const struct ebbfs_reader *reader);
/* Returns the bytes read, which are fewer only at the end. -EIO: the value is damaged. Blocks. */
int64_t ebbfs_reader_read(struct ebbfs_reader *reader, uint64_t offset, void *bytes, size_t size);
/* Accepts NULL. */
void ebbfs_reader_close(struct ebbfs_reader *reader);

/* As ebbfs_set_item(), in pieces. Nobody sees the value until the commit, which fails if any write
 * did. A writer is for one thread at a time. Commit and abort both free it. Block. */
int ebbfs_writer_open(struct ebbfs *cache, const char *key, const struct ebbfs_item *item,
                      struct ebbfs_writer **writer);
int ebbfs_writer_write(struct ebbfs_writer *writer, const void *bytes, size_t size);
int ebbfs_writer_commit(struct ebbfs_writer *writer);
/* Accepts NULL. */
void ebbfs_writer_abort(struct ebbfs_writer *writer);

/* ---- About values. None of this is a use. ---- */

enum ebbfs_tier {
    EBBFS_TIER_MEMORY,
    EBBFS_TIER_SQLITE,
    EBBFS_TIER_FILE
};

struct ebbfs_info {
    uint64_t size;
    int64_t written;
    int64_t used;
    int64_t expires; /* INT64_MAX: never */
    enum ebbfs_tier tier;
    bool pinned; /* by itself, by a directory or by its unit */
    uint64_t reserved[4];
};

/* A copy of all of a value's extended data. NULL is the empty set. */
struct ebbfs_extended;

struct ebbfs_extended_entry {
    char name[256];
    const void *bytes; /* they live as long as the set */
    size_t size;
};

/* `extended` may be NULL, as may the array of them. */
int ebbfs_info(struct ebbfs *cache, const char *key, struct ebbfs_info *info,
               struct ebbfs_extended **extended);
/* As ebbfs_get_many(). A miss leaves a zeroed info. */
int64_t ebbfs_info_many(struct ebbfs *cache, const char *const *keys, size_t count,
                        struct ebbfs_info *infos, struct ebbfs_extended **extended);
/* Returns 1, or 0 past the last. */
int ebbfs_extended_at(const struct ebbfs_extended *extended, size_t position,
                      struct ebbfs_extended_entry *entry);
void ebbfs_extended_release(struct ebbfs_extended *extended);

/* The name "etag" is the mount's xattr "user.etag". Names under "ebbfs." are refused.
 * -ERANGE: the name is over 250 bytes. -ENODATA: the value has no such name. */
int ebbfs_get_extended(struct ebbfs *cache, const char *key, const char *name,
                       struct ebbfs_value **value);
/* NULL `bytes` remove the name. -E2BIG: over 64 KiB. -ENOSPC: over 128 names or 128 KiB. Blocks. */
int ebbfs_set_extended(struct ebbfs *cache, const char *key, const char *name, const void *bytes,
                       size_t size);

/* Keys in eviction order, next to go first, as it was at the open. For one thread at a time. */
struct ebbfs_iterator;

int ebbfs_iterator_open(struct ebbfs *cache, struct ebbfs_iterator **iterator);
/* Returns 1, or 0 at the end. The iterator owns `*key`, until its next call. `info` may be NULL. */
int ebbfs_iterator_next(struct ebbfs_iterator *iterator, const char **key, struct ebbfs_info *info);
/* Accepts NULL. */
void ebbfs_iterator_close(struct ebbfs_iterator *iterator);

/* ---- Directories, ttls, pins and units. A path is a key, a directory, or "" for the root. ---- */

enum ebbfs_policy {
    EBBFS_POLICY_TTL,  /* a duration above 0, or EBBFS_NONE. A value's reads back as what is left */
    EBBFS_POLICY_PIN,  /* 0 or 1 */
    EBBFS_POLICY_WHOLE /* 0 or 1, on a directory: each child directory is evicted as one */
};

int ebbfs_set_policy(struct ebbfs *cache, const char *path, enum ebbfs_policy policy,
                     uint64_t value);
int ebbfs_get_policy(struct ebbfs *cache, const char *path, enum ebbfs_policy policy,
                     uint64_t *value);
/* Replaces the rules that say what is evicted together, and applies them to what is there. They
 * persist. A bad line is -EINVAL, with its number and cause, and changes nothing. Blocks. */
int ebbfs_set_rules(struct ebbfs *cache, const void *text, size_t size, struct ebbfs_error *error);
/* Those rules, as UTF-8 with no NUL at the end. */
int ebbfs_get_rules(struct ebbfs *cache, struct ebbfs_value **text);
/* The rules that come before them, in the same language. */
const char *ebbfs_builtin_rules(void);
/* As `mkdir -p`, rename(2) after making the parents of `to`, and the `clear` control. Block. */
int ebbfs_make_directory(struct ebbfs *cache, const char *path);
int ebbfs_rename(struct ebbfs *cache, const char *from, const char *to);
int ebbfs_clear(struct ebbfs *cache, const char *path);

/* ---- Totals and trims ---- */

enum ebbfs_cause {
    EBBFS_CAUSE_COUNT,
    EBBFS_CAUSE_COST,
    EBBFS_CAUSE_AGE,
    EBBFS_CAUSE_TTL,
    EBBFS_CAUSE_FREE_SPACE,
    EBBFS_CAUSE_DISK_FULL,
    EBBFS_CAUSE_TRIM,
    EBBFS_CAUSE_DAMAGE
};

/* The counters start at 0 with each open. */
struct ebbfs_stats {
    uint64_t count;
    uint64_t cost;
    uint64_t memory_count;
    uint64_t memory_cost;
    uint64_t pinned_count;
    uint64_t pinned_cost;
    uint64_t memory_hits;
    uint64_t disk_hits;
    uint64_t misses;
    uint64_t writes;
    uint64_t evictions;
    uint64_t failed_commits;
    uint64_t store_size;
    uint64_t disk_size;
    uint64_t disk_free;
    uint64_t evictions_by_cause[16]; /* by enum ebbfs_cause */
    uint64_t settings[32];           /* by enum ebbfs_setting */
    uint64_t leftovers;
    uint64_t leftovers_removed;
    uint64_t shared_hits;
    uint64_t shared_misses;
    uint64_t shared_errors;
    uint64_t uploads;
    uint64_t uploads_pending;
    uint64_t uploads_dropped;
    uint64_t bytes_downloaded;
    uint64_t bytes_uploaded;
    uint64_t reserved[7];
};

enum ebbfs_trim {
    EBBFS_TRIM_LIMITS,       /* apply the settings now; takes no amount */
    EBBFS_TRIM_COUNT,        /* leave at most this many */
    EBBFS_TRIM_COST,         /* leave at most this size */
    EBBFS_TRIM_AGE,          /* remove what was unused for this long */
    EBBFS_TRIM_FREE_SPACE,   /* evict until the disk has this much free */
    EBBFS_TRIM_LARGER_THAN,  /* remove values above this size */
    EBBFS_TRIM_EARLIER_THAN, /* remove what was last used before this time */
    EBBFS_TRIM_MEMORY_COUNT, /* the first three again, for the memory tier */
    EBBFS_TRIM_MEMORY_COST,
    EBBFS_TRIM_MEMORY_AGE
};

/* O(1). */
int ebbfs_totals(struct ebbfs *cache, struct ebbfs_totals *totals);
/* Blocks, to measure the store. */
int ebbfs_stats(struct ebbfs *cache, struct ebbfs_stats *stats);
/* Trims once, and spares pinned values and those being streamed. It first waits up to 3 seconds
 * for units that are being filled. `amount` may be 0, but not EBBFS_NONE. `removed` may be NULL.
 * Blocks. */
int ebbfs_trim(struct ebbfs *cache, enum ebbfs_trim kind, uint64_t amount,
               struct ebbfs_totals *removed);

/* ---- Asynchronous forms ----
 *
 * Each copies its arguments and returns. If it returns 0, `done` (which may be NULL) runs exactly
 * once, on a worker. The queue is bounded: when it is full these block, except in a callback.
 *
 * Order is kept only among asynchronous calls. Those on one key run in the order they were made,
 * and one without a key runs after all earlier ones and before all later ones. A plain call does
 * not wait for them, so ebbfs_get() can overtake ebbfs_set_async(); call ebbfs_wait() between. */

struct ebbfs_outcome {
    int result;                 /* what the plain form returns */
    const char *key;            /* or NULL */
    struct ebbfs_value *value;  /* of a get; retain it to keep it */
    struct ebbfs_totals totals; /* the totals, or what a trim removed */
};

typedef void ebbfs_done_fn(void *context, const struct ebbfs_outcome *outcome);
typedef void ebbfs_progress_fn(void *context, uint64_t removed, uint64_t total);

int ebbfs_contains_async(struct ebbfs *cache, const char *key, ebbfs_done_fn *done, void *context);
int ebbfs_get_async(struct ebbfs *cache, const char *key, ebbfs_done_fn *done, void *context);
int ebbfs_set_async(struct ebbfs *cache, const char *key, const void *bytes, size_t size,
                    ebbfs_done_fn *done, void *context);
int ebbfs_remove_async(struct ebbfs *cache, const char *key, ebbfs_done_fn *done, void *context);
/* With `progress`, which may be NULL, it goes step by step and ends when the space is back. */
int ebbfs_remove_all_async(struct ebbfs *cache, ebbfs_progress_fn *progress, ebbfs_done_fn *done,
                           void *context);
int ebbfs_trim_async(struct ebbfs *cache, enum ebbfs_trim kind, uint64_t amount,
                     ebbfs_done_fn *done, void *context);
int ebbfs_totals_async(struct ebbfs *cache, ebbfs_done_fn *done, void *context);
/* Returns once no asynchronous call is left. -EDEADLK from a callback. Blocks. */
int ebbfs_wait(struct ebbfs *cache);

/* ---- Events that the application reports ---- */

enum ebbfs_event {
    EBBFS_MEMORY_WARNING,
    EBBFS_ENTERED_BACKGROUND
};

typedef void ebbfs_event_fn(void *context, enum ebbfs_event event);

/* By default each event empties the memory tier, and there is no callback. */
int ebbfs_on_event(struct ebbfs *cache, enum ebbfs_event event, bool empties_memory,
                   ebbfs_event_fn *callback, void *context);
/* Runs the callback first, on this thread and off every lock. */
int ebbfs_report_event(struct ebbfs *cache, enum ebbfs_event event);

/* ---- The memory tier alone, for the caller's own objects. Its keys are any bytes. ---- */

struct ebbfs_memory;
/* A reference that keeps one object from being released. It may outlive its cache. */
struct ebbfs_object;

/* Runs once for each object, off every lock, when the cache and all references have let it go. */
typedef void ebbfs_release_fn(void *context, void *object);
/* Must see to it that `run(task)` is called once, on any thread. */
typedef void ebbfs_dispatch_fn(void *context, void (*run)(void *task), void *task);

enum ebbfs_release_mode {
    EBBFS_RELEASE_AT_ONCE, /* on the thread that let it go; the default */
    EBBFS_RELEASE_IN_BACKGROUND,
    EBBFS_RELEASE_BY_DISPATCHER
};

/* It starts without limits. `release` may be NULL. */
int ebbfs_memory_new(ebbfs_release_fn *release, void *context, struct ebbfs_memory **memory);
/* Lets every object go, and waits for releases in the background. Not from one. Accepts NULL. */
void ebbfs_memory_free(struct ebbfs_memory *memory);
/* `dispatch` is for the last mode only. */
int ebbfs_memory_set_release_mode(struct ebbfs_memory *memory, enum ebbfs_release_mode mode,
                                  ebbfs_dispatch_fn *dispatch, void *context);
/* These take EBBFS_MEMORY_COUNT_LIMIT, _COST_LIMIT and _AGE_LIMIT, and EBBFS_TRIM_INTERVAL. */
int ebbfs_memory_configure(struct ebbfs_memory *memory, enum ebbfs_setting setting, uint64_t value,
                           struct ebbfs_error *error);
int ebbfs_memory_setting(struct ebbfs_memory *memory, enum ebbfs_setting setting, uint64_t *value);

/* On success the cache owns the object. One that costs more than the limit is released at once,
 * along with the key's old one, and evicts nothing else. */
int ebbfs_memory_set(struct ebbfs_memory *memory, const void *key, size_t key_size, void *object,
                     uint64_t cost);
int ebbfs_memory_get(struct ebbfs_memory *memory, const void *key, size_t key_size,
                     struct ebbfs_object **reference);
/* Returns 1, 0 or an error. It is not a use. */
int ebbfs_memory_contains(struct ebbfs_memory *memory, const void *key, size_t key_size);
int ebbfs_memory_remove(struct ebbfs_memory *memory, const void *key, size_t key_size);
int ebbfs_memory_remove_all(struct ebbfs_memory *memory);
int ebbfs_memory_totals(struct ebbfs_memory *memory, struct ebbfs_totals *totals);
/* Takes EBBFS_TRIM_MEMORY_COUNT, _COST and _AGE. */
int ebbfs_memory_trim(struct ebbfs_memory *memory, enum ebbfs_trim kind, uint64_t amount);
int ebbfs_memory_on_event(struct ebbfs_memory *memory, enum ebbfs_event event, bool empties_memory,
                          ebbfs_event_fn *callback, void *context);
int ebbfs_memory_report_event(struct ebbfs_memory *memory, enum ebbfs_event event);

/* Both accept NULL. */
void *ebbfs_object_pointer(const struct ebbfs_object *reference);
void ebbfs_object_release(struct ebbfs_object *reference);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif

/* The asynchronous forms: each runs its plain form on a worker. */
#include <stdlib.h>

#include "base/hash.h"
#include "library/library.h"

enum action {
    CONTAINS,
    GET,
    SET,
    REMOVE,
    REMOVE_ALL,
    TRIM,
    TOTALS
};

struct call {
    struct job job;
    struct ebbfs *cache;
    enum action action;
    ebbfs_done_fn *done;
    ebbfs_progress_fn *progress;
    void *context;
    enum ebbfs_trim trim;
    uint64_t amount; /* of a trim; for progress, the count at the start */
    const char *key;
    struct span bytes; /* these two are copied in behind the struct */
};

static void report_progress(void *context, uint64_t removed)
{
    const struct call *call = context;
    call->progress(call->context, removed, max_u64(call->amount, removed));
}

static int remove_step_by_step(struct call *call)
{
    struct cache *engine = call->cache->engine;
    call->amount = engine_totals(engine).count;
    const int result = engine_clear(engine, ROOT_HANDLE, report_progress, call);
    return result < 0 ? result : engine_sync(engine);
}

static int perform(struct call *call, struct ebbfs_outcome *outcome)
{
    switch (call->action) {
    case CONTAINS:
        return ebbfs_contains(call->cache, call->key);
    case GET:
        return ebbfs_get(call->cache, call->key, &outcome->value);
    case SET:
        return ebbfs_set(call->cache, call->key, call->bytes.bytes, call->bytes.size);
    case REMOVE:
        return ebbfs_remove(call->cache, call->key);
    case REMOVE_ALL:
        return call->progress ? remove_step_by_step(call) : ebbfs_remove_all(call->cache);
    case TRIM:
        return ebbfs_trim(call->cache, call->trim, call->amount, &outcome->totals);
    case TOTALS:
        break;
    }
    return ebbfs_totals(call->cache, &outcome->totals);
}

static void run_call(struct job *job)
{
    struct call *call = container_of(job, struct call, job);
    struct ebbfs_outcome outcome = {.key = call->key};
    outcome.result = perform(call, &outcome);
    if (call->done)
        call->done(call->context, &outcome);
    ebbfs_value_release(outcome.value);
    free(call);
}

static int submit(struct ebbfs *cache, struct call wanted, ebbfs_done_fn *done, void *context)
{
    int result = check_cache(cache);
    if (result < 0)
        return result;
    const size_t key_size = wanted.key ? strlen(wanted.key) + 1 : 0;
    struct call *call = wanted.bytes.size < SIZE_MAX / 2
                            ? malloc(sizeof *call + key_size + wanted.bytes.size)
                            : NULL;
    if (!call)
        return -ENOMEM;
    *call = wanted;
    call->cache = cache;
    call->done = done;
    call->context = context;
    call->job =
        (struct job){.runs_alone = !wanted.key, .weight = wanted.bytes.size, .run = run_call};
    if (wanted.key) {
        call->key = memcpy(call + 1, wanted.key, key_size);
        call->job.lane = hash_bytes(wanted.key, key_size, 0);
    }
    if (wanted.bytes.size > 0)
        call->bytes.bytes =
            memcpy((char *)(call + 1) + key_size, wanted.bytes.bytes, wanted.bytes.size);
    result = workers_submit(&cache->workers, &call->job);
    if (result < 0)
        free(call);
    return result;
}

static int submit_for_key(struct ebbfs *cache, struct call wanted, ebbfs_done_fn *done,
                          void *context)
{
    struct span path;
    const int result = check_key(cache, wanted.key, &path);
    return result < 0 ? result : submit(cache, wanted, done, context);
}

int ebbfs_contains_async(struct ebbfs *cache, const char *key, ebbfs_done_fn *done, void *context)
{
    return submit_for_key(cache, (struct call){.action = CONTAINS, .key = key}, done, context);
}

int ebbfs_get_async(struct ebbfs *cache, const char *key, ebbfs_done_fn *done, void *context)
{
    return submit_for_key(cache, (struct call){.action = GET, .key = key}, done, context);
}

int ebbfs_set_async(struct ebbfs *cache, const char *key, const void *bytes, size_t size,
                    ebbfs_done_fn *done, void *context)
{
    if (!bytes && size > 0)
        return -EINVAL;
    return submit_for_key(cache, (struct call){.action = SET, .key = key, .bytes = {bytes, size}},
                          done, context);
}

int ebbfs_remove_async(struct ebbfs *cache, const char *key, ebbfs_done_fn *done, void *context)
{
    return submit_for_key(cache, (struct call){.action = REMOVE, .key = key}, done, context);
}

int ebbfs_remove_all_async(struct ebbfs *cache, ebbfs_progress_fn *progress, ebbfs_done_fn *done,
                           void *context)
{
    return submit(cache, (struct call){.action = REMOVE_ALL, .progress = progress}, done, context);
}

int ebbfs_trim_async(struct ebbfs *cache, enum ebbfs_trim kind, uint64_t amount,
                     ebbfs_done_fn *done, void *context)
{
    if (check_trim(kind, amount) < 0)
        return -EINVAL;
    return submit(cache, (struct call){.action = TRIM, .trim = kind, .amount = amount}, done,
                  context);
}

int ebbfs_totals_async(struct ebbfs *cache, ebbfs_done_fn *done, void *context)
{
    return submit(cache, (struct call){.action = TOTALS}, done, context);
}

int ebbfs_wait(struct ebbfs *cache)
{
    const int result = check_cache(cache);
    return result < 0 ? result : workers_drain(&cache->workers);
}

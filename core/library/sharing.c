/* Pushing to the shared tier, and pulling from it. */
#include "library/library.h"

static int run_job(struct ebbfs *cache, enum shared_job job, const char *name,
                   struct ebbfs_totals *moved, struct ebbfs_error *error)
{
    struct shared_progress before = {0};
    struct shared_progress after = {0};
    int result = check_cache_aloud(cache, error);
    if (result == 0) {
        (void)shared_await(cache->engine, job, 0, &before, NULL);
        after = before;
        result = job == JOB_PUSH ? shared_begin_push(cache->engine, true, error)
                                 : shared_begin_pull(cache->engine, name, error);
    }
    if (result == 0)
        result = shared_await(cache->engine, job, EBBFS_NONE, &after, error);
    if (moved)
        *moved = (struct ebbfs_totals){after.moved.count - before.moved.count,
                                       after.moved.cost - before.moved.cost};
    return result;
}

int ebbfs_push(struct ebbfs *cache, const char *name, struct ebbfs_totals *moved,
               struct ebbfs_error *error)
{
    const int result = run_job(cache, JOB_PUSH, NULL, moved, error);
    return result < 0
               ? result
               : (int)min_i64(shared_record(cache->engine, name ? name : DEFAULT_RECORD, error), 0);
}

int ebbfs_pull(struct ebbfs *cache, const char *name, struct ebbfs_totals *moved,
               struct ebbfs_error *error)
{
    return run_job(cache, JOB_PULL, name ? name : DEFAULT_RECORD, moved, error);
}

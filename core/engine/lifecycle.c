/* Opening and closing a cache. */
#include "engine/lifecycle.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/cleanup.h"
#include "engine/handover.h"
#include "upkeep/ghost_file.h"
#include "upkeep/janitor.h"
#include "values/steps.h"

struct cache *cache_new(struct logger log)
{
    struct cache *cache = calloc(1, sizeof *cache);
    if (!cache)
        return NULL;
    /* The lock is held for a microsecond or so, far less than a sleep and a wake-up take. */
    mutex_init_spinning(&cache->lock);
    pthread_mutex_init(&cache->settling, NULL);
    pthread_mutex_init(&cache->sharing_setup, NULL);
    outbox_init(&cache->outbox);
    index_init(&cache->index);
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        cache->settings[setting] = setting_table[setting].initial;
    tier_init(&cache->memory, cache->settings);
    cache->eviction = (struct eviction){.index = &cache->index,
                                        .memory = &cache->memory,
                                        .settings = cache->settings,
                                        .time = &cache->time,
                                        .log = &cache->log,
                                        .on_removal = notify_removal,
                                        .context = cache};
    eviction_init(&cache->eviction);
    list_init(&cache->bodies);
    cache->store = STORE_CLOSED;
    trash_init(&cache->trash, &cache->store);
    commit_queue_init(&cache->commits);
    cache->alarm.wake_fd = -1;
    cache->log = log;
    cache->uid = geteuid();
    cache->gid = getegid();
    return cache;
}

void cache_free(struct cache *cache, bool clean)
{
    shared_stop(cache);
    janitor_stop(cache);
    committer_stop(cache);
    if (clean)
        ghost_file_write(cache);
    commit_queue_destroy(&cache->commits);
    manifest_close(cache->manifest);
    trash_destroy(&cache->trash);
    /* If this fails, the next open merely does more work. */
    if (clean && !cache->trash.leaked)
        store_mark_clean(&cache->store);
    store_close(&cache->store);
    cleanup_descriptor(&cache->alarm.wake_fd);
    eviction_free(&cache->eviction);
    index_free(&cache->index);
    rules_free(cache->rules);
    outbox_destroy(&cache->outbox);
    pthread_mutex_destroy(&cache->sharing_setup);
    pthread_mutex_destroy(&cache->settling);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

int cache_open_manifest(struct cache *cache, struct ebbfs_error *error)
{
    const int result = manifest_open(cache->store.path, &cache->manifest, error);
    if (result != -ENOSPC || !store_release_reserve(&cache->store))
        return result;
    manifest_close(cache->manifest);
    return manifest_open(cache->store.path, &cache->manifest, error);
}

int cache_start(struct cache *cache, struct batch *batch, struct ebbfs_error *error)
{
    cache->index.changes.settings = true;
    store_restore_reserve(&cache->store);
    int result = store_mark_in_use(&cache->store);
    if (result < 0 || (result = trash_start(&cache->trash)) < 0 ||
        (result = committer_start(cache, batch)) < 0 || (result = janitor_start(cache)) < 0)
        return fail(error, result, "cannot start on %s: %s", cache->store.path, strerror(-result));
    /* Serving matters more than this commit, which is logged and retried if it fails. */
    (void)engine_commit(cache, false);
    return 0;
}

static void log_recovery(const struct cache *cache, const struct findings *found)
{
    if (found->manifest_lost) {
        log_message(&cache->log, EBBFS_LOG_WARNING,
                    "the manifest in %s was missing or damaged; starting empty", cache->store.path);
    } else if (found->damaged_rows > 0) {
        log_message(&cache->log, EBBFS_LOG_WARNING,
                    "dropped %" PRIu64 " damaged rows of the manifest", found->damaged_rows);
    }
    if (found->unclean) {
        log_message(&cache->log, EBBFS_LOG_INFO,
                    "recovered from an unclean stop: dropped %" PRIu64
                    " unfinished values and %" PRIu64 " orphan files",
                    found->damaged_values + found->dangling_names + found->outdated_rows,
                    found->orphan_files);
    }
}

static int load_store(struct cache *cache, struct batch *batch, struct ebbfs_error *error)
{
    struct findings found = {0};
    int result = cache_open_manifest(cache, error);
    if (result < 0 && result != -EBADMSG)
        return result;
    const bool was_empty = result == 0 && manifest_is_new(cache->manifest);
    found.manifest_lost = was_empty && !cache->store.is_new;
    ghost_file_read(cache);
    found.unclean = !cache->store.was_clean && !cache->store.is_new;

    if (result == 0)
        result = load_index(cache, batch, &found);
    if (result == -EBADMSG)
        result = load_afresh(cache, batch, &found);
    if (result == 0 && (found.unclean || found.manifest_lost || found.damaged_rows > 0)) {
        /* If this open is abandoned, the next would take the new manifest for a clean one. */
        (void)store_mark_in_use(&cache->store);
        result = recover_files(cache, &found);
    }
    if (result < 0)
        return fail(error, result, "cannot load %s: %s", cache->store.path, strerror(-result));
    log_recovery(cache, &found);
    return 0;
}

int check_sharing(const struct setting_changes *changes, struct ebbfs_error *error)
{
    return changes->urls.text[0][0] || changes->urls.text[1][0] ? shared_check_support(error) : 0;
}

static int take_ledger(struct cache *cache, struct ledger *ledger, struct ebbfs_error *error)
{
    if (ledger->version != 0 && ledger->version != LEDGER_VERSION)
        return fail(error, -ENOTSUP,
                    "this ebbfs cannot take over from that one; unmount, and mount again");
    cache->takes_over = ledger->version != 0;
    cache->index.ledger = ledger;
    return 0;
}

int engine_load(const struct engine_options *options, struct opening *opening,
                struct ebbfs_error *error)
{
    struct cache *cache = cache_new(options->log);
    *opening = (struct opening){.cache = cache};
    if (!cache)
        return fail(error, -ENOMEM, "out of memory");
    cache->given_settings = options->settings;
    cache->eviction.mount_path = options->mount_path;
    int result = options->ledger ? take_ledger(cache, options->ledger, error) : 0;
    if (result < 0 || (result = check_sharing(&options->settings, error)) < 0 ||
        (result = store_open(&cache->store, options->path, true, error)) < 0 ||
        (result = load_store(cache, &opening->batch, error)) < 0)
        return result;
    cache->mounted_at = cache->takes_over ? cache->index.ledger->mounted_at : cache->time.now + 1;
    return cache->takes_over && handover_restore(cache) < 0 ? fail(error, -ENOMEM, "out of memory")
                                                            : 0;
}

int engine_start(struct opening *opening, struct ebbfs_error *error)
{
    const int result = cache_start(opening->cache, &opening->batch, error);
    if (result < 0)
        return result;
    struct cache *cache = take(opening->cache);
    if (cache->index.ledger) {
        cache->index.ledger->mounted_at = cache->mounted_at;
        cache->index.ledger->version = LEDGER_VERSION;
    }
    handover_fetch(cache);
    shared_follow_settings(cache);
    return 0;
}

void engine_abandon(struct opening *opening)
{
    if (opening->cache) {
        body_abandon_all(opening->cache);
        cache_free(take(opening->cache), false);
    }
    batch_free(&opening->batch);
}

int engine_open(const struct engine_options *options, struct cache **cache,
                struct ebbfs_error *error)
{
    __attribute__((cleanup(engine_abandon))) struct opening opening;
    int result = engine_load(options, &opening, error);
    struct cache *const loaded = opening.cache;
    if (result == 0 && (result = engine_start(&opening, error)) == 0)
        *cache = loaded;
    return result;
}

void engine_begin_closing(struct cache *cache)
{
    store_begin_closing(&cache->store);
}

int engine_close(struct cache *cache, struct ebbfs_error *error)
{
    engine_begin_closing(cache);
    shared_end_fetches(cache);
    shared_finish_uploads(cache);
    shared_stop(cache);
    janitor_stop(cache);
    cache_lock(cache);
    const bool files_whole = body_abandon_all(cache);
    cache_unlock(cache);

    const int settled = janitor_catch_up(cache);
    cache_lock(cache);
    const int committed = commit_await(cache, COMMIT_DURABLE | COMMIT_SHRINK);
    cache_unlock(cache);

    const int result = committed < 0 ? committed : settled;
    if (result < 0)
        explain(error, "cannot save the last changes to %s: %s", cache->store.path,
                strerror(-result));
    cache_free(cache, result == 0 && files_whole);
    return result;
}

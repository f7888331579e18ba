/* Checking a store: the same load and recovery as an open, and then every value read in full. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "engine/lifecycle.h"

/* -EBADMSG leaves the reason in the findings. */
static int load_checked(struct cache *cache, struct batch *batch, bool repair,
                        struct findings *findings)
{
    if (!repair && faccessat(cache->store.fd, MANIFEST_NAME, F_OK, 0) < 0)
        return fail(&findings->verdict, -EBADMSG, "it is missing");
    int result = cache_open_manifest(cache, &findings->verdict);
    if (result < 0 || (result = manifest_check(cache->manifest, &findings->verdict)) < 0)
        return result;
    if (manifest_is_new(cache->manifest)) {
        findings->manifest_lost = true;
        explain(&findings->verdict, "it was missing or empty");
    }
    result = manifest_stray_data(cache->manifest, repair, &findings->unreachable_rows);
    if (result == 0)
        result = load_index(cache, batch, findings);
    if (result < 0)
        explain(&findings->verdict, "%s",
                result == -EBADMSG ? "it cannot be read" : strerror(-result));
    return result;
}

static int verify_values(struct cache *cache, const struct check_options *options,
                         struct findings *findings)
{
    const struct ebbfs_totals all = cache->index.totals;
    struct ebbfs_totals done = {0};
    int result = 0;
    for (uint32_t slot = 0; slot < cache->index.pool.slots && result == 0; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (!is_value(node) || !node->linked)
            continue;
        done.count++;
        done.cost += node->size;
        result = recover_verify(cache, node, findings);
        if (options->progress)
            options->progress(options->context, done, all);
    }
    findings->sound = cache->index.totals;
    return result;
}

static int inspect(struct cache *cache, struct batch *batch, const struct check_options *options,
                   struct findings *findings, struct ebbfs_error *error)
{
    int result = store_open(&cache->store, options->path, false, error);
    if (result < 0)
        return result;
    findings->unclean = !cache->store.was_clean;

    result = load_checked(cache, batch, options->repair, findings);
    if (result == -EBADMSG && !options->repair) {
        findings->manifest_lost = true;
        return 0;
    }
    if (result < 0 && result != -EBADMSG)
        return fail(error, result, "%s", findings->verdict.message);
    if (result == -EBADMSG)
        result = load_afresh(cache, batch, findings);
    if (result == 0 && (result = recover_files(cache, findings)) == 0)
        result = verify_values(cache, options, findings);
    if (result < 0)
        explain(error, "cannot check %s: %s", cache->store.path, strerror(-result));
    return result;
}

int engine_check(const struct check_options *options, struct findings *findings,
                 struct ebbfs_error *error)
{
    *findings = (struct findings){0};
    struct cache *cache = cache_new(options->log);
    if (!cache)
        return fail(error, -ENOMEM, "out of memory");
    cache->inspecting = !options->repair;
    __attribute__((cleanup(batch_free))) struct batch batch = {0};
    int result = inspect(cache, &batch, options, findings, error);
    if (result == 0 && options->repair) {
        if (!findings->manifest_lost)
            manifest_discard_damaged(cache->manifest);
        if ((result = cache_start(cache, &batch, error)) == 0)
            return engine_close(cache, error);
    }
    if (result == 0 && options->use) {
        result = findings->manifest_lost
                     ? fail(error, -EBADMSG, "the manifest is lost: %s", findings->verdict.message)
                     : options->use(options->context, cache, error);
    }
    cache_free(cache, false);
    return result;
}

/* The library's side of what the mount offers as control xattrs. */
#include <string.h>

#include "library/library.h"

int ebbfs_setting(struct ebbfs *cache, enum ebbfs_setting setting, uint64_t *value)
{
    const int result = value && (uint32_t)setting < SETTING_COUNT ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    *value = engine_setting(cache->engine, setting);
    return 0;
}

int ebbfs_setting_text(struct ebbfs *cache, enum ebbfs_setting setting, struct ebbfs_value **text)
{
    const int result = text && (uint32_t)setting < SETTING_COUNT ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    const struct setting_text found = engine_setting_text(cache->engine, setting);
    *text = value_of(blob_copy(found.text, strlen(found.text)));
    return *text ? 0 : -ENOMEM;
}

int ebbfs_configure(struct ebbfs *cache, enum ebbfs_setting setting, uint64_t value,
                    struct ebbfs_error *error)
{
    struct setting_changes changes = {0};
    int result = check_cache_aloud(cache, error);
    if (result == 0)
        result = setting_changes_set(&changes, setting, value, error);
    return result < 0 ? result : engine_configure(cache->engine, &changes, error);
}

int ebbfs_configure_text(struct ebbfs *cache, const char *name, const char *value,
                         struct ebbfs_error *error)
{
    struct setting_changes changes = {0};
    int result = name && value ? check_cache_aloud(cache, error) : refuse_null(error);
    if (result == 0)
        result = setting_changes_parse(&changes, span_of(name), span_of(value), error);
    return result < 0 ? result : engine_configure(cache->engine, &changes, error);
}

int ebbfs_set_rules(struct ebbfs *cache, const void *text, size_t size, struct ebbfs_error *error)
{
    const int result = text || size == 0 ? check_cache_aloud(cache, error) : refuse_null(error);
    if (result < 0)
        return result;
    return engine_set_rules(cache->engine, (struct span){text ? text : "", size}, error);
}

int ebbfs_get_rules(struct ebbfs *cache, struct ebbfs_value **text)
{
    const int result = text ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    auto_buffer struct buffer rules = {0};
    engine_get_rules(cache->engine, &rules);
    *text = rules.failed ? NULL : value_of(blob_copy(buffer_text(&rules), rules.size));
    return *text ? 0 : -ENOMEM;
}

const char *ebbfs_builtin_rules(void)
{
    return builtin_rules;
}

int ebbfs_commit(struct ebbfs *cache)
{
    const int result = check_cache(cache);
    return result < 0 ? result : engine_commit(cache->engine, false);
}

int ebbfs_sync(struct ebbfs *cache)
{
    const int result = check_cache(cache);
    return result < 0 ? result : engine_sync(cache->engine);
}

int ebbfs_totals(struct ebbfs *cache, struct ebbfs_totals *totals)
{
    const int result = totals ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    *totals = engine_totals(cache->engine);
    return 0;
}

int ebbfs_stats(struct ebbfs *cache, struct ebbfs_stats *stats)
{
    const int result = stats ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    engine_stats(cache->engine, stats);
    return 0;
}

int check_trim(enum ebbfs_trim kind, uint64_t amount)
{
    const struct quantity rule = {.name = "",
                                  .kind = kind == EBBFS_TRIM_FREE_SPACE ? QUANTITY_SPACE
                                                                        : QUANTITY_COUNT,
                                  .refuses_none = true};
    if ((uint32_t)kind > EBBFS_TRIM_MEMORY_AGE)
        return -EINVAL;
    return kind == EBBFS_TRIM_LIMITS ? 0 : quantity_check(&rule, amount, NULL);
}

int ebbfs_trim(struct ebbfs *cache, enum ebbfs_trim kind, uint64_t amount,
               struct ebbfs_totals *removed)
{
    struct ebbfs_totals unwanted;
    const int result = check_trim(kind, amount) == 0 ? check_cache(cache) : -EINVAL;
    if (result < 0)
        return result;
    engine_await_quiet(cache->engine, kind);
    return engine_trim(cache->engine, kind, amount, removed ? removed : &unwanted);
}

int ebbfs_on_event(struct ebbfs *cache, enum ebbfs_event event, bool empties_memory,
                   ebbfs_event_fn *callback, void *context)
{
    const int result = check_cache(cache);
    if (result < 0)
        return result;
    return events_set(&cache->events, event, (struct response){empties_memory, callback, context});
}

int ebbfs_report_event(struct ebbfs *cache, enum ebbfs_event event)
{
    int result = check_cache(cache);
    if (result == 0)
        result = events_respond(&cache->events, event);
    if (result > 0)
        engine_relieve_memory(cache->engine);
    return result < 0 ? result : 0;
}

static int check_path(const struct ebbfs *cache, const char *path)
{
    struct span span;
    return path && !path[0] ? check_cache(cache) : check_key(cache, path, &span);
}

static int find(struct ebbfs *cache, const char *path, handle_t *node)
{
    const int result = check_path(cache, path);
    return result < 0 ? result : engine_find(cache->engine, span_of(path), node);
}

/* -ESTALE means that the node went between two calls, so these look the path up again, as the
 * kernel does. */

int ebbfs_set_policy(struct ebbfs *cache, const char *path, enum ebbfs_policy policy,
                     uint64_t value)
{
    const bool is_ttl = value > 0 && (value <= INT64_MAX || value == EBBFS_NONE);
    if ((uint32_t)policy > EBBFS_POLICY_WHOLE || (policy == EBBFS_POLICY_TTL ? !is_ttl : value > 1))
        return -EINVAL;
    handle_t node;
    int result;
    while ((result = find(cache, path, &node)) == 0 &&
           (result = engine_set_policy(cache->engine, node, policy, value)) == -ESTALE)
        continue;
    return result;
}

int ebbfs_get_policy(struct ebbfs *cache, const char *path, enum ebbfs_policy policy,
                     uint64_t *value)
{
    if ((uint32_t)policy > EBBFS_POLICY_WHOLE || !value)
        return -EINVAL;
    handle_t node;
    int result;
    while ((result = find(cache, path, &node)) == 0 &&
           (result = engine_get_policy(cache->engine, node, policy, value)) == -ESTALE)
        continue;
    return result;
}

int ebbfs_clear(struct ebbfs *cache, const char *path)
{
    handle_t node;
    int result;
    while ((result = find(cache, path, &node)) == 0 &&
           (result = engine_clear(cache->engine, node, NULL, NULL)) == -ESTALE)
        continue;
    return result;
}

int ebbfs_make_directory(struct ebbfs *cache, const char *path)
{
    handle_t made;
    const int result = check_path(cache, path);
    return result < 0 ? result : engine_make_path(cache->engine, span_of(path), &made);
}

static int rename_once(struct cache *engine, struct span from, struct span to)
{
    handle_t source;
    handle_t target;
    int result = engine_find(engine, from, &source);
    const struct span from_leaf = span_split_last(&from, '/');
    const struct span to_leaf = span_split_last(&to, '/');
    if (result < 0 || (result = engine_find(engine, from, &source)) < 0 ||
        (result = engine_make_path(engine, to, &target)) < 0)
        return result;
    return engine_rename(engine, source, from_leaf, target, to_leaf, 0, NULL);
}

int ebbfs_rename(struct ebbfs *cache, const char *from, const char *to)
{
    struct span source;
    struct span target;
    int result = check_key(cache, from, &source);
    if (result < 0 || (result = check_key(cache, to, &target)) < 0)
        return result;
    if (strncmp(to, from, source.size) == 0 && to[source.size] == '/')
        return -EINVAL;
    while ((result = rename_once(cache->engine, source, target)) == -ESTALE)
        continue;
    return result;
}

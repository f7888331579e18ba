#include "upkeep/trim.h"

#include <errno.h>
#include <malloc.h>

#include "base/sort.h"
#include "eviction/choice.h"
#include "eviction/filling.h"
#include "eviction/forecast.h"
#include "eviction/leftovers.h"
#include "eviction/victims.h"
#include "upkeep/upkeep.h"

/* How much one turn on the lock does. */
enum {
    EVICTIONS_PER_TURN = 16,
    SLOTS_PER_TURN = 256
};

/* A trim that has taken this many victims is large, and worth planning. */
enum {
    LARGE_TRIM = 2048
};

static void evict_and_count(struct cache *cache, struct node *victim, enum ebbfs_cause cause,
                            struct ebbfs_totals *removed)
{
    const struct ebbfs_totals before = cache->index.totals;
    evict(&cache->eviction, victim, cause);
    removed->count += before.count - cache->index.totals.count;
    removed->cost += before.cost - cache->index.totals.cost;
}

/* The highest rank that the next victim may have, or -1 once only `used_by` is left of the goal. */
static int worst_rank(const struct trim_goal *goal, struct ebbfs_totals left,
                      struct ebbfs_totals removed)
{
    if (goal->has_ceiling && left.count > goal->ceiling.count)
        return RANK_KEPT_EMPTY;
    const bool above = goal->has_ceiling && left.cost > goal->ceiling.cost;
    return above || disk_footprint(removed) < goal->footprint ? RANK_KEPT : -1;
}

static struct node *next_to_trim(struct eviction *eviction, const struct trim_goal *goal,
                                 struct ebbfs_totals removed, int64_t start)
{
    const int worst = worst_rank(goal, eviction->index->totals, removed);
    if (worst < 0)
        return next_aged(eviction, min_i64(goal->used_by, start));
    /* What is kept must not go in place of a unit that only has to go quiet. */
    return next_victim(eviction, filling_first(eviction) ? RANK_RECENT : (enum rank)worst, start);
}

/* Units and relatives are left to the ordinary way, as their rows are close together anyway. */
static bool goes_alone(const struct eviction *eviction, const struct node *node)
{
    return is_value(node) && node->linked && !node->in_unit && !node->has_relatives &&
           may_evict_value(eviction, node);
}

struct plan {
    const struct eviction *eviction;
    struct buffer values; /* struct keyed: ids and handles */
};

static void add_to_plan(void *context, const struct turn *turn, struct node *value)
{
    (void)turn;
    struct plan *plan = context;
    if (goes_alone(plan->eviction, value))
        buffer_append(&plan->values,
                      &(struct keyed){(int64_t)value->id, {.number = handle_of(value)}},
                      sizeof(struct keyed));
}

/* Victims come in order of use, but their rows lie in order of creation. Taken as they come, each
 * would rewrite three pages of the manifest. So this works out which values the trim would take,
 * and takes them in the order of their rows. Any that is used or looked at meanwhile stays. */
static void trim_in_row_order(struct cache *cache, const struct trim_goal *goal, int64_t start,
                              enum ebbfs_cause cause, struct ebbfs_totals *removed)
{
    struct plan plan = {.eviction = &cache->eviction};
    struct trim_goal rest = *goal;
    rest.footprint = excess(goal->footprint, disk_footprint(*removed));
    trim_preview(cache, rest, add_to_plan, &plan);
    const int64_t planned_at = cache->time.now;
    /* The last one could meet the goal by itself, and so spare an older unit. */
    buffer_cut(&plan.values, excess(plan.values.size, sizeof(struct keyed)));
    cache_unlock(cache);
    const size_t count = sort_keyed(&plan.values) ? buffer_count(&plan.values, struct keyed) : 0;
    cache_lock(cache);

    for (size_t i = 0; i < count; i++) {
        struct node *value = cache_node(cache, buffer_items(&plan.values, struct keyed)[i].number);
        if (value && goes_alone(&cache->eviction, value) && value->used <= start &&
            value->looked <= planned_at &&
            (value->used <= goal->used_by || worst_rank(goal, cache->index.totals, *removed) >= 0))
            evict_and_count(cache, value, cause, removed);
        if (i % EVICTIONS_PER_TURN == 0)
            end_turn(cache);
    }
    buffer_free(&plan.values);
}

void trim_oldest(struct cache *cache, struct trim_goal goal, enum ebbfs_cause cause,
                 struct ebbfs_totals *removed)
{
    HOLD_CACHE(cache);
    /* Sparing what is used after the start lets a trim end although writers never stop. */
    const int64_t start = cache->eviction.order.last_stamp;
    struct ebbfs_totals here = {0};
    for (uint64_t step = 1;; step++) {
        struct node *victim = next_to_trim(&cache->eviction, &goal, here, start);
        if (!victim)
            break;
        evict_and_count(cache, victim, cause, &here);
        if (step % EVICTIONS_PER_TURN == 0)
            end_turn(cache);
        if (step == LARGE_TRIM)
            trim_in_row_order(cache, &goal, start, cause, &here);
    }
    removed->count += here.count;
    removed->cost += here.cost;
}

static void trim_larger_than(struct cache *cache, uint64_t size, struct ebbfs_totals *removed)
{
    HOLD_CACHE(cache);
    for (uint32_t slot = 0; slot < cache->index.pool.slots; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (is_value(node) && node->linked && node->size > size &&
            may_evict_value(&cache->eviction, node))
            evict_and_count(cache, node, EBBFS_CAUSE_TRIM, removed);
        if (slot % SLOTS_PER_TURN == 0)
            end_turn(cache);
    }
}

/* Nothing leads from a value to the links that name it, so they are all looked at again. */
static void find_dangling_links(struct cache *cache)
{
    HOLD_CACHE(cache);
    struct eviction *eviction = &cache->eviction;
    const bool may_be_any = cache->index.symlinks > 0 && eviction->names_removed > 0;
    eviction->names_removed = 0;
    for (uint32_t slot = 0; may_be_any && slot < cache->index.pool.slots; slot++) {
        struct node *node = pool_at(&cache->index.pool, slot);
        if (S_ISLNK(node->mode))
            leftover_update(eviction, node);
        if (slot % SLOTS_PER_TURN == 0)
            end_turn(cache);
    }
}

void engine_await_quiet(struct cache *cache, enum ebbfs_trim kind)
{
    if (kind == EBBFS_TRIM_LIMITS || kind >= EBBFS_TRIM_MEMORY_COUNT)
        return;
    HOLD_CACHE(cache);
    const int64_t start = cache->time.now;
    const int64_t deadline = clock_steady() + QUIET_TIME + 100 * MILLISECOND;
    for (const struct node *unit; (unit = filling_first(&cache->eviction)) &&
                                  unit->directory->filled_at <= start && clock_steady() < deadline;)
        cache_wait(cache, &cache->commits.progress, &(int64_t){clock_steady() + 20 * MILLISECOND});
}

void engine_pause_quiet(struct cache *cache, bool paused)
{
    HOLD_CACHE(cache);
    if (paused)
        filling_pause(&cache->eviction);
    else
        filling_resume(&cache->eviction);
}

static struct ebbfs_totals trim_memory(struct cache *cache, enum ebbfs_trim kind, uint64_t amount)
{
    HOLD_CACHE(cache);
    return tier_trim(&cache->memory, lru_limits_for_trim(kind, amount), cache->time.now);
}

/* How much more must be free for `space`, a size or a share of the disk. */
static int space_missing(const struct cache *cache, uint64_t space, uint64_t *missing)
{
    struct disk disk;
    const int result = store_disk(&cache->store, &disk);
    *missing = excess(quantity_space_bytes(space, disk.size), disk.free);
    return result;
}

static int shrink_and_measure(struct cache *cache, uint64_t space, uint64_t *missing)
{
    cache_lock(cache);
    const int result = commit_await(cache, COMMIT_SHRINK);
    cache_unlock(cache);
    return result < 0 ? result : space_missing(cache, space, missing);
}

/* Evicts until that much is free or nothing is left to evict. */
static int space_restore(struct cache *cache, uint64_t space, struct ebbfs_totals *removed)
{
    uint64_t missing = 0;
    int result = space_missing(cache, space, &missing);
    /* Inline values give space back only as whole pages empty, so the least step grows. */
    for (uint64_t least = 0; result == 0 && missing > 0; least = 2 * least + 4 * KIB) {
        if ((result = shrink_and_measure(cache, space, &missing)) < 0 || missing == 0)
            break;
        const uint64_t before = removed->count;
        const struct trim_goal goal = {.footprint = max_u64(missing, least)};
        trim_oldest(cache, goal, EBBFS_CAUSE_FREE_SPACE, removed);
        if (removed->count == before)
            break;
    }
    return result;
}

static int64_t latest_use_to_trim(struct cache *cache, enum ebbfs_trim kind, int64_t amount)
{
    HOLD_CACHE(cache);
    if (kind == EBBFS_TRIM_EARLIER_THAN)
        return timeline_from_wall(&cache->timeline, amount - 1);
    return amount == 0 ? NEVER : cache->time.now - amount;
}

int trim_goal_for(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                  struct trim_goal *goal)
{
    *goal = (struct trim_goal){.has_ceiling = true, .ceiling = {EBBFS_NONE, EBBFS_NONE}};
    switch (kind) {
    case EBBFS_TRIM_COUNT:
        goal->ceiling.count = amount;
        return 0;
    case EBBFS_TRIM_COST:
        /* Whoever trims to nothing means the empty values too. */
        goal->ceiling = (struct ebbfs_totals){amount == 0 ? 0 : EBBFS_NONE, amount};
        return 0;
    case EBBFS_TRIM_AGE:
    case EBBFS_TRIM_EARLIER_THAN:
        goal->used_by = max_i64(latest_use_to_trim(cache, kind, (int64_t)amount), 0);
        return 0;
    case EBBFS_TRIM_LIMITS:
        return space_missing(cache, engine_setting(cache, EBBFS_FREE_SPACE_LIMIT),
                             &goal->footprint);
    case EBBFS_TRIM_FREE_SPACE:
        return space_missing(cache, amount, &goal->footprint);
    default:
        return -EINVAL;
    }
}

int engine_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                struct ebbfs_totals *removed)
{
    struct trim_goal goal;
    *removed = (struct ebbfs_totals){0};
    switch (kind) {
    case EBBFS_TRIM_LIMITS: /* the other limits hold whenever the lock is taken */
        find_dangling_links(cache);
        return space_restore(cache, engine_setting(cache, EBBFS_FREE_SPACE_LIMIT), removed);
    case EBBFS_TRIM_FREE_SPACE:
        return space_restore(cache, amount, removed);
    case EBBFS_TRIM_LARGER_THAN:
        trim_larger_than(cache, amount, removed);
        return 0;
    case EBBFS_TRIM_MEMORY_COUNT:
    case EBBFS_TRIM_MEMORY_COST:
    case EBBFS_TRIM_MEMORY_AGE:
        *removed = trim_memory(cache, kind, amount);
        return 0;
    default:
        if (trim_goal_for(cache, kind, amount, &goal) < 0)
            return -EINVAL;
        trim_oldest(cache, goal, EBBFS_CAUSE_TRIM, removed);
        return 0;
    }
}

struct preview {
    struct trim_goal goal;
    struct ebbfs_totals left;
    struct ebbfs_totals removed;
    const struct node *victim;
    value_visitor *visit; /* may be NULL */
    void *context;
};

static void add_to_preview(void *context, const struct turn *turn, struct node *value)
{
    struct preview *preview = context;
    const bool is_aged = turn->rank <= RANK_RECENT && turn->victim->used <= preview->goal.used_by;
    if (turn->victim != preview->victim && !is_aged &&
        (int)turn->rank > worst_rank(&preview->goal, preview->left, preview->removed))
        return;
    preview->victim = turn->victim;
    preview->left.count--;
    preview->left.cost -= value->size;
    preview->removed.count++;
    preview->removed.cost += value->size;
    if (preview->visit)
        preview->visit(preview->context, turn, value);
}

struct ebbfs_totals trim_preview(struct cache *cache, struct trim_goal goal, value_visitor *visit,
                                 void *context)
{
    struct preview preview = {
        .goal = goal, .left = cache->index.totals, .visit = visit, .context = context};
    visit_in_eviction_order(&cache->eviction, add_to_preview, &preview);
    return preview.removed;
}

int engine_preview_trim(struct cache *cache, enum ebbfs_trim kind, uint64_t amount,
                        struct ebbfs_totals *removed)
{
    struct trim_goal goal;
    const int result = trim_goal_for(cache, kind, amount, &goal);
    if (result < 0)
        return result;
    HOLD_CACHE(cache);
    *removed = trim_preview(cache, goal, NULL, NULL);
    return 0;
}

void engine_relieve_memory(struct cache *cache)
{
    struct ebbfs_totals removed;
    engine_trim(cache, EBBFS_TRIM_MEMORY_COUNT, 0, &removed);
    if (removed.count == 0)
        return;
    log_message(&cache->log, EBBFS_LOG_INFO, "emptied the memory tier");
#ifdef __GLIBC__
    malloc_trim(0); /* small values are scattered through the heap, and free() keeps their pages */
#endif
}

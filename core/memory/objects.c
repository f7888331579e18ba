/* The memory tier alone: the same LRU policy as the cache's, over the caller's own objects. */
#include <errno.h>
#include <stdatomic.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/table.h"
#include "memory/events.h"
#include "memory/lru.h"
#include "settings/settings.h"

struct ebbfs_object {
    struct link link; /* in the LRU, and later in a list of those on their way out */
    struct ebbfs_memory *memory;
    void *pointer;
    uint64_t cost;
    int64_t used;
    _Atomic uint32_t references; /* the cache has one */
    uint32_t hash;
    size_t key_size;
    char key[];
};

struct releaser {
    enum ebbfs_release_mode mode;
    ebbfs_dispatch_fn *dispatch;
    void *context;
};

struct ebbfs_memory {
    _Atomic uint64_t references; /* the caller's, and one for each object */
    ebbfs_release_fn *release;
    void *context;
    uint64_t seed;
    struct events events;
    struct thread thread;

    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct table table;
    struct lru lru;
    uint64_t settings[SETTING_COUNT];
    struct releaser releaser;
    struct link unreleased; /* for the background thread */
    bool stopping;
};

static void drop_memory(struct ebbfs_memory *memory)
{
    if (atomic_fetch_sub(&memory->references, 1) > 1)
        return;
    table_free(&memory->table);
    events_destroy(&memory->events);
    pthread_cond_destroy(&memory->wake);
    pthread_mutex_destroy(&memory->lock);
    free(memory);
}

static void release_now(void *task)
{
    struct ebbfs_object *object = task;
    struct ebbfs_memory *memory = object->memory;
    if (memory->release)
        memory->release(memory->context, object->pointer);
    free(object);
    drop_memory(memory);
}

void *ebbfs_object_pointer(const struct ebbfs_object *reference)
{
    return reference ? reference->pointer : NULL;
}

void ebbfs_object_release(struct ebbfs_object *reference)
{
    if (!reference || atomic_fetch_sub(&reference->references, 1) > 1)
        return;
    struct ebbfs_memory *memory = reference->memory;
    pthread_mutex_lock(&memory->lock);
    const struct releaser releaser = memory->releaser;
    const bool queued = releaser.mode == EBBFS_RELEASE_IN_BACKGROUND && !memory->stopping;
    if (queued) {
        list_append(&memory->unreleased, &reference->link);
        pthread_cond_signal(&memory->wake);
    }
    pthread_mutex_unlock(&memory->lock);
    if (releaser.mode == EBBFS_RELEASE_BY_DISPATCHER)
        releaser.dispatch(releaser.context, release_now, reference);
    else if (!queued)
        release_now(reference);
}

/* Releasing an object runs the caller's code, which must not happen under the lock. So a turn is
 * one hold of the lock, and gathers the objects that it removes, to let them go afterwards. */
struct turn {
    struct ebbfs_memory *memory;
    int64_t now;
    struct link removed;
};

static void take_out(struct turn *turn, struct ebbfs_object *object)
{
    table_remove(&turn->memory->table, object->hash, object);
    lru_remove(&turn->memory->lru, &object->link, object->cost);
    list_append(&turn->removed, &object->link);
}

static int64_t last_used(const struct link *item)
{
    return container_of(item, const struct ebbfs_object, link)->used;
}

static void trim(struct turn *turn, struct lru_limits limits)
{
    for (struct link *at; (at = lru_victim(&turn->memory->lru, limits, turn->now, last_used));)
        take_out(turn, container_of(at, struct ebbfs_object, link));
}

static void begin_turn(struct turn *turn, struct ebbfs_memory *memory)
{
    pthread_mutex_lock(&memory->lock);
    turn->memory = memory;
    turn->now = clock_elapsed();
    list_init(&turn->removed);
    trim(turn, lru_limits_from(memory->settings));
}

static void end_turn(struct turn *turn)
{
    trim(turn, lru_limits_from(turn->memory->settings));
    pthread_mutex_unlock(&turn->memory->lock);
    list_each_safe (at, &turn->removed)
        ebbfs_object_release(container_of(at, struct ebbfs_object, link));
}

#define TAKE_TURN(turn, memory)                                                                    \
    __attribute__((cleanup(end_turn))) struct turn turn;                                           \
    begin_turn(&(turn), memory)

static void apply_limits(struct ebbfs_memory *memory)
{
    TAKE_TURN(turn, memory);
}

static void *run_background(void *argument)
{
    struct ebbfs_memory *memory = argument;
    int64_t last_trim = clock_steady();
    HOLD_MUTEX(&memory->lock);
    while (!memory->stopping || !list_is_empty(&memory->unreleased)) {
        const bool ages = memory->settings[EBBFS_MEMORY_AGE_LIMIT] != EBBFS_NONE;
        const int64_t due =
            ages ? time_after(last_trim, memory->settings[EBBFS_TRIM_INTERVAL]) : NEVER;
        struct link *next =
            list_is_empty(&memory->unreleased) ? NULL : list_take_first(&memory->unreleased);
        if (!next && condition_wait_until(&memory->wake, &memory->lock, due))
            continue;
        pthread_mutex_unlock(&memory->lock);
        if (next) {
            release_now(container_of(next, struct ebbfs_object, link));
        } else {
            last_trim = clock_steady();
            apply_limits(memory);
        }
        pthread_mutex_lock(&memory->lock);
    }
    return NULL;
}

int ebbfs_memory_new(ebbfs_release_fn *release, void *context, struct ebbfs_memory **memory)
{
    if (!memory)
        return -EINVAL;
    struct ebbfs_memory *made = *memory = malloc(sizeof *made);
    if (!made)
        return -ENOMEM;
    *made = (struct ebbfs_memory){
        .references = 1, .release = release, .context = context, .seed = hash_random_seed()};
    for (int setting = 0; setting < SETTING_COUNT; setting++)
        made->settings[setting] = setting_table[setting].initial;
    made->settings[EBBFS_MEMORY_COST_LIMIT] = EBBFS_NONE;
    events_init(&made->events);
    mutex_init_spinning(&made->lock);
    condition_init(&made->wake);
    lru_init(&made->lru);
    list_init(&made->unreleased);
    const int result = thread_start(&made->thread, "ebbfs-objects", run_background, made);
    if (result < 0)
        drop_memory(take(*memory));
    return result;
}

void ebbfs_memory_free(struct ebbfs_memory *memory)
{
    if (ebbfs_memory_remove_all(memory) < 0)
        return;
    pthread_mutex_lock(&memory->lock);
    memory->stopping = true;
    pthread_cond_signal(&memory->wake);
    pthread_mutex_unlock(&memory->lock);
    thread_join(&memory->thread);
    drop_memory(memory);
}

int ebbfs_memory_set_release_mode(struct ebbfs_memory *memory, enum ebbfs_release_mode mode,
                                  ebbfs_dispatch_fn *dispatch, void *context)
{
    if (!memory || (uint32_t)mode > EBBFS_RELEASE_BY_DISPATCHER ||
        (mode == EBBFS_RELEASE_BY_DISPATCHER) == !dispatch)
        return -EINVAL;
    HOLD_MUTEX(&memory->lock);
    memory->releaser = (struct releaser){mode, dispatch, context};
    return 0;
}

static bool applies(enum ebbfs_setting setting)
{
    return (setting >= EBBFS_MEMORY_COUNT_LIMIT && setting <= EBBFS_MEMORY_AGE_LIMIT) ||
           setting == EBBFS_TRIM_INTERVAL;
}

int ebbfs_memory_configure(struct ebbfs_memory *memory, enum ebbfs_setting setting, uint64_t value,
                           struct ebbfs_error *error)
{
    struct setting_changes changes = {0};
    const int result =
        memory ? setting_changes_set(&changes, setting, value, error) : refuse_null(error);
    if (result < 0)
        return result;
    if (!applies(setting))
        return fail(error, -EINVAL, "%s does not apply to the memory tier alone",
                    setting_table[setting].quantity.name);
    TAKE_TURN(turn, memory);
    setting_changes_apply(&changes, memory->settings, &changes.urls);
    pthread_cond_signal(&memory->wake);
    return 0;
}

int ebbfs_memory_setting(struct ebbfs_memory *memory, enum ebbfs_setting setting, uint64_t *value)
{
    if (!memory || !value || !applies(setting))
        return -EINVAL;
    HOLD_MUTEX(&memory->lock);
    *value = memory->settings[setting];
    return 0;
}

static bool has_key(const void *item, const void *key)
{
    const struct ebbfs_object *object = item;
    const struct span *wanted = key;
    return object->key_size == wanted->size &&
           memcmp(object->key, wanted->bytes, wanted->size) == 0;
}

static uint32_t hash_key(const struct ebbfs_memory *memory, const void *key, size_t key_size)
{
    return (uint32_t)hash_bytes(key, key_size, memory->seed);
}

static struct ebbfs_object *find(const struct ebbfs_memory *memory, const void *key,
                                 size_t key_size)
{
    return table_find(&memory->table, hash_key(memory, key, key_size), has_key,
                      &(struct span){key, key_size});
}

int ebbfs_memory_set(struct ebbfs_memory *memory, const void *key, size_t key_size, void *object,
                     uint64_t cost)
{
    if (!memory || !key || key_size > SIZE_MAX / 2 || cost > INT64_MAX)
        return -EINVAL;
    auto_free struct ebbfs_object *made = malloc(sizeof *made + key_size);
    TAKE_TURN(turn, memory);
    if (!made || table_reserve(&memory->table, 1) < 0)
        return -ENOMEM;
    if (memory->lru.cost > UINT64_MAX - cost)
        return -EOVERFLOW;
    *made = (struct ebbfs_object){.memory = memory,
                                  .pointer = object,
                                  .cost = cost,
                                  .used = turn.now,
                                  .references = 1,
                                  .hash = hash_key(memory, key, key_size),
                                  .key_size = key_size};
    memcpy(made->key, key, key_size);
    memory->references++;

    struct ebbfs_object *old = find(memory, key, key_size);
    if (old)
        take_out(&turn, old);
    struct ebbfs_object *added = take(made);
    table_insert(&memory->table, added->hash, added);
    lru_add(&memory->lru, &added->link, cost);
    if (cost > memory->settings[EBBFS_MEMORY_COST_LIMIT])
        take_out(&turn, added);
    return 0;
}

int ebbfs_memory_get(struct ebbfs_memory *memory, const void *key, size_t key_size,
                     struct ebbfs_object **reference)
{
    if (reference)
        *reference = NULL;
    if (!memory || !key || !reference)
        return -EINVAL;
    TAKE_TURN(turn, memory);
    struct ebbfs_object *object = *reference = find(memory, key, key_size);
    if (!object)
        return -ENOENT;
    object->references++;
    object->used = turn.now;
    lru_touch(&memory->lru, &object->link);
    return 0;
}

int ebbfs_memory_contains(struct ebbfs_memory *memory, const void *key, size_t key_size)
{
    if (!memory || !key)
        return -EINVAL;
    TAKE_TURN(turn, memory);
    return find(memory, key, key_size) != NULL;
}

int ebbfs_memory_remove(struct ebbfs_memory *memory, const void *key, size_t key_size)
{
    if (!memory || !key)
        return -EINVAL;
    TAKE_TURN(turn, memory);
    struct ebbfs_object *object = find(memory, key, key_size);
    if (object)
        take_out(&turn, object);
    return object ? 0 : -ENOENT;
}

int ebbfs_memory_trim(struct ebbfs_memory *memory, enum ebbfs_trim kind, uint64_t amount)
{
    if (!memory || kind < EBBFS_TRIM_MEMORY_COUNT || kind > EBBFS_TRIM_MEMORY_AGE ||
        amount > INT64_MAX)
        return -EINVAL;
    TAKE_TURN(turn, memory);
    trim(&turn, lru_limits_for_trim(kind, amount));
    return 0;
}

int ebbfs_memory_remove_all(struct ebbfs_memory *memory)
{
    return ebbfs_memory_trim(memory, EBBFS_TRIM_MEMORY_COUNT, 0);
}

int ebbfs_memory_totals(struct ebbfs_memory *memory, struct ebbfs_totals *totals)
{
    if (!memory || !totals)
        return -EINVAL;
    TAKE_TURN(turn, memory);
    *totals = (struct ebbfs_totals){memory->lru.count, memory->lru.cost};
    return 0;
}

int ebbfs_memory_on_event(struct ebbfs_memory *memory, enum ebbfs_event event, bool empties_memory,
                          ebbfs_event_fn *callback, void *context)
{
    return memory ? events_set(&memory->events, event,
                               (struct response){empties_memory, callback, context})
                  : -EINVAL;
}

int ebbfs_memory_report_event(struct ebbfs_memory *memory, enum ebbfs_event event)
{
    const int result = memory ? events_respond(&memory->events, event) : -EINVAL;
    return result > 0 ? ebbfs_memory_remove_all(memory) : result;
}

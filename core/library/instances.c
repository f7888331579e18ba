/* Opening and closing, with one instance for each store in a process. */
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "library/library.h"

static pthread_mutex_t instances_lock = PTHREAD_MUTEX_INITIALIZER;
static struct link instances = {&instances, &instances};

const char *ebbfs_version(void)
{
    return EBBFS_PROJECT_VERSION;
}

/* The child of a fork() has its parent's list, but neither the threads nor the locks. */
static bool is_ours(const struct ebbfs *cache)
{
    return !cache->is_inherited && cache->process == getpid();
}

/* By inode, as any number of paths can lead to one store. */
static struct ebbfs *find_instance(const char *path)
{
    struct stat wanted;
    if (stat(path, &wanted) < 0)
        return NULL;
    list_each (at, &instances) {
        struct ebbfs *cache = container_of(at, struct ebbfs, link);
        if (is_ours(cache) && engine_is_at(cache->engine, &wanted))
            return cache;
    }
    return NULL;
}

static int share(struct ebbfs *cache, const struct ebbfs_options *options,
                 struct ebbfs_error *error)
{
    const struct codec *wanted = &options->codec;
    const struct codec *present = &cache->options.codec;
    if (wanted->encode && (wanted->encode != present->encode || wanted->decode != present->decode ||
                           wanted->context != present->context))
        return fail(error, -EINVAL, "%s is already open in this process, with another codec",
                    ebbfs_path(cache));
    const int result = engine_configure(cache->engine, &options->settings, error);
    if (result < 0)
        return result;
    cache->opens++;
    return 0;
}

static int create(const char *path, const struct ebbfs_options *options, struct ebbfs **created,
                  struct ebbfs_error *error)
{
    auto_free struct ebbfs *cache = calloc(1, sizeof *cache);
    if (!cache)
        return fail(error, -ENOMEM, "out of memory");
    const struct engine_options engine_options = {
        .path = path, .settings = options->settings, .log = options->log};
    const int result = engine_open(&engine_options, &cache->engine, error);
    if (result < 0)
        return result;
    cache->options = *options;
    cache->opens = 1;
    cache->process = getpid();
    workers_init(&cache->workers, options->workers);
    events_init(&cache->events);
    list_append(&instances, &cache->link);
    *created = take(cache);
    return 0;
}

int ebbfs_open(const char *path, const struct ebbfs_options *options, struct ebbfs **cache,
               struct ebbfs_error *error)
{
    if (cache)
        *cache = NULL;
    if (!path || !cache)
        return refuse_null(error);
    if (!path[0])
        return fail(error, -EINVAL, "the path is empty");
    const struct ebbfs_options defaults = DEFAULT_OPTIONS;
    options = options ? options : &defaults;

    HOLD_MUTEX(&instances_lock);
    struct ebbfs *shared = find_instance(path);
    if (!shared)
        return create(path, options, cache, error);
    const int result = share(shared, options, error);
    *cache = result == 0 ? shared : NULL;
    return result;
}

int ebbfs_open_named(const char *name, const struct ebbfs_options *options, struct ebbfs **cache,
                     struct ebbfs_error *error)
{
    if (cache)
        *cache = NULL;
    if (!name || !cache)
        return refuse_null(error);
    if (strchr(name, '/') || key_check(span_of(name)) < 0)
        return fail(error, -EINVAL, "'%s' is not a plain file name", text_show(span_of(name)).text);
    auto_buffer struct buffer path = {0};
    if (user_cache_directory(&path) == -ENOENT)
        return fail(error, -ENOENT,
                    "neither XDG_CACHE_HOME nor HOME is set; set one, or open by path");
    buffer_printf(&path, "/%s", name);
    return path.failed ? fail(error, -ENOMEM, "out of memory")
                       : ebbfs_open(path.bytes, options, cache, error);
}

static bool leave_to_others(struct ebbfs *cache)
{
    HOLD_MUTEX(&instances_lock);
    const bool is_shared = cache->opens > 1;
    cache->opens -= is_shared;
    return is_shared;
}

int ebbfs_close(struct ebbfs *cache, struct ebbfs_error *error)
{
    if (!cache)
        return 0;
    if (cache->is_inherited)
        return check_cache_aloud(cache, error);
    /* A callback may open another cache, which takes instances_lock. So we wait for the callbacks
     * before we take it. */
    if (workers_await_earlier(&cache->workers) < 0)
        return fail(error, -EDEADLK, "a cache cannot be closed from one of its own callbacks");
    if (leave_to_others(cache))
        return 0;
    workers_drain(&cache->workers);
    HOLD_MUTEX(&instances_lock);
    if (cache->opens == 1 && cache->streams > 0)
        return fail(error, -EBUSY, "a reader, writer or iterator is still open; close it first");
    if (--cache->opens > 0)
        return 0;
    link_remove(&cache->link);
    workers_destroy(&cache->workers);
    events_destroy(&cache->events);
    const int result = engine_close(cache->engine, error);
    free(cache);
    return result;
}

static struct ebbfs *open_instance_at(size_t position)
{
    HOLD_MUTEX(&instances_lock);
    list_each (at, &instances) {
        struct ebbfs *cache = container_of(at, struct ebbfs, link);
        if (is_ours(cache) && position-- == 0) {
            cache->opens++;
            return cache;
        }
    }
    return NULL;
}

/* A destructor runs after the program's own exit handlers, which may still write. It leaves the
 * caches open, as other threads may be using them. */
__attribute__((destructor)) static void commit_at_exit(void)
{
    struct ebbfs *cache;
    for (size_t position = 0; (cache = open_instance_at(position)); position++) {
        workers_await_earlier(&cache->workers);
        engine_sync(cache->engine);
    }
}

static void lock_instances(void)
{
    pthread_mutex_lock(&instances_lock);
}

static void unlock_instances(void)
{
    pthread_mutex_unlock(&instances_lock);
}

static void disown_instances(void)
{
    list_each (at, &instances)
        container_of(at, struct ebbfs, link)->is_inherited = true;
    unlock_instances();
}

/* A child that inherited instances_lock while another thread held it would hang as it exits. So
 * fork() takes the lock first. */
__attribute__((constructor)) static void prepare_for_forks(void)
{
    pthread_atfork(lock_instances, unlock_instances, disown_instances);
}

const char *ebbfs_path(const struct ebbfs *cache)
{
    return cache ? engine_path(cache->engine) : NULL;
}

const char *ebbfs_name(const struct ebbfs *cache)
{
    return cache ? strrchr(ebbfs_path(cache), '/') + 1 : NULL;
}

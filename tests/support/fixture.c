#include "support/fixture.h"

#include <ftw.h>

#include "base/clock.h"

struct cache *cache;
char work_path[256];
char store_path[300];

static _Atomic int64_t fake_time;

static int64_t read_fake_time(void)
{
    return fake_time;
}

void advance_clock(int64_t nanoseconds)
{
    fake_time += nanoseconds;
}

int fixture_setup(void **state)
{
    (void)state;
    const char *parent = getenv("TMPDIR");
    snprintf(work_path, sizeof work_path, "%s/ebbfs-test-XXXXXX", parent ? parent : "/tmp");
    if (!mkdtemp(work_path))
        return -1;
    snprintf(store_path, sizeof store_path, "%s/store", work_path);
    fake_time = 1700000000 * SECOND;
    clock_replace(read_fake_time);
    return 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *where)
{
    (void)status, (void)kind, (void)where;
    return remove(path);
}

int fixture_teardown(void **state)
{
    (void)state;
    close_cache();
    clock_replace(NULL);
    return nftw(work_path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

static struct setting_changes parse_settings(const char *text)
{
    struct setting_changes changes = {0};
    for (; *text; text += strspn(text, ",")) {
        const struct span name = {text, strcspn(text, "=")};
        const struct span value = {text + name.size + 1, strcspn(text + name.size + 1, ",")};
        assert_ok(setting_changes_parse(&changes, name, value, NULL));
        text = value.bytes + value.size;
    }
    return changes;
}

void close_cache(void)
{
    struct cache *closing = cache;
    cache = NULL;
    if (closing)
        assert_ok(engine_close(closing, NULL));
}

void open_cache(const char *settings)
{
    close_cache();
    const struct engine_options options = {.path = store_path,
                                           .settings = parse_settings(settings)};
    struct ebbfs_error error;
    if (engine_open(&options, &cache, &error) < 0)
        fail_msg("%s", error.message);
}

void configure(const char *settings)
{
    const struct setting_changes changes = parse_settings(settings);
    assert_ok(engine_configure(cache, &changes, NULL));
}

static handle_t find_in(handle_t directory, struct span name)
{
    struct entry entry;
    if (engine_lookup(cache, directory, name, &entry) < 0)
        return 0;
    engine_forget(cache, entry.handle, 1);
    return entry.handle;
}

struct place {
    handle_t directory;
    struct span name;
};

static struct place place_of(const char *path)
{
    struct place place = {ROOT_HANDLE, span_of(path)};
    for (const char *slash; (slash = strchr(place.name.bytes, '/'));) {
        place.directory =
            find_in(place.directory, (struct span){place.name.bytes, slash - place.name.bytes});
        place.name = span_of(slash + 1);
    }
    return place;
}

handle_t find(const char *path)
{
    const struct place place = place_of(path);
    return *path ? find_in(place.directory, place.name) : ROOT_HANDLE;
}

static int let_go(int result, const struct entry *entry)
{
    if (result == 0)
        engine_forget(cache, entry->handle, 1);
    return result;
}

int make_directory(const char *path)
{
    const struct place place = place_of(path);
    const struct blueprint blueprint = {.mode = S_IFDIR | 0755};
    struct entry entry;
    return let_go(engine_make(cache, place.directory, place.name, &blueprint, &entry), &entry);
}

int rename_key(const char *from, const char *to)
{
    const struct place source = place_of(from);
    const struct place target = place_of(to);
    return engine_rename(cache, source.directory, source.name, target.directory, target.name, 0,
                         NULL);
}

int link_key(const char *from, const char *to)
{
    const struct place target = place_of(to);
    struct entry entry;
    return let_go(engine_link(cache, find(from), target.directory, target.name, NULL, &entry),
                  &entry);
}

int remove_key(const char *path)
{
    const struct place place = place_of(path);
    return engine_unlink(cache, place.directory, place.name, false);
}

int begin_value(const char *path, struct body **body)
{
    const struct place place = place_of(path);
    const handle_t existing = find_in(place.directory, place.name);
    const struct blueprint blueprint = {.mode = S_IFREG | 0644};
    struct opened opened = {0};
    struct entry entry;
    const int result = existing
                           ? engine_open_value(cache, existing, OPEN_WRITE | OPEN_TRUNCATE, &opened)
                           : let_go(engine_create(cache, place.directory, place.name, &blueprint,
                                                  OPEN_WRITE, &entry, &opened),
                                    &entry);
    *body = opened.body;
    return result;
}

int put(const char *path, size_t size, uint64_t seed)
{
    struct body *body;
    int result = begin_value(path, &body);
    if (result < 0)
        return result;
    void *bytes = test_malloc(size + 1);
    random_fill(bytes, size, seed);
    result = engine_write(cache, body, 0, bytes, size);
    engine_close_value(cache, body, true);
    test_free(bytes);
    return result;
}

static bool follows_from(const struct slice *slice, uint64_t seed)
{
    void *expected = test_malloc(slice->size + 1);
    random_fill(expected, slice->size, seed);
    const bool same = slice->size == 0 || memcmp(slice->bytes, expected, slice->size) == 0;
    test_free(expected);
    return same;
}

int get(const char *path, size_t size, uint64_t seed)
{
    return get_either(path, size, seed, seed);
}

int get_either(const char *path, size_t size, uint64_t seed, uint64_t other_seed)
{
    struct opened opened;
    int result = engine_open_value(cache, find(path), OPEN_READ, &opened);
    if (result < 0)
        return result == -ESTALE ? -ENOENT : result;
    struct slice slice = {0};
    result = engine_read(cache, opened.body, 0, size + 1, &slice);
    engine_close_value(cache, opened.body, false);
    blob_release(opened.bytes);
    if (result == 0) {
        assert_int_equal(slice.size, size);
        assert_true(follows_from(&slice, seed) || follows_from(&slice, other_seed));
    }
    blob_release(slice.blob);
    return result;
}

struct ebbfs_stats stats(void)
{
    struct ebbfs_stats numbers;
    engine_stats(cache, &numbers);
    return numbers;
}

const char *eviction_order(void)
{
    static char text[16384];
    auto_buffer struct buffer key = {0};
    struct listing *listing;
    struct ebbfs_info info;
    size_t length = 0;
    text[0] = '\0';
    assert_ok(engine_open_listing(cache, &listing));
    while (engine_next_key(cache, listing, &key, &info) > 0 && length < sizeof text)
        length +=
            snprintf(text + length, sizeof text - length, "%s%s", length ? " " : "", key.bytes);
    engine_close_listing(listing);
    return text;
}

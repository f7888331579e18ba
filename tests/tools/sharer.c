/* The shared tier through the library.
 *
 *   sharer STORE URL give    sets two keys, and pushes
 *   sharer STORE URL take    gets one, pulls the other, and removes them for good */
#include "ebbfs.h"
#include "support/tool.h"

static void take(struct ebbfs *cache)
{
    struct ebbfs_value *value;
    struct ebbfs_totals moved;
    struct ebbfs_stats stats;
    CHECK(ebbfs_get(cache, "a/b/first", &value) == 0);
    CHECK(ebbfs_value_size(value) == 3 && memcmp(ebbfs_value_bytes(value), "one", 3) == 0);
    ebbfs_value_release(value);
    CHECK(ebbfs_contains(cache, "absent") == 0 && ebbfs_get(cache, "a/b", &value) == -EISDIR);
    CHECK(ebbfs_stats(cache, &stats) == 0 && stats.shared_hits == 1 && stats.misses == 0);
    CHECK(ebbfs_pull(cache, NULL, &moved, NULL) == 0 && moved.count == 1);
    CHECK(ebbfs_remove(cache, "second") == 0 && ebbfs_get(cache, "second", &value) == -ENOENT);
}

static void give(struct ebbfs *cache)
{
    struct ebbfs_totals moved;
    CHECK(ebbfs_set(cache, "a/b/first", "one", 3) == 0);
    CHECK(ebbfs_set(cache, "second", "two", 3) == 0);
    CHECK(ebbfs_push(cache, NULL, &moved, NULL) == 0 && moved.count <= 2);
}

int main(int argc, char **argv)
{
    struct ebbfs *cache;
    struct ebbfs_value *text;
    CHECK(argc == 4 && ebbfs_open(argv[1], NULL, &cache, NULL) == 0);
    CHECK(ebbfs_push(cache, NULL, NULL, NULL) == -ENOTCONN);
    CHECK(ebbfs_configure(cache, EBBFS_SHARED, 1, NULL) == -EINVAL);
    CHECK(ebbfs_configure_text(cache, "shared", argv[2], NULL) == 0);
    CHECK(ebbfs_setting_text(cache, EBBFS_SHARED, &text) == 0 &&
          ebbfs_value_size(text) == strlen(argv[2]));
    ebbfs_value_release(text);
    (strcmp(argv[3], "give") == 0 ? give : take)(cache);
    CHECK(ebbfs_close(cache, NULL) == 0);
    return 0;
}

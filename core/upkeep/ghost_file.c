#include "upkeep/ghost_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "base/hash.h"
#include "base/io.h"
#include "state/cache.h"

#define GHOST_FILE "ghosts"
#define ONE 1000000

/* The entries follow. In this machine's byte order: on another, the checksum is wrong. */
struct head {
    uint64_t checksum;
    uint64_t path_seed;
    uint64_t cold_share; /* of ONE */
};

static uint64_t checksum(const struct head *head, const uint64_t *entries, size_t size)
{
    return hash_bytes(entries, size, head->path_seed ^ head->cold_share);
}

void ghost_file_read(struct cache *cache)
{
    struct head head;
    struct stat status;
    auto_close const int fd =
        openat(cache->store.fd, GHOST_FILE, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &status) < 0 || read_fully(fd, &head, sizeof head, 0) < 0)
        return;
    const size_t size = (size_t)status.st_size - sizeof head;
    auto_free uint64_t *entries = size >= KIB && (size & (size - 1)) == 0 ? malloc(size) : NULL;
    if (!entries || read_fully(fd, entries, size, sizeof head) < 0 ||
        checksum(&head, entries, size) != head.checksum)
        return;
    cache->index.path_seed = head.path_seed;
    cache->eviction.adaptive.cold_share = (double)min_u64(head.cold_share, ONE) / ONE;
    cache->eviction.adaptive.ghosts = (struct ghosts){take(entries), size / sizeof(uint64_t)};
}

void ghost_file_write(struct cache *cache)
{
    const struct adaptive *adaptive = &cache->eviction.adaptive;
    const size_t size = adaptive->ghosts.capacity * sizeof(uint64_t);
    unlinkat(cache->store.fd, GHOST_FILE, 0);
    if (size == 0 || !cache->settings[EBBFS_EVICTION_POLICY])
        return;
    struct head head = {.path_seed = cache->index.path_seed,
                        .cold_share = rounded(adaptive->cold_share * ONE)};
    head.checksum = checksum(&head, adaptive->ghosts.entries, size);
    auto_close const int fd =
        openat(cache->store.fd, GHOST_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd >= 0 && (write_fully(fd, &head, sizeof head, 0) < 0 ||
                    write_fully(fd, adaptive->ghosts.entries, size, sizeof head) < 0))
        unlinkat(cache->store.fd, GHOST_FILE, 0);
}

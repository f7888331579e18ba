#include "places/store_size.h"

#include <fcntl.h>
#include <fts.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "protocol.h"

static uint64_t size_of_tree(const char *path)
{
    uint64_t size = 0;
    char *const roots[] = {(char *)path, NULL};
    FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_NOCHDIR | FTS_XDEV, NULL);
    for (const FTSENT *entry; walk && (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_F || entry->fts_info == FTS_D)
            size += (uint64_t)entry->fts_statp->st_blocks * S_BLKSIZE;
    }
    if (walk)
        fts_close(walk);
    return size;
}

uint64_t size_on_disk(const char *store, const char *mountpoint)
{
    auto_close const int fd =
        mountpoint ? open(mountpoint, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    struct status status;
    return fd >= 0 && ioctl(fd, IOCTL_STATUS, &status) == 0 ? status.stats.store_size
                                                            : size_of_tree(store);
}

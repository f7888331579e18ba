/* What the subcommands say to a mount, beyond the control xattrs. These are ioctls because they
 * return a result, or keep state on a descriptor. They are private to this program: an ioctl's
 * number includes its argument's size, so a daemon of another layout refuses it. */
#pragma once

#include <limits.h>
#include <sys/ioctl.h>

#include "ebbfs.h"

#define MOUNT_TYPE "fuse.ebbfs"
#define CONTROL_PREFIX "user.ebbfs."

struct status {
    struct ebbfs_stats stats;
    uint64_t pid;
    char store[PATH_MAX];
};

struct trim_call {
    uint32_t kind; /* enum ebbfs_trim */
    uint32_t dry_run;
    uint64_t amount;
    struct ebbfs_totals removed;
};

/* A piece of a stream of records, each a struct listed_key and then the key. Size 0 ends it. */
struct listing_piece {
    uint32_t size;
    char bytes[16000];
};

struct listed_key {
    struct ebbfs_info info;
    uint64_t key_size;
};

enum {
    IOCTL_TYPE = 0xEB
};

/* On any directory. All but the first are for root and the mount's owner. */
#define IOCTL_STATUS _IOR(IOCTL_TYPE, 1, struct status)
#define IOCTL_COMMIT _IO(IOCTL_TYPE, 2)
#define IOCTL_TRIM _IOWR(IOCTL_TYPE, 3, struct trim_call)
#define IOCTL_LIST _IOR(IOCTL_TYPE, 4, struct listing_piece)
/* On a value open for writing. Between these two, its last close deletes it. */
#define IOCTL_BEGIN_PROVISIONAL _IO(IOCTL_TYPE, 5)
#define IOCTL_END_PROVISIONAL _IO(IOCTL_TYPE, 6)

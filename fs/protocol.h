/* What the subcommands say to a mount, beyond the control xattrs. These are ioctls because they
 * return a result, or keep state on a descriptor. They are private to this program: an ioctl's
 * number includes its argument's size, so a daemon of another layout refuses it. */
#pragma once

#include <limits.h>
#include <sys/ioctl.h>

#include "settings/settings.h"
#include "shared/shared.h"
#include "upkeep/explanation.h"

#define MOUNT_TYPE "fuse.ebbfs"
#define CONTROL_PREFIX "user.ebbfs."

struct status {
    struct ebbfs_stats stats;
    uint64_t pid;
    uint64_t restarts;
    char store[PATH_MAX];
    struct urls urls;
    struct ebbfs_error shared_problem; /* empty if there is none */
};

struct trim_call {
    uint32_t kind; /* enum ebbfs_trim */
    uint32_t dry_run;
    uint64_t amount;
    struct ebbfs_totals removed;
};

/* A push or a pull takes many short calls, so that the command can show progress or be stopped. */
enum shared_step {
    STEP_BEGIN,
    STEP_BEGIN_LAST, /* of a push before an unmount, which does not ask a server that is down */
    STEP_AWAIT,
    STEP_RECORD
};

struct shared_call {
    uint32_t job; /* enum shared_job */
    uint32_t step;
    char name[NAME_MAX + 1];
    int64_t result; /* negative with `error`; for STEP_RECORD, the number of keys */
    struct shared_progress progress;
    struct ebbfs_error error;
};

/* Two different builds use this one, so it must never change. */
struct restart_call {
    uint64_t attempts;          /* so far; one is made only if the caller has this right */
    uint64_t is_wanted;         /* 0 only asks, and takes back an earlier wish */
    struct ebbfs_error failure; /* of the last; empty if it succeeded */
};

/* What the answer to each is made of. Sizes are followed by that many bytes. */
enum topic {
    TOPIC_KEYS,  /* a struct listed_key for each key at or below `key` */
    TOPIC_TRIM,  /* the same for each that `trim` would remove */
    TOPIC_USAGE, /* a struct listed_usage with the whole key, then one with each child's name */
    TOPIC_WHY,   /* a struct explanation */
    TOPIC_LINK   /* a link's target, or nothing for any other node */
};

/* The daemon follows the key itself, because a lookup by the kernel is a look or a miss. */
struct question {
    uint32_t topic;
    struct trim_call trim;
    struct key_text key; /* from the directory that is asked; may be empty */
};

/* A piece of the answer to the last question, or else of TOPIC_KEYS. Size 0 ends it. */
struct listing_piece {
    uint32_t size;
    char bytes[16000];
};

struct listed_key {
    struct ebbfs_info info;
    uint64_t key_size;
};

struct listed_usage {
    struct usage usage;
    uint64_t name_size;
};

enum {
    IOCTL_TYPE = 0xEB
};

/* On any directory. All but the first are for root and the mount's owner. */
#define IOCTL_STATUS _IOR(IOCTL_TYPE, 1, struct status)
#define IOCTL_COMMIT _IO(IOCTL_TYPE, 2)
#define IOCTL_TRIM _IOWR(IOCTL_TYPE, 3, struct trim_call)
#define IOCTL_LIST _IOR(IOCTL_TYPE, 4, struct listing_piece)
#define IOCTL_ASK _IOW(IOCTL_TYPE, 7, struct question)
#define IOCTL_RESTART _IOWR(IOCTL_TYPE, 8, struct restart_call)
#define IOCTL_SHARED _IOWR(IOCTL_TYPE, 9, struct shared_call)
/* On a value open for writing. Between these two, its last close deletes it. */
#define IOCTL_BEGIN_PROVISIONAL _IO(IOCTL_TYPE, 5)
#define IOCTL_END_PROVISIONAL _IO(IOCTL_TYPE, 6)

/* What the handlers of the kernel's requests share. A FUSE node id is the engine's handle. */
#pragma once

#include <errno.h>
#include <fuse_lowlevel.h>

#include "daemon/loop.h"
#include "daemon/misses.h"
#include "daemon/notifier.h"
#include "daemon/options.h"
#include "daemon/succession.h"
#include "engine/handover.h"
#include "protocol.h"

enum {
    PAGE_LOCKS = 64
};

struct daemon {
    struct cache *cache;
    const struct mount_options *options;
    uint32_t owner;
    struct fuse_session *session;
    struct loop *loop;
    struct notifier notifier;
    struct misses misses;
    pthread_mutex_t page_locks[PAGE_LOCKS]; /* see files.c */

    struct succession *succession; /* NULL unless it is supervised */
    uint32_t epoch;
    _Atomic uint32_t writers_opened; /* numbers their descriptors, for a later daemon */
    _Atomic int64_t rest_until;      /* while `ebbfs restart` waits; else 0 */

    pthread_mutex_t lock;
    struct buffer open_directories; /* pointers, or NULL for a free number */
    uint32_t lowest_free;           /* none before it is free */
    struct ebbfs_error last_refusal;
};

/* The answer that IOCTL_LIST is giving out: `unsent`, then what the listing or the cursor gives. */
struct reply_stream {
    bool is_begun;
    struct buffer unsent;
    struct listing *listing;
    struct cursor *children;
    uint64_t position; /* among them */
};

/* One for each opendir(). */
struct open_directory {
    struct cursor *cursor;

    pthread_mutex_t lock; /* for the stream */
    struct reply_stream stream;
};

static inline struct daemon *daemon_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static inline struct cache *cache_of(fuse_req_t request)
{
    return daemon_of(request)->cache;
}

static inline uint32_t caller_of(fuse_req_t request)
{
    return (uint32_t)fuse_req_ctx(request)->pid;
}

static inline bool is_probe(fuse_req_t request)
{
    return is_prober(&daemon_of(request)->notifier.prober, caller_of(request));
}

/* The kernel keeps a number for each descriptor, and may bring it to a later daemon. So it is no
 * address: its high half is the epoch, and its low half means something only within that. */
static inline uint64_t descriptor_number(const struct daemon *daemon, uint32_t low)
{
    return (uint64_t)daemon->epoch << 32 | low;
}

static inline bool is_inherited(const struct daemon *daemon, const struct fuse_file_info *file)
{
    return file->fh >> 32 != daemon->epoch;
}

/* A request that is sent again may find its own work done, and `done` is the error that says so. */
static inline int unless_resent(int result, int done)
{
    return result == done && loop_request_is_resent() ? 0 : result;
}

/* 0 or a negative errno. */
static inline void reply_result(fuse_req_t request, int result)
{
    if (result == -ESTALE && !is_probe(request))
        misses_expect_retry(&daemon_of(request)->misses, caller_of(request));
    fuse_reply_err(request, -result);
}

/* Each file of handlers adds its own to the table. */
void add_name_handlers(struct fuse_lowlevel_ops *handlers);
void add_attribute_handlers(struct fuse_lowlevel_ops *handlers);
void add_file_handlers(struct fuse_lowlevel_ops *handlers);
void add_directory_handlers(struct fuse_lowlevel_ops *handlers);
void add_xattr_handlers(struct fuse_lowlevel_ops *handlers);
void add_ioctl_handler(struct fuse_lowlevel_ops *handlers);

/* names.c */
struct fuse_entry_param entry_for_kernel(const struct entry *entry);
struct blueprint blueprint_for(fuse_req_t request, uint32_t mode);
/* For a request that makes a name: the lookup before it was no miss. */
struct span name_to_make(fuse_req_t request, fuse_ino_t directory, const char *name);

/* files.c */
/* A descriptor's open value, for one request. */
struct access {
    struct cache *cache;
    struct body *body;
    bool writer;
    bool is_own_open;
};
int access_begin(fuse_req_t request, handle_t node, const struct fuse_file_info *file,
                 struct access *access);
void access_end(struct access *access);
#define auto_access __attribute__((cleanup(access_end)))
/* `file` may be NULL. */
int truncate_value(fuse_req_t request, handle_t node, const struct fuse_file_info *file,
                   uint64_t size);

/* directories.c */
/* NULL if an earlier daemon opened it. */
struct open_directory *directory_of(struct daemon *daemon, const struct fuse_file_info *file);
/* For those whose RELEASEDIR will never come. */
void close_all_directories(struct daemon *daemon);

/* questions.c */
int stream_begin(struct cache *cache, struct reply_stream *stream, handle_t directory,
                 const struct question *question);
int stream_next(struct cache *cache, struct reply_stream *stream, struct listing_piece *piece);
void stream_end(struct cache *cache, struct reply_stream *stream);

/* controls.c. `name` is what follows the prefix. */
int control_get(fuse_req_t request, handle_t node, struct span name, struct buffer *value);
/* A NULL value restores the default. */
int control_set(fuse_req_t request, handle_t node, struct span name, const struct span *value);
bool caller_is_owner(fuse_req_t request);
/* Fills and returns `user`, or returns NULL for root and the mount's owner. */
const struct credentials *credentials_of(fuse_req_t request, struct credentials *user);
void read_status(struct daemon *daemon, struct status *status);
/* Waits until earlier closes, and the evictions that they caused, are visible. */
void take_in_closes(struct daemon *daemon);

#include "daemon/session.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "daemon/daemon.h"
#include "daemon/request.h"

struct answer {
    struct fuse_out_header header;
    struct fuse_init_out init;
};

static void negotiate(void *context, struct fuse_conn_info *connection)
{
    const struct mount_options *options = context;
    /* Every change passes through the kernel, so it need not check times to trust its pages. It
     * clears set-id bits itself, and the loop must be able to read each request's header. */
    connection->want &=
        ~(uint32_t)(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_SPLICE_READ);
    connection->want |= connection->capable & FUSE_CAP_CACHE_SYMLINKS;
    /* A RELEASE that had to queue could be overtaken by the control that should wait for it. */
    connection->max_background = UINT16_MAX;
    connection->congestion_threshold = UINT16_MAX;
    connection->max_read = options->max_read;
    connection->max_write = (uint32_t)min_u64(connection->max_write, LARGEST_WRITE);
    connection->time_gran = 1;
}

static void negotiate_as_daemon(void *daemon, struct fuse_conn_info *connection)
{
    negotiate((void *)((struct daemon *)daemon)->options, connection);
}

static void write_fuse_options(const struct mount_options *options, const char *store,
                               struct buffer *list)
{
    buffer_printf(list, "-osubtype=ebbfs%s,nosuid,nodev", buffer_text(&options->for_fuse));
    if (!options->has_fsname)
        add_fuse_option(list, "fsname=", span_of(store));
    if (options->max_read > 0)
        buffer_printf(list, ",max_read=%" PRIu32, options->max_read);
    /* The kernel's checks cost a request after each change to a directory. They can refuse
     * nothing on a mount that only root can enter. */
    if (options->admits_others || geteuid() != 0)
        buffer_add(list, ",default_permissions");
}

struct fuse_session *session_new(const struct mount_options *options, const char *store,
                                 struct daemon *daemon)
{
    /* What libfuse asks of the kernel depends on the handlers, so a supervisor names them too. */
    struct fuse_lowlevel_ops handlers = {.init = daemon ? negotiate_as_daemon : negotiate};
    add_name_handlers(&handlers);
    add_attribute_handlers(&handlers);
    add_file_handlers(&handlers);
    add_directory_handlers(&handlers);
    add_xattr_handlers(&handlers);
    add_ioctl_handler(&handlers);

    auto_buffer struct buffer list = {0};
    write_fuse_options(options, store, &list);
    char program[] = "ebbfs";
    char *words[] = {program, list.bytes, NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
    void *context = daemon ? (void *)daemon : (void *)options;
    struct fuse_session *session =
        list.failed ? NULL : fuse_session_new(&arguments, &handlers, sizeof handlers, context);
    fuse_opt_free_args(&arguments);
    return session;
}

int session_mount(struct fuse_session *session, const char *mountpoint, struct ebbfs_error *error)
{
    const int result = make_directories(mountpoint, 0777);
    if (result < 0)
        return fail(error, result, "cannot make the mount point %s: %s", mountpoint,
                    strerror(-result));
    if (fuse_session_mount(session, mountpoint) == 0)
        return 0;
    return fail(error, -EPERM,
                "cannot mount on %s. You must own it and be able to write to it; a container "
                "needs " CONTAINER_FLAGS,
                mountpoint);
}

/* libfuse serves nothing until it has seen the greeting, and answers it at once. For that moment a
 * pipe stands in for the device. Returns the answer's size. */
static int rehearse(struct fuse_session *session, struct greeting *greeting, struct answer *answer)
{
    const int device = fuse_session_fd(session);
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return last_error();
    auto_close const int reading = ends[0];
    auto_close const int writing = ends[1];
    /* Not F_DUPFD, after which ThreadSanitizer would no longer see that the device orders things.
     */
    auto_close const int saved = dup(device);
    if (saved < 0 || dup3(writing, device, O_CLOEXEC) < 0)
        return last_error();
    fuse_session_process_buf(session,
                             &(struct fuse_buf){.size = greeting->size, .mem = greeting->bytes});
    const ssize_t size = read(reading, answer, sizeof *answer);
    if (dup3(saved, device, O_CLOEXEC) < 0 || size < 0)
        return last_error();
    return answer->header.error < 0 ? answer->header.error : (int)size;
}

int session_greet(struct fuse_session *session, struct greeting *greeting)
{
    struct fuse_buf request = {0};
    int size = fuse_session_receive_buf(session, &request);
    auto_free void *bytes = request.mem;
    if (size <= 0 || (size_t)size > sizeof greeting->bytes)
        return size < 0 ? size : -EPROTO;
    greeting->size = (uint32_t)size;
    memcpy(greeting->bytes, bytes, greeting->size);

    struct answer answer = {0};
    if ((size = rehearse(session, greeting, &answer)) < 0)
        return size;
    /* Or a lookup that waits for the network would hold up all others in its directory.
     * libfuse 3.14 means to ask for this, but forgets. */
    const struct fuse_init_in *offer =
        (const void *)(greeting->bytes + sizeof(struct fuse_in_header));
    answer.init.flags |= offer->flags & FUSE_PARALLEL_DIROPS;
    return write(fuse_session_fd(session), &answer, (size_t)size) < 0 ? last_error() : 0;
}

int session_join(struct fuse_session *session, int device, struct greeting *greeting)
{
    const int copy = fcntl(device, F_DUPFD_CLOEXEC, 0);
    if (copy < 0)
        return last_error();
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", copy);
    if (fuse_session_mount(session, path) < 0)
        return -EBADF;
    const int size = rehearse(session, greeting, &(struct answer){0});
    return size < 0 ? size : 0;
}

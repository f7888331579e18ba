/* Preloaded into a supervisor, it refuses FUSE_NOTIFY_RESEND, as Linux does before 6.9. */
#include <errno.h>
#include <linux/fuse.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t write(int fd, const void *bytes, size_t size) // NOLINT(readability-inconsistent-*)
{
    const struct fuse_out_header resend = {.len = sizeof resend, .error = 7};
    if (size != sizeof resend || memcmp(bytes, &resend, size) != 0)
        return syscall(SYS_write, fd, bytes, size);
    errno = EINVAL;
    return -1;
}

/* Preloaded into a daemon, this moves its clocks and leaves the machine's alone. The file that
 * CLOCK_SHIM names holds two numbers: seconds by which the wall clock is set, and seconds spent
 * suspended. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    const int result = (int)syscall(SYS_clock_gettime, clock_id, tp);
    const int saved_errno = errno;
    const char *path = getenv("CLOCK_SHIM");
    const int fd = path && clock_id != CLOCK_MONOTONIC ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    char text[64] = "";
    if (fd >= 0 && read(fd, text, sizeof text - 1) > 0) {
        char *rest;
        const long step = strtol(text, &rest, 10);
        tp->tv_sec += (clock_id == CLOCK_REALTIME ? step : 0) + strtol(rest, NULL, 10);
    }
    if (fd >= 0)
        close(fd);
    errno = saved_errno;
    return result;
}

#include "memory/pressure.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"

#define MACHINE_PRESSURE "/proc/pressure/memory"

/* Some task stalled on memory for 5% of two seconds, the shortest window that a user may ask for.
 */
static const char trigger_text[] = "some 100000 2000000";
enum {
    STALLED_PERCENT = 5
};

static struct pollfd open_trigger(const char *path)
{
    auto_close int fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    const bool armed = fd >= 0 && write(fd, trigger_text, sizeof trigger_text) > 0;
    return (struct pollfd){.fd = armed ? take_fd(&fd) : -1, .events = POLLPRI};
}

static struct pollfd open_cgroup_trigger(void)
{
    char groups[2048];
    const char *group =
        read_text("/proc/self/cgroup", groups, sizeof groups) ? strstr(groups, "0::/") : NULL;
    if (!group)
        return (struct pollfd){.fd = -1};
    group += strlen("0::");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "/sys/fs/cgroup%.*s/memory.pressure", (int)strcspn(group, "\n"),
             group);
    return open_trigger(path);
}

void pressure_open(struct pollfd triggers[PRESSURE_SOURCES])
{
    triggers[0] = open_trigger(MACHINE_PRESSURE);
    triggers[1] = open_cgroup_trigger();
}

void pressure_close(struct pollfd triggers[PRESSURE_SOURCES])
{
    for (int i = 0; i < PRESSURE_SOURCES; i++) {
        cleanup_descriptor(&triggers[i].fd);
        triggers[i].fd = -1;
    }
}

static bool average_is_high(void)
{
    static const char prefix[] = "some avg10=";
    char text[256];
    return read_text(MACHINE_PRESSURE, text, sizeof text) &&
           strncmp(text, prefix, sizeof prefix - 1) == 0 &&
           strtol(text + sizeof prefix - 1, NULL, 10) >= STALLED_PERCENT;
}

bool pressure_is_reported(struct pollfd triggers[PRESSURE_SOURCES])
{
    bool armed = false;
    bool raised = false;
    for (int i = 0; i < PRESSURE_SOURCES; i++) {
        /* The trigger of a removed cgroup would end every poll() at once, so it is closed. */
        if (triggers[i].revents & POLLERR)
            close(take_fd(&triggers[i].fd));
        armed |= triggers[i].fd >= 0;
        raised |= triggers[i].fd >= 0 && (triggers[i].revents & POLLPRI);
    }
    return armed ? raised : average_is_high();
}

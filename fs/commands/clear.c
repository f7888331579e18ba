/* ebbfs clear: empties a directory of a mount. */
#include <errno.h>
#include <fts.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/numbers.h"
#include "base/thread.h"
#include "commands/client.h"
#include "commands/command.h"
#include "format/human.h"
#include "format/terminal.h"

struct meter {
    int fd;
    uint64_t count_before;
    uint64_t expected;
    _Atomic bool finished;
};

/* Counts from the directory listings alone, because a stat of each file would take longer than the
 * clear. */
static uint64_t count_files(const char *path)
{
    uint64_t count = 0;
    char *const roots[] = {(char *)path, NULL};
    FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOSTAT | FTS_NOCHDIR, NULL);
    for (const FTSENT *entry; walk && (entry = fts_read(walk));)
        count += entry->fts_info == FTS_NSOK || entry->fts_info == FTS_F;
    if (walk)
        fts_close(walk);
    return count;
}

/* The clear is one long call, so another thread watches the count fall. */
static void *show_progress(void *argument)
{
    struct meter *meter = argument;
    struct progress progress = {.label = "clearing"};
    const struct timespec pause = time_to_timespec(20 * MILLISECOND);
    for (struct status status; ioctl(meter->fd, IOCTL_STATUS, &status) == 0;
         nanosleep(&pause, NULL)) {
        progress_show(&progress, excess(meter->count_before, status.stats.count), meter->expected);
        if (meter->finished)
            break;
    }
    progress_end(&progress);
    return NULL;
}

static int run(int argc, char **argv)
{
    next_option(&clear_command, argc, argv, NULL, NULL);
    const char *path = only_operand(&clear_command, argc, argv, "DIRECTORY");
    struct status before;
    struct ebbfs_error error;
    auto_close const int fd = open_mount(path, &before, &error);
    if (fd < 0)
        return complain("%s%s", error.message, fd == -ENOTDIR ? "; rm removes a single file" : "");

    struct meter meter = {.fd = fd, .count_before = before.stats.count};
    struct thread watcher = {0};
    if (style_of(STDERR_FILENO).is_terminal) {
        meter.expected = is_mount_root(fd) ? before.stats.count : count_files(path);
        thread_start(&watcher, "ebbfs-progress", show_progress, &meter);
    }
    const int outcome = set_control(fd, "clear", "all");
    meter.finished = true;
    thread_join(&watcher);

    struct status after;
    if (outcome == EXIT_DONE && ioctl(fd, IOCTL_STATUS, &after) == 0) {
        printf("removed %s, %s\n",
               human_count(excess(before.stats.count, after.stats.count), "value").text,
               human_size(excess(before.stats.cost, after.stats.cost)).text);
    }
    return outcome;
}

const struct command clear_command = {
    .name = "clear",
    .synopsis = "DIRECTORY",
    .summary = "remove everything below a directory",
    .details = "Removes everything below a mount's root or one of its directories, pins too.\n"
               "It is far faster than rm -r, and refuses any path that is not on ebbfs.\n"
               "\n"
               "Example:\n"
               "  ebbfs clear ~/cache/thumbnails\n",
    .run = run,
};

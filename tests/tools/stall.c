/* stall PID PATH: freezes the daemon's request threads, and only those, and then makes the
 * directory PATH. That call holds its parent's lock until the connection ends. */
#include <dirent.h>
#include <sys/ptrace.h>

#include "support/tool.h"

static const char *path;

static void make_directory(int child)
{
    (void)child;
    CHECK(mkdir(path, 0755) < 0);
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    DIR *threads = opendir(PATH("/proc/%s/task", argv[1]).text);
    CHECK(threads);
    for (const struct dirent *entry; (entry = readdir(threads));) {
        char name[32] = "";
        const pid_t thread = (pid_t)number(entry->d_name);
        const int fd = open(PATH("/proc/%s/task/%d/comm", argv[1], thread).text, O_RDONLY);
        if (fd >= 0 && read(fd, name, sizeof name - 1) > 0 &&
            strcmp(name, "ebbfs-request\n") == 0) {
            CHECK(ptrace(PTRACE_SEIZE, thread, 0, 0) == 0 &&
                  ptrace(PTRACE_INTERRUPT, thread, 0, 0) == 0);
            CHECK(waitpid(thread, NULL, __WALL) == thread);
        }
    }
    closedir(threads);
    path = argv[2];
    start_children(1, make_directory);
    while (waitpid(-1, NULL, __WALL) > 0)
        continue;
    return 0;
}

#include "commands/self.h"

#include <errno.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "base/numbers.h"
#include "commands/command.h"

/* In a process of its own, because `mount` forks a daemon that returns through its caller. */
int run_subcommand(const char *const *words)
{
    char program[PATH_MAX] = "";
    const char *all[16] = {program};
    for (size_t i = 0; words[i] && i + 2 < COUNT_OF(all); i++)
        all[i + 1] = words[i];
    fflush(stdout);
    pid_t child = 0;
    const int error = readlink("/proc/self/exe", program, sizeof program - 1) < 0
                          ? errno
                          : posix_spawn(&child, program, NULL, NULL, (char *const *)all, environ);
    if (error)
        return complain("cannot run 'ebbfs %s': %s", words[0], strerror(error));
    int status = 0;
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status)
                                                                    : EXIT_FAILED;
}

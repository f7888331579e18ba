#include "commands/self.h"

#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/numbers.h"
#include "commands/command.h"

char *installed_program(void)
{
    const char *started_as =
        (const char *)getauxval(AT_EXECFN); // NOLINT(performance-no-int-to-ptr)
    auto_free char *here = getcwd(NULL, 0);
    char *path = NULL;
    if (!started_as || (started_as[0] != '/' && !here) || strncmp(started_as, "/dev/fd/", 8) == 0 ||
        strncmp(started_as, "/proc/", 6) == 0)
        return realpath("/proc/self/exe", NULL);
    if (started_as[0] == '/')
        return strdup(started_as);
    return asprintf(&path, "%s/%s", here, started_as) < 0 ? NULL : path;
}

/* In a process of its own, because `mount` forks a daemon that returns through its caller. */
int run_subcommand(const char *const *words)
{
    auto_free char *program = installed_program();
    const char *all[16] = {program};
    for (size_t i = 0; words[i] && i + 2 < COUNT_OF(all); i++)
        all[i + 1] = words[i];
    fflush(stdout);
    pid_t child = 0;
    const int error =
        !program ? errno : posix_spawn(&child, program, NULL, NULL, (char *const *)all, environ);
    if (error)
        return complain("cannot run 'ebbfs %s': %s", words[0], strerror(error));
    int status = 0;
    return waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status)
                                                                    : EXIT_FAILED;
}

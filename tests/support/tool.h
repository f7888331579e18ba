/* For the programs that the mount suites run. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/random.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Not exit(): a child must not run its parent's leak check. */
__attribute__((noreturn)) static inline void give_up(const char *file, int line, const char *what)
{
    fprintf(stderr, "%s:%d: not true: %s (errno: %s)\n", file, line, what, strerror(errno));
    _exit(1);
}

#define CHECK(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))
#define CHECK_FAILS(call, error) CHECK((call) == -1 && errno == (error))

struct path {
    char text[512];
};

#define PATH(...)                                                                                  \
    ({                                                                                             \
        struct path path_;                                                                         \
        snprintf(path_.text, sizeof path_.text, __VA_ARGS__);                                      \
        path_;                                                                                     \
    })

static inline uint64_t number(const char *text)
{
    return strtoull(text, NULL, 10);
}

static inline void start_children(int count, void (*run)(int child))
{
    for (int child = 0; child < count; child++) {
        const pid_t pid = fork();
        CHECK(pid >= 0);
        if (pid == 0) {
            run(child);
            _exit(0);
        }
    }
}

static inline void await_children(void)
{
    int failures = 0;
    for (int status; wait(&status) > 0;)
        failures += status != 0;
    CHECK(failures == 0);
}

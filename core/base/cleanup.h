/* Scope-bound resources, so that an error path is an early return. */
#pragma once

#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

static inline void cleanup_memory(void *variable)
{
    free(*(void **)variable);
}

static inline void cleanup_descriptor(const int *fd)
{
    if (*fd >= 0)
        close(*fd);
}

static inline void cleanup_directory(DIR **directory)
{
    if (*directory)
        closedir(*directory);
}

#define auto_free __attribute__((cleanup(cleanup_memory)))
#define auto_close __attribute__((cleanup(cleanup_descriptor)))
#define auto_closedir __attribute__((cleanup(cleanup_directory)))

/* Moves a pointer or a descriptor out of its scope-bound variable. */
#define take(variable)                                                                             \
    ({                                                                                             \
        __typeof__(variable) taken_ = (variable);                                                  \
        (variable) = NULL;                                                                         \
        taken_;                                                                                    \
    })

static inline int take_fd(int *variable)
{
    const int fd = *variable;
    *variable = -1;
    return fd;
}

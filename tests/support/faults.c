/* The calls below are defined under their own names, which these two would change. */
#undef _FILE_OFFSET_BITS
#undef _FORTIFY_SOURCE

#include "support/faults.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

const char *_Atomic faults_pressure_file;

static _Atomic enum fault armed;
static _Atomic long countdown;
static _Atomic bool lasts;

void faults_arm(enum fault fault, long nth, bool lasting)
{
    countdown = nth;
    lasts = lasting;
    armed = fault;
}

bool faults_disarm(void)
{
    armed = FAULT_NONE;
    return countdown <= 0;
}

static bool strikes(enum fault fault, int error)
{
    if (armed != fault)
        return false;
    const long left = --countdown;
    if (left > 0 || (left < 0 && !lasts))
        return false;
    errno = error;
    return true;
}

static bool io_fails(bool takes_space)
{
    return strikes(FAULT_IO_ERROR, EIO) || (takes_space && strikes(FAULT_DISK_FULL, ENOSPC));
}

#define WRAP_ALLOCATOR(name, parameters, arguments)                                                \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return strikes(FAULT_MEMORY, ENOMEM) ? NULL : __real_##name arguments;                     \
    }

// clang-format off
WRAP_ALLOCATOR(malloc, (size_t size), (size))
WRAP_ALLOCATOR(calloc, (size_t count, size_t size), (count, size))
WRAP_ALLOCATOR(realloc, (void *old, size_t size), (old, size))
WRAP_ALLOCATOR(strdup, (const char *text), (text))

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))
#define INTERPOSE(type, name, takes_space, parameters, arguments)                                  \
    type name parameters                                                                           \
    {                                                                                              \
        return io_fails(takes_space) ? -1 : REAL(name) arguments;                                  \
    }

INTERPOSE(ssize_t, pread64, false, (int fd, void *to, size_t size, off64_t at), (fd, to, size, at))
INTERPOSE(ssize_t, pwrite64, true, (int fd, const void *from, size_t size, off64_t at), (fd, from, size, at))
INTERPOSE(int, ftruncate64, false, (int fd, off64_t size), (fd, size))
INTERPOSE(int, fallocate64, true, (int fd, int mode, off64_t at, off64_t size), (fd, mode, at, size))
INTERPOSE(int, fsync, false, (int fd), (fd))
INTERPOSE(int, fdatasync, false, (int fd), (fd))
INTERPOSE(int, syncfs, false, (int fd), (fd))
INTERPOSE(int, fstat64, false, (int fd, struct stat64 *status), (fd, status))
INTERPOSE(int, fstatvfs64, false, (int fd, struct statvfs64 *status), (fd, status))
INTERPOSE(int, unlink, false, (const char *path), (path))
INTERPOSE(int, unlinkat, false, (int at, const char *path, int flags), (at, path, flags))
INTERPOSE(int, mkdirat, false, (int at, const char *path, mode_t mode), (at, path, mode))
INTERPOSE(int, rename, false, (const char *from, const char *to), (from, to))
INTERPOSE(int, renameat, false, (int a, const char *from, int b, const char *to), (a, from, b, to))
// clang-format on

static int open_at(int at, const char *path, int flags, va_list rest)
{
    const mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    if (strstr(path, "pressure")) {
        errno = EACCES;
        if (!faults_pressure_file || (flags & O_ACCMODE) != O_RDONLY)
            return -1;
        path = faults_pressure_file;
    }
    return io_fails(flags & O_CREAT) ? -1 : REAL(openat64)(at, path, flags, mode);
}

int open64(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    const int fd = open_at(AT_FDCWD, path, flags, rest);
    va_end(rest);
    return fd;
}

int openat64(int at, const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    const int fd = open_at(at, path, flags, rest);
    va_end(rest);
    return fd;
}

static sqlite3_mem_methods real_memory;

static void *sqlite_malloc(int size)
{
    return strikes(FAULT_MEMORY, ENOMEM) ? NULL : real_memory.xMalloc(size);
}

static void *sqlite_realloc(void *old, int size)
{
    return strikes(FAULT_MEMORY, ENOMEM) ? NULL : real_memory.xRealloc(old, size);
}

void faults_install(void)
{
    sqlite3_config(SQLITE_CONFIG_GETMALLOC, &real_memory);
    sqlite3_mem_methods methods = real_memory;
    methods.xMalloc = sqlite_malloc;
    methods.xRealloc = sqlite_realloc;
    sqlite3_config(SQLITE_CONFIG_MALLOC, &methods);
    sqlite3_initialize();
}

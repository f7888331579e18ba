/* File system calls that finish their job or say why not. All return 0 or a negative errno. */
#pragma once

#include <dirent.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "base/buffer.h"

/* -ENODATA if the file ends first. */
int read_fully(int fd, void *bytes, size_t size, uint64_t offset);
int write_fully(int fd, const void *bytes, size_t size, uint64_t offset);

/* Copies the start of one file into an empty one, and leaves holes for long runs of zeros. */
int copy_sparse(int from, int to, uint64_t size);

/* Appends what is left to read of a file or a pipe, but no more than `limit` bytes. */
int read_up_to(int fd, size_t limit, struct buffer *out);

/* The start of a small file, such as those in /proc, with a NUL. False if there is none. */
bool read_text(const char *path, char *text, size_t size);

/* As `mkdir -p`. */
int make_directories(const char *path, mode_t mode);

/* Lists `name` in the directory `at`. NULL, with errno set, on failure. */
DIR *directory_open(int at, const char *name);
/* The next name other than "." and "..", or NULL. */
const char *directory_next(DIR *directory);

/* As `rm -rf` on a directory, read-only subdirectories included. */
int remove_tree(int at, const char *name);

/* Appends $VARIABLE/ebbfs, or ~/below_home/ebbfs. -ENOENT if the environment gives neither. */
int user_directory(const char *variable, const char *below_home, struct buffer *path);
/* Appends $XDG_CACHE_HOME/ebbfs, or ~/.cache/ebbfs. */
int user_cache_directory(struct buffer *path);

/* errno as a return value, with an exceeded quota counted as a full disk. */
int last_error(void);

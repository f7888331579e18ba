/* The store: the directory on disk behind a cache.
 *
 *   ebbfs-store    marks the directory as ours, gives its format, and carries the owner's lock
 *   manifest.db    SQLite: names, attributes, settings and small values; see manifest.c
 *   files/         one file for each large value, named by a serial number
 *   trash/         files on their way out
 *   reserve        ballast, given up on a full disk so that SQLite has room to delete
 *   CACHEDIR.TAG   keeps the store out of backups
 *   clean          present only after a clean close: the next open need not look at files/
 *
 * Throughout the disk tier, -EBADMSG means damage and -ENOSPC a full disk. */
#pragma once

#include <sys/types.h>

#include "base/report.h"

enum {
    STORE_FORMAT = 1
};

struct store {
    char *path; /* absolute, without symlinks */
    int fd;
    int marker_fd;
    int files_fd;
    int trash_fd;
    bool is_new;
    bool was_clean;
};

#define STORE_CLOSED ((struct store){.fd = -1, .marker_fd = -1, .files_fd = -1, .trash_fd = -1})

/* The file system that the store is on. */
struct disk {
    uint64_t size;
    uint64_t free;
    uint64_t inodes;
    uint64_t free_inodes;
};

/* Whether the directory has a store's marker. */
bool is_store(const char *path);
/* Takes the store for this process. Close it after a failure too. */
int store_open(struct store *store, const char *path, bool create, struct ebbfs_error *error);
/* Shows other processes that the store will soon be free, so that they wait for it. */
void store_begin_closing(const struct store *store);
void store_close(struct store *store);
/* Waits until no other process owns the store at `path`. Not for one that this process has open. */
int store_await_release(const char *path);

/* Whether someone has deleted the open store, or a part that it cannot do without. */
bool store_is_deleted(const struct store *store);
/* Makes it again at its path, all but the manifest. Its descriptors keep their numbers, so other
 * threads may go on using them. -EEXIST or -ENOTEMPTY if something else has taken its place. */
int store_remake(const struct store *store);

int store_refuse_format(const char *path, int64_t format, struct ebbfs_error *error);

/* Must precede any change to files/. */
int store_mark_in_use(const struct store *store);
int store_mark_clean(const struct store *store);
/* Puts every file written so far on stable storage. */
int store_sync_files(const struct store *store);

int store_disk(const struct store *store, struct disk *disk);
/* Whether there was a reserve to release. */
bool store_release_reserve(const struct store *store);
/* Takes what it can, and never fails. */
void store_restore_reserve(const struct store *store);
/* The bytes on disk of everything but the value files. */
uint64_t store_overhead(const struct store *store);

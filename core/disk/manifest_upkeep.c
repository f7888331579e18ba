/* Keeping the manifest small and sound: checkpoints, free pages, compaction, SQLite's own check. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "base/numbers.h"
#include "disk/sql.h"

enum {
    LOG_PAGE_LIMIT = 3072,
    FREE_PAGE_LIMIT = 2048, /* new values reuse free pages, so a few are worth keeping */
    VACUUM_STEP = 2048,
};

int manifest_checkpoint(struct manifest *manifest, int mode)
{
    const int code = sqlite3_wal_checkpoint_v2(manifest->db, NULL, mode, NULL, NULL);
    if (code == SQLITE_OK)
        manifest->log_pages = 0;
    if (code != SQLITE_BUSY)
        manifest->log_is_suspect = code != SQLITE_OK;
    return sql_error(manifest->db, code);
}

static int bound_log(struct manifest *manifest)
{
    return manifest->log_pages > LOG_PAGE_LIMIT
               ? manifest_checkpoint(manifest, SQLITE_CHECKPOINT_RESTART)
               : 0;
}

static int free_pages(struct manifest *manifest, int64_t *count)
{
    return sql_number(manifest->db, "PRAGMA freelist_count", count);
}

static int vacuum(struct manifest *manifest, int64_t pages)
{
    char text[64];
    snprintf(text, sizeof text, "PRAGMA incremental_vacuum(%d)", (int)pages);
    return sql_run(manifest->db, text);
}

int manifest_tidy(struct manifest *manifest)
{
    int64_t pages = 0;
    int result = manifest_connect(manifest);
    if (result == 0 && (result = free_pages(manifest, &pages)) == 0 && pages > FREE_PAGE_LIMIT)
        result = vacuum(manifest, VACUUM_STEP);
    if (result == 0)
        result = bound_log(manifest);
    return result < 0 ? result : pages > FREE_PAGE_LIMIT + VACUUM_STEP;
}

int manifest_shrink(struct manifest *manifest)
{
    int result = manifest_connect(manifest);
    int64_t pages = 0;
    int64_t step = VACUUM_STEP;
    for (int64_t before = INT64_MAX; result == 0; before = pages) {
        if ((result = manifest_checkpoint(manifest, SQLITE_CHECKPOINT_TRUNCATE)) < 0 ||
            (result = free_pages(manifest, &pages)) < 0 || pages == 0 || pages >= before)
            break;
        /* Moved pages pass through the log, which on a full disk has room for only a few. */
        while ((result = vacuum(manifest, step)) == -ENOSPC && step > 1)
            step /= 2;
    }
    return result;
}

static int copy_compacted(sqlite3 *db, const char *path)
{
    auto_finalize sqlite3_stmt *statement = NULL;
    int result = sql_prepare(db, "VACUUM INTO ?", &statement);
    if (result < 0)
        return result;
    sqlite3_bind_text(statement, 1, path, -1, SQLITE_STATIC);
    if ((result = sql_finish(statement, sqlite3_step(statement))) < 0)
        return result;
    auto_close const int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd < 0 || fsync(fd) < 0 ? last_error() : 0;
}

static int swap_in_compacted(const char *path)
{
    /* If the old file's log is still there, SQLite would apply it to the new file and corrupt
     * it. */
    if (access(manifest_sibling(path, "-wal").text, F_OK) == 0)
        return -EBUSY;
    return rename(manifest_sibling(path, COMPACT_SUFFIX).text, path) < 0 ? last_error() : 0;
}

/* A plain VACUUM copies everything twice, once to a temporary file outside the store. So this
 * copies into a new file, and renames that over the old one. */
int manifest_compact(struct manifest *manifest, uint64_t limit)
{
    uint64_t size = 0;
    int result = manifest_connect(manifest);
    if (result < 0 || (result = sql_size(manifest->db, &size)) < 0)
        return result;
    const struct sibling_path copy = manifest_sibling(manifest->path, COMPACT_SUFFIX);
    /* Long names and extended data can keep even a compact file above the limit. So what the last
     * compaction could not remove is allowed for, or each call would copy it again. */
    if (size <= limit + manifest->overshoot / 8 * 9)
        return 0;
    result = copy_compacted(manifest->db, copy.text);
    if (result == 0)
        result = manifest_reconnect(manifest, swap_in_compacted);
    unlink(copy.text);
    if (result == 0 && (result = sql_size(manifest->db, &size)) == 0)
        manifest->overshoot = excess(size, limit);
    return result;
}

int manifest_check(struct manifest *manifest, struct ebbfs_error *error)
{
    auto_finalize sqlite3_stmt *statement = NULL;
    int result = sql_prepare(manifest->db, "PRAGMA integrity_check(1)", &statement);
    if (result == 0)
        result = sql_error(manifest->db, sqlite3_step(statement));
    if (result < 0)
        return fail(error, result, "%s", sqlite3_errmsg(manifest->db));
    const char *verdict = (const char *)sqlite3_column_text(statement, 0);
    if (!verdict)
        return fail(error, -ENOMEM, "out of memory");
    const char *last_line = strrchr(verdict, '\n');
    if (strcmp(verdict, "ok") != 0)
        return fail(error, -EBADMSG, "%s", last_line ? last_line + 1 : verdict);
    return 0;
}

#define STRAY_DATA "FROM data WHERE id / 8 NOT IN (SELECT id FROM nodes)"

int manifest_stray_data(struct manifest *manifest, bool delete, uint64_t *count)
{
    int64_t found = 0;
    const int result = sql_number(manifest->db, "SELECT count(*) " STRAY_DATA, &found);
    *count = (uint64_t)found;
    return result == 0 && found > 0 && delete ? sql_run(manifest->db, "DELETE " STRAY_DATA)
                                              : result;
}

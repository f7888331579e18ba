/* The manifest's connections and transactions, and its schema, format 1:
 *
 *   facts   the settings and a few counters, as text
 *   nodes   one row for each file, directory or link. `record` is laid out in commit/record.c
 *   names   (parent, text) leads to node, which allows hard links and O(1) directory renames
 *   data    an inline value's bytes, or a value file's checksums, in up to 8 pieces
 *
 * Every table but the first is keyed by a rising integer and has no other index: the index in RAM
 * answers all questions, and a new key is three appends. Start-up never reads `data`, and a use
 * never rewrites it. SQLite has no checksums of its own, so each row carries one. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/io.h"
#include "disk/sql.h"
#include "disk/store.h"

#define APPLICATION_ID 0x45424246 /* "EBBF" */
#define DAMAGED_SUFFIX ".damaged"

static const char schema[] =
    "BEGIN;"
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;"
    "CREATE TABLE nodes (id INTEGER PRIMARY KEY, record BLOB);"
    "CREATE TABLE names (id INTEGER PRIMARY KEY, parent INT, node INT, text BLOB, checksum INT);"
    "CREATE TABLE data (id INTEGER PRIMARY KEY, checksum INT, size INT, bytes BLOB);"
    "PRAGMA application_id = 0x45424246;"
    "PRAGMA user_version = 1;"
    "COMMIT;";

static const char writer_settings[] = "PRAGMA synchronous = NORMAL;"
                                      "PRAGMA secure_delete = OFF;"
                                      "PRAGMA cache_size = -4096;"
                                      "PRAGMA journal_size_limit = 16777216;";

/* SQLite normally keeps the log's index in a shared-memory file, which costs each read a file lock
 * and cannot be made on a full disk. With "unix-excl" that index is on the heap. */
static int open_connection(const char *path, int flags, sqlite3 **db)
{
    const int code =
        sqlite3_open_v2(path, db, flags | SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, "unix-excl");
    if (code != SQLITE_OK)
        return *db ? sql_error(*db, code) : -ENOMEM;
    sqlite3_extended_result_codes(*db, 1);
    sqlite3_busy_timeout(*db, 2000);
    return 0;
}

/* Replaces SQLite's automatic checkpoint, whose errors would be lost. */
static int note_log_size(void *context, sqlite3 *db, const char *name, int pages)
{
    (void)db, (void)name;
    struct manifest *manifest = context;
    manifest->log_pages = pages;
    return SQLITE_OK;
}

static int identify(struct manifest *manifest)
{
    int64_t application = 0;
    int64_t tables = 0;
    int result = sql_number(manifest->db, "PRAGMA application_id", &application);
    if (result < 0 ||
        (result = sql_number(manifest->db, "PRAGMA user_version", &manifest->format)) < 0)
        return result;
    if (application == APPLICATION_ID && manifest->format > STORE_FORMAT)
        return -ENOTSUP;
    if ((result = sql_number(manifest->db, "SELECT count(*) FROM sqlite_master", &tables)) < 0)
        return result;
    manifest->is_new = application == 0 && tables == 0;
    const bool ours = application == APPLICATION_ID && manifest->format == STORE_FORMAT;
    return manifest->is_new || ours ? 0 : -EBADMSG;
}

static int connect_writer(struct manifest *manifest)
{
    int result = open_connection(manifest->path, SQLITE_OPEN_CREATE, &manifest->db);
    if (result < 0 || (result = identify(manifest)) < 0)
        return result;
    sqlite3 *db = manifest->db;
    if (manifest->is_new)
        result = sql_run(db, "PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL");
    if (result < 0 || (result = sql_run(db, "PRAGMA journal_mode = WAL")) < 0 ||
        (result = sql_run(db, writer_settings)) < 0)
        return result;

    int chunk = 64 * 1024; /* without a chunk size, SQLite ignores the hint in reserve_pages() */
    sqlite3_file_control(db, "main", SQLITE_FCNTL_CHUNK_SIZE, &chunk);
    sqlite3_wal_hook(db, note_log_size, manifest);
    if (manifest->is_new && (result = sql_run(db, schema)) < 0)
        return result;
    return manifest_prepare_rows(manifest);
}

static int connect_reader(const char *path, struct reader *reader)
{
    int result = open_connection(path, 0, &reader->db);
    if (result == 0)
        result = sql_run(reader->db, "PRAGMA cache_size = -1024");
    return result < 0 ? result : manifest_prepare_reader(reader);
}

static void disconnect(struct manifest *manifest)
{
    for (int i = 0; i < READER_COUNT; i++) {
        sqlite3_finalize(take(manifest->readers[i].get_pieces));
        sqlite3_close(take(manifest->readers[i].db));
    }
    for (int i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(take(manifest->statements[i]));
    sqlite3_close(take(manifest->db));
    manifest->log_pages = 0;
}

int manifest_reconnect(struct manifest *manifest, int (*change)(const char *path))
{
    for (int i = 0; i < READER_COUNT; i++)
        pthread_mutex_lock(&manifest->readers[i].lock);
    disconnect(manifest);
    const int changed = change ? change(manifest->path) : 0;
    int result = connect_writer(manifest);
    for (int i = 0; i < READER_COUNT && result == 0; i++)
        result = connect_reader(manifest->path, &manifest->readers[i]);
    if (result < 0)
        disconnect(manifest);
    for (int i = 0; i < READER_COUNT; i++)
        pthread_mutex_unlock(&manifest->readers[i].lock);
    return changed < 0 ? changed : result;
}

int manifest_connect(struct manifest *manifest)
{
    return manifest->db ? 0 : manifest_reconnect(manifest, NULL);
}

int manifest_open(const char *store_path, struct manifest **out, struct ebbfs_error *error)
{
    struct manifest *manifest = *out = calloc(1, sizeof *manifest);
    if (!manifest)
        return fail(error, -ENOMEM, "out of memory");
    for (int i = 0; i < READER_COUNT; i++)
        pthread_mutex_init(&manifest->readers[i].lock, NULL);
    manifest->path = sqlite3_mprintf("%s/" MANIFEST_NAME, store_path);

    const int result = manifest->path ? manifest_connect(manifest) : -ENOMEM;
    if (result == 0) /* what a crash may have left */
        unlink(manifest_sibling(manifest->path, COMPACT_SUFFIX).text);
    if (result == -ENOTSUP)
        return store_refuse_format(store_path, manifest->format, error);
    if (result == -EBUSY)
        return fail(error, result, "another program has %s locked; close it", manifest->path);
    if (result < 0) {
        explain(error, "cannot open the manifest in %s: %s", store_path,
                result == -EBADMSG ? "it is damaged" : strerror(-result));
    }
    return result;
}

void manifest_close(struct manifest *manifest)
{
    if (!manifest)
        return;
    disconnect(manifest);
    for (int i = 0; i < READER_COUNT; i++)
        pthread_mutex_destroy(&manifest->readers[i].lock);
    sqlite3_free(manifest->path);
    free(manifest);
}

bool manifest_is_new(const struct manifest *manifest)
{
    return manifest->is_new;
}

struct sibling_path manifest_sibling(const char *path, const char *suffix)
{
    struct sibling_path sibling;
    snprintf(sibling.text, sizeof sibling.text, "%s%s", path, suffix);
    return sibling;
}

static int move_aside(const char *path)
{
    unlink(manifest_sibling(path, "-wal").text);
    unlink(manifest_sibling(path, "-journal").text);
    if (rename(path, manifest_sibling(path, DAMAGED_SUFFIX).text) < 0 && errno != ENOENT)
        return last_error();
    return 0;
}

int manifest_set_aside(struct manifest *manifest)
{
    return manifest_reconnect(manifest, move_aside);
}

bool manifest_discard_damaged(const struct manifest *manifest)
{
    return unlink(manifest_sibling(manifest->path, DAMAGED_SUFFIX).text) == 0;
}

int manifest_begin(struct manifest *manifest)
{
    const int result = manifest_connect(manifest);
    return result < 0 ? result : sql_run(manifest->db, "BEGIN IMMEDIATE");
}

/* On a full disk, a commit could fit in the log but not in the database. The log could then never
 * be emptied, and no row ever deleted. So the database file grows before the commit. */
static int reserve_pages(sqlite3 *db)
{
    uint64_t needed = 0;
    const int result = sql_size(db, &needed);
    if (result < 0)
        return result;
    sqlite3_int64 size = (sqlite3_int64)needed;
    return sqlite3_file_control(db, "main", SQLITE_FCNTL_SIZE_HINT, &size) == SQLITE_OK ? 0
                                                                                        : -ENOSPC;
}

int manifest_end(struct manifest *manifest, int result)
{
    if (result == 0 && (result = reserve_pages(manifest->db)) == 0)
        result = sql_run(manifest->db, "COMMIT");
    /* After some errors SQLite has rolled back by itself. If it cannot, closing will. */
    if (manifest->db && !sqlite3_get_autocommit(manifest->db) &&
        sql_run(manifest->db, "ROLLBACK") < 0)
        manifest_reconnect(manifest, NULL);
    return result;
}

int manifest_sync(struct manifest *manifest)
{
    const int result = manifest_connect(manifest);
    if (result < 0)
        return result;
    /* A failed sync may have left a hole in the log, and recovery ignores all commits after a hole.
     * So they are copied into the database instead. */
    if (manifest->log_is_suspect)
        return manifest_checkpoint(manifest, SQLITE_CHECKPOINT_TRUNCATE);
    sqlite3_file *log = NULL;
    sqlite3_file_control(manifest->db, "main", SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
    if (!log || !log->pMethods)
        return -EIO;
    manifest->log_is_suspect = log->pMethods->xSync(log, SQLITE_SYNC_NORMAL) != SQLITE_OK;
    return manifest->log_is_suspect ? -EIO : 0;
}

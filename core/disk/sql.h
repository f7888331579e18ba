/* SQLite, with errors as errnos. Only the manifest's own files include this. */
#pragma once

#include <limits.h>
#include <sqlite3.h>
#include <stdint.h>

#include "disk/manifest.h"

enum statement {
    PUT_NODE,
    PUT_NAME,
    PUT_PIECE,
    PUT_FACT,
    DELETE_NODE,
    DELETE_NAME,
    DELETE_PIECES,
    STATEMENT_COUNT
};

struct reader {
    pthread_mutex_t lock;
    sqlite3 *db;
    sqlite3_stmt *get_pieces;
};

enum {
    READER_COUNT = 4,
    PAGE_BYTES = 4096
};

struct manifest {
    char *path;
    sqlite3 *db; /* the writer; NULL after a failed reconnect */
    sqlite3_stmt *statements[STATEMENT_COUNT];
    struct reader readers[READER_COUNT];
    int log_pages;
    bool log_is_suspect; /* a sync of it failed, which Linux reports only once */
    uint64_t overshoot;  /* how far the last compaction stayed above its limit */
    bool is_new;
    int64_t format;
};

/* Only what SQLite calls corrupt is -EBADMSG: a busy or full disk is never taken for damage. */
int sql_error(sqlite3 *db, int code);
int sql_run(sqlite3 *db, const char *text);
/* The first column of the first row. */
int sql_number(sqlite3 *db, const char *text, int64_t *number);
/* The bytes that the database has, or will have once the log is checkpointed. */
int sql_size(sqlite3 *db, uint64_t *size);
int sql_prepare(sqlite3 *db, const char *text, sqlite3_stmt **statement);
/* Resets the statement, whose last step gave `code`. An unreset one would pin the log. */
int sql_finish(sqlite3_stmt *statement, int code);

static inline void cleanup_statement(sqlite3_stmt **statement)
{
    sqlite3_finalize(*statement);
}

#define auto_finalize __attribute__((cleanup(cleanup_statement)))

/* Shared by the manifest's files. */
int manifest_connect(struct manifest *manifest);
int manifest_checkpoint(struct manifest *manifest, int mode);
int manifest_prepare_rows(struct manifest *manifest);
int manifest_prepare_reader(struct reader *reader);
/* Closes every connection, runs `change` on the files, and connects again. */
int manifest_reconnect(struct manifest *manifest, int (*change)(const char *path));

#define COMPACT_SUFFIX ".compact"

struct sibling_path {
    char text[PATH_MAX + 32];
};
struct sibling_path manifest_sibling(const char *path, const char *suffix);

#include <lmdb.h>
#include <rocksdb/c.h>
#include <sqlite3.h>

#include "stores.h"

/* The plain recipe: a text key, an index on access time, a commit for each set and for each get. */
static sqlite3 *database;
static sqlite3_stmt *insert, *query, *touch;

static void recipe_open(const char *directory)
{
    CHECK(sqlite3_open(PATH("%s/db", directory).text, &database) == SQLITE_OK);
    CHECK(
        !sqlite3_exec(database,
                      "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                      "CREATE TABLE items (key TEXT PRIMARY KEY, size, value, modified, accessed);"
                      "CREATE INDEX by_access ON items (accessed)",
                      NULL, NULL, NULL));
    CHECK(!sqlite3_prepare_v2(database, "INSERT OR REPLACE INTO items VALUES (?, ?, ?, ?4, ?4)", -1,
                              &insert, NULL));
    CHECK(!sqlite3_prepare_v2(database, "SELECT value FROM items WHERE key = ?", -1, &query, NULL));
    CHECK(!sqlite3_prepare_v2(database, "UPDATE items SET accessed = ?2 WHERE key = ?1", -1, &touch,
                              NULL));
}

static void recipe_set(const char *key, const char *value, size_t size)
{
    sqlite3_bind_text(insert, 1, key, -1, SQLITE_STATIC);
    sqlite3_bind_int(insert, 2, (int)size);
    sqlite3_bind_blob(insert, 3, value, (int)size, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 4, time(NULL));
    CHECK(sqlite3_step(insert) == SQLITE_DONE && !sqlite3_reset(insert));
}

static void recipe_get(const char *key, const char *expected, size_t size)
{
    sqlite3_bind_text(query, 1, key, -1, SQLITE_STATIC);
    CHECK(sqlite3_step(query) == SQLITE_ROW && sqlite3_column_bytes(query, 0) == (int)size);
    CHECK(memcmp(sqlite3_column_blob(query, 0), expected, size) == 0 && !sqlite3_reset(query));
    sqlite3_bind_text(touch, 1, key, -1, SQLITE_STATIC);
    sqlite3_bind_int64(touch, 2, time(NULL));
    CHECK(sqlite3_step(touch) == SQLITE_DONE && !sqlite3_reset(touch));
}

static void recipe_close(void)
{
    CHECK(!sqlite3_finalize(insert) && !sqlite3_finalize(query) && !sqlite3_finalize(touch) &&
          !sqlite3_close(database));
}

const struct contender plain_recipe = {"recipe", recipe_open, recipe_set,
                                       NULL,     recipe_get,  recipe_close};

/* RocksDB with its defaults: a log, and no sync. */
static rocksdb_t *rocks;
static rocksdb_writeoptions_t *writing;
static rocksdb_readoptions_t *reading;
static char *rocks_error;

static void rocks_open(const char *directory)
{
    rocksdb_options_t *options = rocksdb_options_create();
    rocksdb_options_set_create_if_missing(options, 1);
    rocks = rocksdb_open(options, directory, &rocks_error);
    rocksdb_options_destroy(options);
    writing = rocksdb_writeoptions_create();
    reading = rocksdb_readoptions_create();
    CHECK(!rocks_error);
}

static void rocks_set(const char *key, const char *value, size_t size)
{
    rocksdb_put(rocks, writing, key, strlen(key), value, size, &rocks_error);
    CHECK(!rocks_error);
}

static void rocks_get(const char *key, const char *expected, size_t size)
{
    size_t found = 0;
    char *value = rocksdb_get(rocks, reading, key, strlen(key), &found, &rocks_error);
    CHECK(value && found == size && memcmp(value, expected, size) == 0);
    rocksdb_free(value);
}

static void rocks_close(void)
{
    rocksdb_close(rocks);
}

const struct contender rocksdb = {"rocksdb", rocks_open, rocks_set, NULL, rocks_get, rocks_close};

/* LMDB without sync, writing through its map, and with one read transaction that it renews. */
static MDB_env *environment;
static MDB_dbi table;
static MDB_txn *reader;

static void lmdb_open(const char *directory)
{
    CHECK(!mdb_env_create(&environment) && !mdb_env_set_mapsize(environment, (size_t)1 << 30));
    CHECK(!mdb_env_open(environment, directory, MDB_NOSYNC | MDB_WRITEMAP | MDB_NOTLS, 0644));
    CHECK(!mdb_txn_begin(environment, NULL, MDB_RDONLY, &reader) &&
          !mdb_dbi_open(reader, NULL, 0, &table));
    mdb_txn_reset(reader);
}

static void lmdb_set(const char *key, const char *value, size_t size)
{
    MDB_txn *writer;
    CHECK(!mdb_txn_begin(environment, NULL, 0, &writer));
    CHECK(!mdb_put(writer, table, &(MDB_val){strlen(key), (void *)key},
                   &(MDB_val){size, (void *)value}, 0));
    CHECK(!mdb_txn_commit(writer));
}

static void lmdb_get(const char *key, const char *expected, size_t size)
{
    MDB_val value;
    CHECK(!mdb_txn_renew(reader) &&
          !mdb_get(reader, table, &(MDB_val){strlen(key), (void *)key}, &value));
    CHECK(value.mv_size == size && memcmp(value.mv_data, expected, size) == 0);
    mdb_txn_reset(reader);
}

static void lmdb_close(void)
{
    mdb_txn_abort(reader);
    mdb_env_close(environment);
}

const struct contender lmdb = {"lmdb", lmdb_open, lmdb_set, NULL, lmdb_get, lmdb_close};

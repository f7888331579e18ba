/* Reading and writing the manifest's rows. */
#include <errno.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/hash.h"
#include "base/numbers.h"
#include "disk/sql.h"

/* SQLite never splits a short row, so rows of 2,100 bytes would leave each page half empty. Data
 * are therefore cut up: the first piece takes all that fills whole overflow pages, and no piece
 * leaves more than a sixth of a page on a leaf. Piece n of a node has the id node * 8 + n. */
enum {
    PIECES_PER_NODE = 8,
    PIECE_BYTES = 640,
    OVERFLOW_BYTES = PAGE_BYTES - 4
};

#define DATA_SIZE_LIMIT (256 * MIB)

static const char *const statement_texts[STATEMENT_COUNT] = {
    [PUT_NODE] = "INSERT OR REPLACE INTO nodes VALUES (?, ?)",
    [PUT_NAME] = "INSERT OR REPLACE INTO names VALUES (?, ?, ?, ?, ?)",
    [PUT_PIECE] = "INSERT OR REPLACE INTO data VALUES (?, ?, ?, ?)",
    [PUT_FACT] = "INSERT OR REPLACE INTO facts VALUES (?, ?)",
    [DELETE_NODE] = "DELETE FROM nodes WHERE id = ?",
    [DELETE_NAME] = "DELETE FROM names WHERE id = ?",
    [DELETE_PIECES] = "DELETE FROM data WHERE id BETWEEN ?1 AND ?1 + 7",
};

int manifest_prepare_rows(struct manifest *manifest)
{
    int result = 0;
    for (int i = 0; i < STATEMENT_COUNT && result == 0; i++)
        result = sql_prepare(manifest->db, statement_texts[i], &manifest->statements[i]);
    return result;
}

int manifest_prepare_reader(struct reader *reader)
{
    return sql_prepare(reader->db,
                       "SELECT checksum, size, bytes FROM data WHERE id >= ? ORDER BY id",
                       &reader->get_pieces);
}

static void bind_id(sqlite3_stmt *statement, int parameter, uint64_t id)
{
    sqlite3_bind_int64(statement, parameter, (int64_t)id);
}

static void bind_span(sqlite3_stmt *statement, int parameter, struct span span)
{
    sqlite3_bind_blob64(statement, parameter, span.bytes, span.size, SQLITE_STATIC);
}

static int run(sqlite3_stmt *statement)
{
    return sql_finish(statement, sqlite3_step(statement));
}

static uint64_t column_id(sqlite3_stmt *statement, int column)
{
    return (uint64_t)sqlite3_column_int64(statement, column);
}

/* False if SQLite had no memory to fetch it, which must not pass for an empty column. */
static bool column_span(sqlite3_stmt *statement, int column, struct span *span)
{
    const char *bytes = sqlite3_column_blob(statement, column);
    if (!bytes && sqlite3_errcode(sqlite3_db_handle(statement)) == SQLITE_NOMEM)
        return false;
    *span = (struct span){bytes ? bytes : "", (size_t)sqlite3_column_bytes(statement, column)};
    return true;
}

static int32_t name_checksum(const struct name_row *row)
{
    const uint64_t seed =
        row->id ^ (row->parent << 21 | row->parent >> 43) ^ (row->node << 42 | row->node >> 22);
    return (int32_t)hash_bytes(row->text.bytes, row->text.size, seed);
}

static uint64_t data_checksum(struct data_key key, const struct blob *data)
{
    return hash_bytes(data->bytes, data->size,
                      (key.node << 32 | key.node >> 32) ^ (uint64_t)key.written);
}

int manifest_put_fact(struct manifest *manifest, const char *name, const char *value)
{
    sqlite3_stmt *statement = manifest->statements[PUT_FACT];
    sqlite3_bind_text(statement, 1, name, -1, SQLITE_STATIC);
    sqlite3_bind_text(statement, 2, value, -1, SQLITE_STATIC);
    return run(statement);
}

int manifest_put_node(struct manifest *manifest, uint64_t id, struct span record)
{
    sqlite3_stmt *statement = manifest->statements[PUT_NODE];
    bind_id(statement, 1, id);
    bind_span(statement, 2, record);
    return run(statement);
}

int manifest_put_name(struct manifest *manifest, const struct name_row *row)
{
    sqlite3_stmt *statement = manifest->statements[PUT_NAME];
    bind_id(statement, 1, row->id);
    bind_id(statement, 2, row->parent);
    bind_id(statement, 3, row->node);
    bind_span(statement, 4, row->text);
    sqlite3_bind_int(statement, 5, name_checksum(row));
    return run(statement);
}

int manifest_put_data(struct manifest *manifest, struct data_key key, const struct blob *data)
{
    sqlite3_stmt *statement = manifest->statements[PUT_PIECE];
    struct span rest = blob_span(data);
    uint64_t id = key.node * PIECES_PER_NODE;
    int result;
    bind_id(statement, 2, data_checksum(key, data));
    bind_id(statement, 3, data->size);
    do {
        const size_t whole_pages = rest.size - rest.size % OVERFLOW_BYTES;
        const struct span piece = {rest.bytes, min_u64(rest.size, whole_pages + PIECE_BYTES)};
        bind_id(statement, 1, id++);
        bind_span(statement, 4, piece);
        result = run(statement);
        rest = span_skip(rest, piece.size);
        sqlite3_bind_null(statement, 2);
        sqlite3_bind_null(statement, 3);
    } while (result == 0 && rest.size > 0);
    return result;
}

static int delete_by_id(struct manifest *manifest, enum statement which, uint64_t id)
{
    bind_id(manifest->statements[which], 1, id);
    return run(manifest->statements[which]);
}

int manifest_delete_data(struct manifest *manifest, uint64_t node)
{
    return delete_by_id(manifest, DELETE_PIECES, node * PIECES_PER_NODE);
}

int manifest_delete_node(struct manifest *manifest, uint64_t id)
{
    const int result = delete_by_id(manifest, DELETE_NODE, id);
    return result < 0 ? result : manifest_delete_data(manifest, id);
}

int manifest_delete_name(struct manifest *manifest, uint64_t id)
{
    return delete_by_id(manifest, DELETE_NAME, id);
}

int manifest_delete_all(struct manifest *manifest)
{
    return sql_run(manifest->db, "DELETE FROM names; DELETE FROM nodes; DELETE FROM data");
}

static int next_piece(sqlite3_stmt *statement, struct span *piece)
{
    const int code = sqlite3_step(statement);
    if (code != SQLITE_ROW)
        return code == SQLITE_DONE ? -EBADMSG : sql_error(sqlite3_db_handle(statement), code);
    return column_span(statement, 2, piece) ? 0 : -ENOMEM;
}

/* The pieces' ids need no check, because a piece of another node would fail the checksum. */
static int read_pieces(sqlite3_stmt *statement, struct data_key key, struct blob **out)
{
    struct span piece = {"", 0};
    bind_id(statement, 1, key.node * PIECES_PER_NODE);
    int result = next_piece(statement, &piece);
    if (result < 0)
        return result;
    const uint64_t checksum = column_id(statement, 0);
    const uint64_t size = column_id(statement, 1);
    if (size > DATA_SIZE_LIMIT || size > piece.size + OVERFLOW_BYTES)
        return -EBADMSG;
    auto_release struct blob *data = blob_new(size);
    if (!data)
        return -ENOMEM;

    for (uint64_t filled = 0;;) {
        if (piece.size > size - filled || (piece.size == 0 && size > 0))
            return -EBADMSG;
        memcpy(data->bytes + filled, piece.bytes, piece.size);
        filled += piece.size;
        if (filled == size)
            break;
        if ((result = next_piece(statement, &piece)) < 0)
            return result;
    }
    if (data_checksum(key, data) != checksum)
        return -EBADMSG;
    *out = take(data);
    return 0;
}

/* Each reader has its own page cache. Taking the first free one, rather than each in turn, lets a
 * lone thread always find its pages cached. */
static struct reader *claim_reader(struct manifest *manifest, uint64_t spread)
{
    for (int i = 0; i < READER_COUNT; i++) {
        if (pthread_mutex_trylock(&manifest->readers[i].lock) == 0)
            return &manifest->readers[i];
    }
    struct reader *reader = &manifest->readers[spread % READER_COUNT];
    pthread_mutex_lock(&reader->lock);
    return reader;
}

int manifest_get_data(struct manifest *manifest, struct data_key key, struct blob **data)
{
    struct reader *reader = claim_reader(manifest, key.node);
    const int result = reader->get_pieces ? read_pieces(reader->get_pieces, key, data) : -EIO;
    sqlite3_reset(reader->get_pieces);
    pthread_mutex_unlock(&reader->lock);
    return result;
}

struct scan {
    const struct manifest_visitor *visitor;
    void *context;
};

static int visit_fact(const struct scan *scan, sqlite3_stmt *row)
{
    struct span name;
    struct span value;
    if (!column_span(row, 0, &name) || !column_span(row, 1, &value))
        return -ENOMEM;
    return scan->visitor->fact(scan->context, name, value);
}

static int visit_node(const struct scan *scan, sqlite3_stmt *row)
{
    struct span record;
    if (!column_span(row, 1, &record))
        return -ENOMEM;
    return scan->visitor->node(scan->context, column_id(row, 0), record);
}

static int visit_name(const struct scan *scan, sqlite3_stmt *row)
{
    struct name_row name = {
        .id = column_id(row, 0), .parent = column_id(row, 1), .node = column_id(row, 2)};
    if (!column_span(row, 3, &name.text))
        return -ENOMEM;
    name.intact = sqlite3_column_int64(row, 4) == name_checksum(&name);
    return scan->visitor->name(scan->context, &name);
}

static int scan_table(sqlite3 *db, const char *query, const struct scan *scan,
                      int (*visit)(const struct scan *, sqlite3_stmt *))
{
    auto_finalize sqlite3_stmt *statement = NULL;
    int result = sql_prepare(db, query, &statement);
    while (result == 0) {
        const int code = sqlite3_step(statement);
        if (code != SQLITE_ROW)
            return sql_finish(statement, code);
        result = visit(scan, statement);
    }
    return result;
}

int manifest_scan(struct manifest *manifest, const struct manifest_visitor *visitor, void *context)
{
    const struct scan scan = {visitor, context};
    int result = scan_table(manifest->db, "SELECT * FROM facts", &scan, visit_fact);
    if (result == 0)
        result = visitor->facts_end(context);
    if (result == 0)
        result = scan_table(manifest->db, "SELECT * FROM nodes ORDER BY id", &scan, visit_node);
    if (result == 0)
        result = scan_table(manifest->db, "SELECT * FROM names ORDER BY id", &scan, visit_name);
    return result;
}

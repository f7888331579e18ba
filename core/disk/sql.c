#include "disk/sql.h"

#include <errno.h>

int sql_error(sqlite3 *db, int code)
{
    if (code == SQLITE_OK || code == SQLITE_DONE || code == SQLITE_ROW)
        return 0;
    if (code == SQLITE_IOERR_NOMEM)
        return -ENOMEM;
    switch (code & 0xff) {
    case SQLITE_NOMEM:
        return -ENOMEM;
    case SQLITE_FULL:
        return -ENOSPC;
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return -EBUSY;
    case SQLITE_READONLY:
        return -EROFS;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    case SQLITE_CONSTRAINT:
    case SQLITE_ERROR: /* our statements are right, so the schema is not */
        return -EBADMSG;
    default:
        break;
    }
    const int cause = sqlite3_system_errno(db);
    if (cause == ENOSPC || cause == EDQUOT)
        return -ENOSPC;
    return (code & 0xff) == SQLITE_CANTOPEN && cause > 0 ? -cause : -EIO;
}

int sql_run(sqlite3 *db, const char *text)
{
    return sql_error(db, sqlite3_exec(db, text, NULL, NULL, NULL));
}

int sql_prepare(sqlite3 *db, const char *text, sqlite3_stmt **statement)
{
    return sql_error(db,
                     sqlite3_prepare_v3(db, text, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL));
}

int sql_finish(sqlite3_stmt *statement, int code)
{
    const int result = sql_error(sqlite3_db_handle(statement), code);
    sqlite3_reset(statement);
    return result;
}

int sql_number(sqlite3 *db, const char *text, int64_t *number)
{
    auto_finalize sqlite3_stmt *statement = NULL;
    const int result = sql_prepare(db, text, &statement);
    if (result < 0)
        return result;
    const int code = sqlite3_step(statement);
    *number = code == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    return sql_finish(statement, code);
}

int sql_size(sqlite3 *db, uint64_t *size)
{
    int64_t pages = 0;
    const int result = sql_number(db, "PRAGMA page_count", &pages);
    *size = (uint64_t)pages * PAGE_BYTES;
    return result;
}

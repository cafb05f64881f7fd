#include "history/database.h"

#include <glib.h>
#include <math.h>

#define APPLICATION_ID 1970168684 /* "uncl" */
#define SCHEMA_VERSION 1
#define BUSY_MILLISECONDS 2000

/* Times are Unix seconds. The feed of the daemon's own rows is ''. */
// clang-format off
static const char schema[] =
    "PRAGMA page_size = " G_STRINGIFY(HISTORY_PAGE_SIZE) "; PRAGMA auto_vacuum = FULL; BEGIN IMMEDIATE;"
    "CREATE TABLE events (since REAL, until REAL, feed TEXT, kind TEXT, ending TEXT, alarm INTEGER,"
    " channel INTEGER, worst REAL, unit TEXT, severity REAL, grade TEXT, message TEXT, capture TEXT,"
    " PRIMARY KEY (since, feed, kind));"
    "CREATE INDEX events_by_end ON events (until);"
    "CREATE TABLE minutes (since REAL, until REAL, feed TEXT, clipped_percent REAL,"
    " worst_clipped_percent REAL, damaged_percent REAL, severity REAL, peak_dbfs REAL, true_peak_dbtp REAL,"
    " loudness_lufs REAL, reduction_db REAL, PRIMARY KEY (since, feed)) WITHOUT ROWID;"
    "CREATE TABLE watched (since REAL, until REAL, feed TEXT, PRIMARY KEY (feed, since)) WITHOUT ROWID;"
    "PRAGMA application_id = " G_STRINGIFY(APPLICATION_ID) ";"
    "PRAGMA user_version = " G_STRINGIFY(SCHEMA_VERSION) "; COMMIT";
// clang-format on

bool database_check(sqlite3 *db, bool ok, failure *why)
{
    const int code = sqlite3_errcode(db);
    const int cause = code == SQLITE_CANTOPEN || code == SQLITE_IOERR ? sqlite3_system_errno(db) : 0;
    return ok || FAIL(why, "%s", cause ? g_strerror(cause) : sqlite3_errmsg(db));
}

double database_number(sqlite3 *db, const char *sql)
{
    sqlite3_stmt *query = NULL;
    const bool found = sqlite3_prepare_v2(db, sql, -1, &query, NULL) == SQLITE_OK &&
                       sqlite3_step(query) == SQLITE_ROW && sqlite3_column_type(query, 0) != SQLITE_NULL;
    const double number = found ? sqlite3_column_double(query, 0) : NAN;
    sqlite3_finalize(query);
    return number;
}

static bool check_schema(sqlite3 *db, bool writable, failure *why)
{
    const double tables = database_number(db, "SELECT count(*) FROM sqlite_master");
    if (!database_check(db, !isnan(tables), why)) {
        return false;
    }
    if (tables == 0 && writable) {
        return database_check(db, sqlite3_exec(db, schema, NULL, NULL, NULL) == SQLITE_OK, why);
    }
    if (database_number(db, "PRAGMA application_id") != APPLICATION_ID) {
        return FAIL(why, "it is not an unclip history");
    }
    const double version = database_number(db, "PRAGMA user_version");
    return version == SCHEMA_VERSION ||
           FAIL(why, "it is a history of version %.0f, and this unclip knows version %d", version,
                SCHEMA_VERSION);
}

sqlite3 *database_open(const char *path, bool writable, failure *why)
{
    const int mode = writable ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
    sqlite3 *db = NULL;
    const int result = sqlite3_open_v2(path, &db, mode | SQLITE_OPEN_URI, NULL);
    if (!database_check(db, result == SQLITE_OK, why) ||
        sqlite3_busy_timeout(db, BUSY_MILLISECONDS) != SQLITE_OK || !check_schema(db, writable, why)) {
        sqlite3_close(db);
        return NULL;
    }
    return db;
}

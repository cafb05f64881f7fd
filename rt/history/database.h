/* The history's SQLite file: its schema, and what reader and writer both do with it. */
#ifndef UNCLIP_HISTORY_DATABASE_H
#define UNCLIP_HISTORY_DATABASE_H

#include "common/failure.h"

#include <sqlite3.h>

/* The path of a history that all threads of this process share, and that ends with it. */
#define HISTORY_IN_MEMORY "file:/unclip?vfs=memdb"
/* How often what is under way is written. A crash loses that much. */
#define HISTORY_BEAT_SECONDS 5
#define HISTORY_PAGE_SIZE 4096

/* With `writable`, a missing or empty file gets the schema. Any other file is refused and left alone. */
sqlite3 *database_open(const char *path, bool writable, failure *why);

/* Puts the last error of `db` in `why`, unless `ok`. Returns `ok`. */
bool database_check(sqlite3 *db, bool ok, failure *why);

/* The one number that a query gives, or NaN. */
double database_number(sqlite3 *db, const char *sql);

#endif

#include "history/read.h"

#include "base/clock.h"
#include "history/database.h"

#include <glib.h>
#include <math.h>
#include <unistd.h>

#define MOST_ROWS 200000
#define DAY_SECONDS 86400

/* In the queries ?1 and ?2 are the span, ?3 the feed, ?4 the step, ?5 the most events, ?6 whether the daemon
 * still writes, and ?7 the latest onset. The names of columns become the keys. */
#define ISO(time) "strftime('%Y-%m-%dT%H:%M:%fZ', " time ", 'unixepoch')"
#define OVERLAPS "until >= ?1 AND since <= ?2"
#define EVENT_OVERLAPS "until >= ?1 AND since <= ?7"
#define OF_FEED "(?3 IS NULL OR feed = ?3)"
#define MEAN(value) "sum((" value ") * (until - since)) / sum(until - since)"

// clang-format off
static const char span_sql[] = "SELECT " ISO("?1") " AS 'from', " ISO("?2") " AS 'to', nullif(?4, 0) AS step_seconds";

static const char events_sql[] =
    "SELECT nullif(feed, '') AS feed, kind, " ISO("since") " AS onset, " ISO("until") " AS 'end',"
    " round(until - since, 3) AS seconds, coalesce(ending, iif(?6, 'ongoing', 'unknown')) AS ending,"
    " alarm, channel, round(worst, 3) AS worst, unit, round(severity, 2) AS severity, grade, message, capture"
    " FROM (SELECT *, row_number() OVER (PARTITION BY feed, kind"
    "  ORDER BY round(severity, 1) >= 2 DESC, alarm DESC, since DESC) AS rank"
    "  FROM events WHERE " EVENT_OVERLAPS " AND (feed = '' OR " OF_FEED "))"
    " WHERE ?5 = 0 OR rank <= ?5 ORDER BY since, feed, kind";

/* A feed that has nothing in the span belongs to it if it was there both before and after, or at the end. */
static const char feeds_sql[] =
    "SELECT feed AS name, sum(events) AS event_count FROM ("
    " SELECT feed, count(*) AS events FROM events WHERE " EVENT_OVERLAPS " GROUP BY feed UNION ALL"
    " SELECT feed, 0 FROM watched GROUP BY feed"
    "  HAVING min(since) <= ?2 AND max(until) >= min(?1, (SELECT max(until) - 60 FROM watched)))"
    " WHERE feed != '' AND " OF_FEED " GROUP BY feed ORDER BY feed";

static const char unknown_sql[] =
    "SELECT " ISO("after") " AS 'from', " ISO("since") " AS 'to', round(since - after, 3) AS seconds FROM ("
    " SELECT since, coalesce(max(until) OVER (ORDER BY since ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), ?1)"
    "  AS after"
    " FROM (SELECT since, until FROM watched WHERE feed = ?3 AND " OVERLAPS " UNION ALL SELECT ?2, ?2))"
    " WHERE since - after > 0.5";

static const char meters_sql[] =
    "SELECT feed, " ISO("CAST(since / ?4 AS INTEGER) * ?4") " AS time, round(sum(until - since), 1) AS seconds,"
    " round(" MEAN("clipped_percent") ", 5) AS clipped_percent,"
    " round(max(worst_clipped_percent), 4) AS worst_clipped_percent,"
    " round(" MEAN("damaged_percent") ", 5) AS damaged_percent, round(max(severity), 2) AS severity,"
    " round(max(peak_dbfs), 2) AS peak_dbfs, round(max(true_peak_dbtp), 2) AS true_peak_dbtp,"
    " round(10 * log10(" MEAN("coalesce(pow(10, loudness_lufs / 10), 0)") "), 2) AS loudness_lufs,"
    " round(max(reduction_db), 2) AS reduction_db"
    " FROM minutes WHERE since > ?1 - 61 AND " OVERLAPS " AND " OF_FEED
    " GROUP BY feed, CAST(since / ?4 AS INTEGER) ORDER BY feed, min(since)";
// clang-format on

typedef struct {
    sqlite3 *db;
    history_query query;
    bool is_live;
    double asked_to; /* events are written at once, so they may be newer than the span's end */
    size_t rows;
    failure *why;
    bool failed;
} reader;

static json_t *column_json(sqlite3_stmt *row, int column)
{
    const int type = sqlite3_column_type(row, column);
    json_t *value = type == SQLITE_INTEGER ? json_integer(sqlite3_column_int64(row, column))
                    : type == SQLITE_FLOAT ? json_real(sqlite3_column_double(row, column))
                                           : json_string((const char *)sqlite3_column_text(row, column));
    return value ? value : json_null();
}

/* An array with an object for each row. After a failure it is empty. */
static json_t *select_rows(reader *r, const char *sql, const char *feed)
{
    json_t *rows = json_array();
    sqlite3_stmt *row = NULL;
    if (r->failed) {
        return rows;
    }
    int result = sqlite3_prepare_v2(r->db, sql, -1, &row, NULL);
    if (result == SQLITE_OK) {
        sqlite3_bind_double(row, 1, r->query.from);
        sqlite3_bind_double(row, 2, r->query.to);
        sqlite3_bind_text(row, 3, feed, -1, SQLITE_STATIC);
        sqlite3_bind_int64(row, 4, r->query.step);
        sqlite3_bind_int64(row, 5, r->query.most_events);
        sqlite3_bind_int(row, 6, r->is_live);
        sqlite3_bind_double(row, 7, r->asked_to);
    }
    while (row && (result = sqlite3_step(row)) == SQLITE_ROW && r->rows++ < MOST_ROWS) {
        json_t *object = json_object();
        for (int column = 0; column < sqlite3_column_count(row); column++) {
            json_object_set_new(object, sqlite3_column_name(row, column), column_json(row, column));
        }
        json_array_append_new(rows, object);
    }
    r->failed = !database_check(r->db, result == SQLITE_DONE, r->why);
    if (r->rows > MOST_ROWS) {
        failure_set(r->why, "this span has more than %d rows; ask for a shorter one, or for one feed",
                    MOST_ROWS);
    }
    sqlite3_finalize(row);
    return rows;
}

/* The quota of captures may have deleted its files since. */
static void find_capture(json_t *event)
{
    const char *stem = json_string_value(json_object_get(event, "capture"));
    g_autofree char *folder = stem ? g_path_get_dirname(stem) : NULL;
    json_object_set_new(event, "capture_dir", folder ? json_string(folder) : json_null());
    static const char *const versions[][2] = {{"capture_before", "-before.wav"},
                                              {"capture_after", "-after.wav"}};
    for (size_t i = 0; i < LENGTH(versions); i++) {
        g_autofree char *path = stem ? g_strconcat(stem, versions[i][1], NULL) : NULL;
        g_autofree char *name = path && access(path, F_OK) == 0 ? g_path_get_basename(path) : NULL;
        json_object_set_new(event, versions[i][0], name ? json_string(name) : json_null());
    }
    json_object_del(event, "capture");
}

static json_t *read_events(reader *r)
{
    json_t *events = select_rows(r, events_sql, r->query.feed);
    for (size_t i = 0; i < json_array_size(events); i++) {
        json_t *event = json_array_get(events, i);
        json_object_set_new(event, "alarm",
                            json_boolean(json_integer_value(json_object_get(event, "alarm"))));
        find_capture(event);
    }
    return events;
}

static json_t *read_feeds(reader *r)
{
    json_t *feeds = select_rows(r, feeds_sql, r->query.feed);
    json_t *meters = r->query.step ? select_rows(r, meters_sql, r->query.feed) : NULL;
    for (size_t i = 0; i < json_array_size(feeds); i++) {
        json_t *feed = json_array_get(feeds, i);
        const json_t *name = json_object_get(feed, "name");
        json_t *unknown = select_rows(r, unknown_sql, json_string_value(name));
        double seconds = 0;
        for (size_t gap = 0; gap < json_array_size(unknown); gap++) {
            seconds += json_number_value(json_object_get(json_array_get(unknown, gap), "seconds"));
        }
        const double watched = fmax(r->query.to - r->query.from - seconds, 0);
        json_object_set_new(feed, "watched_seconds", json_real(round(10 * watched) / 10));
        json_object_set_new(feed, "unknown_seconds", json_real(round(10 * seconds) / 10));
        json_object_set_new(feed, "unknown", unknown);
        json_t *own = meters ? json_array() : NULL;
        for (size_t m = 0; m < json_array_size(meters); m++) {
            json_t *step = json_array_get(meters, m);
            if (json_equal(json_object_get(step, "feed"), name)) {
                json_object_del(step, "feed");
                json_array_append(own, step);
            }
        }
        json_object_set_new(feed, "meters", own);
    }
    json_decref(meters);
    return feeds;
}

/* The span ends in the present at the latest. While the daemon writes, it ends with the last write, since the
 * seconds after that are neither known nor lost. */
static void settle_span(reader *r)
{
    const double now = unix_seconds();
    const double newest = database_number(r->db, "SELECT max(until) FROM watched");
    history_query *q = &r->query;
    r->is_live = newest > now - 2 * HISTORY_BEAT_SECONDS;
    q->to = fmin(q->to, r->is_live ? newest : now);
    if (isnan(q->from)) {
        q->from =
            fmax(fmin(q->to, newest) - DAY_SECONDS, database_number(r->db, "SELECT min(since) FROM watched"));
    }
    q->from = fmin(q->from, q->to);
}

json_t *history_read(const char *path, const history_query *query, failure *why)
{
    reader r = {.db = database_open(path, false, why), .query = *query, .asked_to = query->to, .why = why};
    if (!r.db) {
        return NULL;
    }
    /* One transaction, so that all parts tell of the same moment. */
    sqlite3_exec(r.db, "BEGIN", NULL, NULL, NULL);
    settle_span(&r);
    json_t *span = select_rows(&r, span_sql, NULL);
    json_t *report = json_incref(json_array_get(span, 0));
    json_decref(span);
    json_object_set_new(report, "unknown", select_rows(&r, unknown_sql, ""));
    json_object_set_new(report, "events", read_events(&r));
    json_object_set_new(report, "feeds", read_feeds(&r));
    sqlite3_close(r.db);
    if (r.failed) {
        json_decref(report);
        return NULL;
    }
    return report;
}

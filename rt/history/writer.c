#include "history/writer.h"

#include "common/log.h"
#include "common/thread.h"

#include <math.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_NUMBERS = 8,
    MOST_TEXTS = 7,
    MOST_WAITING_ROWS = 8192,
    MOST_RETRIED_ROWS = 2048,
    STOP_POLLS = 300,
    STOP_POLL_US = 10000
};

/* Of the quota. The rest is for the write-ahead log, and for the rows of one commit. */
#define DATABASE_SHARE 0.7
#define LOG_SHARE 0.1
#define MOST_LOG_PAGES 1000
/* The part of the recorded time that goes in one step of pruning. */
#define PRUNED_SHARE 0.02

typedef enum {
    TABLE_EVENTS,
    TABLE_MINUTES,
    TABLE_WATCHED,
    TABLE_COUNT
} table;

/* ?1 and ?2 are the span, ?11 on the numbers, and ?21 on the texts. */
static const char *const inserts[TABLE_COUNT] = {
    [TABLE_EVENTS] = ("REPLACE INTO events VALUES (?1, ?2, ?21, ?22, ?23, ?11, nullif(?12, 0), ?13, ?24, "
                      "?14, ?25, ?26, ?27)"),
    [TABLE_MINUTES] = "REPLACE INTO minutes VALUES (?1, ?2, ?21, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18)",
    [TABLE_WATCHED] = "REPLACE INTO watched SELECT ?1, ?2, ?21 WHERE ?1 <= ?2"};

typedef struct {
    table table;
    bool is_retried; /* nothing later will replace it, so it is worth keeping through a failure */
    history_span span;
    double numbers[MOST_NUMBERS];
    const char *texts[MOST_TEXTS];
} row_values;

typedef struct row {
    struct row *next;
    row_values values;
    char storage[];
} row;

typedef struct {
    row *first, *last;
    size_t count;
    double lost_until; /* the newest time in a row that was dropped */
} row_list;

struct history_writer {
    row_list added; /* the caller's own */
    sem_t wake;
    pthread_mutex_t lock; /* for the four below; never held across the disk */
    row_list committed;
    double quota_bytes;
    bool stopping;
    failure trouble;

    /* The thread's own */
    row_list writing;
    sqlite3 *db;
    double quota_pages;
    char path[];
};

static atomic_int running_writers;

static void append(row_list *list, row *r, size_t most)
{
    if (list->count >= most) {
        list->lost_until = fmax(list->lost_until, r->values.span.until);
        free(r);
        return;
    }
    r->next = NULL;
    *(list->count++ ? &list->last->next : &list->first) = r;
    list->last = r;
}

static void move_rows(row_list *to, row_list *from)
{
    for (row *r = from->first, *next = NULL; r; r = next) {
        next = r->next;
        append(to, r, MOST_WAITING_ROWS);
    }
    to->lost_until = fmax(to->lost_until, from->lost_until);
    *from = (row_list){0};
}

/* The thread */

static bool execute(sqlite3 *db, const char *sql)
{
    return sqlite3_exec(db, sql, NULL, NULL, NULL) == SQLITE_OK;
}

/* SQLite's own checkpoints give way to readers, so that the log would grow while one keeps reading. */
static int bound_log(void *context, sqlite3 *db, const char *name, int pages)
{
    const history_writer *w = context;
    if (pages > fmin(w->quota_pages * LOG_SHARE, MOST_LOG_PAGES)) {
        sqlite3_wal_checkpoint_v2(db, name, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    }
    return SQLITE_OK;
}

static bool open_database(history_writer *w, failure *why)
{
    w->db = database_open(w->path, true, why);
    if (!w->db) {
        return false;
    }
    sqlite3_wal_hook(w->db, bound_log, w);
    /* A reader who may not write in the folder needs the log's files to be there. */
    sqlite3_file_control(w->db, NULL, SQLITE_FCNTL_PERSIST_WAL, &(int){1});
    return database_check(w->db,
                          execute(w->db, "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                                         "PRAGMA journal_size_limit = 0; PRAGMA cache_size = -512;"
                                         "UPDATE events SET ending = 'unknown' WHERE ending IS NULL"),
                          why);
}

static bool insert(sqlite3_stmt *statement, const row_values *v, double lost_until)
{
    /* Time from which rows are missing does not count as watched. */
    sqlite3_bind_double(statement, 1,
                        v->table == TABLE_WATCHED ? fmax(v->span.since, lost_until) : v->span.since);
    sqlite3_bind_double(statement, 2, v->span.until);
    for (int i = 0; i < MOST_NUMBERS; i++) {
        sqlite3_bind_double(statement, 11 + i, v->numbers[i]);
    }
    for (int i = 0; i < MOST_TEXTS; i++) {
        sqlite3_bind_text(statement, 21 + i, v->texts[i], -1, SQLITE_STATIC);
    }
    sqlite3_step(statement);
    return sqlite3_reset(statement) == SQLITE_OK;
}

static bool insert_all(history_writer *w)
{
    bool ok = true;
    for (table t = 0; ok && t < TABLE_COUNT; t++) {
        sqlite3_stmt *statement = NULL;
        ok = sqlite3_prepare_v2(w->db, inserts[t], -1, &statement, NULL) == SQLITE_OK;
        for (const row *r = w->writing.first; ok && r; r = r->next) {
            ok = r->values.table != t || insert(statement, &r->values, w->writing.lost_until);
        }
        sqlite3_finalize(statement);
    }
    return ok;
}

static bool prune(history_writer *w, double newest)
{
    bool ok = true;
    while (ok && database_number(w->db, "PRAGMA page_count") > w->quota_pages * DATABASE_SHARE) {
        const double oldest = fmin(database_number(w->db, "SELECT min(until) FROM events"),
                                   fmin(database_number(w->db, "SELECT min(since) FROM minutes"),
                                        database_number(w->db, "SELECT min(until) FROM watched")));
        if (isnan(oldest)) {
            break;
        }
        const double cut = ceil(oldest + fmax(PRUNED_SHARE * (newest - oldest), 1));
        char sql[512];
        text_format(sql, sizeof sql,
                    "BEGIN; DELETE FROM events WHERE until < %.0f; DELETE FROM minutes WHERE since < %.0f;"
                    "DELETE FROM watched WHERE until <= %.0f;"
                    "UPDATE OR REPLACE watched SET since = %.0f WHERE since < %.0f; COMMIT",
                    cut, cut, cut, cut, cut);
        ok = execute(w->db, sql);
        w->writing.lost_until = fmax(w->writing.lost_until, fmin(cut, newest));
    }
    return ok;
}

static void close_database(history_writer *w)
{
    sqlite3_close(w->db);
    w->db = NULL;
}

static bool try_writing(history_writer *w, failure *why)
{
    const bool written =
        (w->db || open_database(w, why)) &&
        database_check(w->db,
                       execute(w->db, "BEGIN IMMEDIATE") && insert_all(w) && execute(w->db, "COMMIT") &&
                           prune(w, w->writing.last->values.span.until),
                       why);
    if (!written) {
        close_database(w);
    }
    return written;
}

static void write_rows(history_writer *w)
{
    int moved = 0;
    if (w->db && sqlite3_file_control(w->db, NULL, SQLITE_FCNTL_HAS_MOVED, &moved) == SQLITE_OK && moved) {
        close_database(w);
        w->writing.lost_until = w->writing.last->values.span.until;
    }
    /* Closing empties the write-ahead log, which on a full disk makes room for a second try. */
    failure why;
    const bool written = (w->db && try_writing(w, &why)) || try_writing(w, &why);
    if (!written && !w->trouble.text[0]) {
        log_warning(NULL, "cannot write the history %s: %s; all else goes on", w->path, why.text);
    } else if (written && w->trouble.text[0]) {
        log_info(NULL, "the history %s is written again", w->path);
    }
    pthread_mutex_lock(&w->lock);
    w->trouble = written ? (failure){0} : why;
    pthread_mutex_unlock(&w->lock);

    row_list kept = {.lost_until = w->writing.lost_until};
    for (row *r = w->writing.first, *next = NULL; r; r = next) {
        next = r->next;
        if (written) {
            free(r);
        } else {
            append(&kept, r, r->values.is_retried ? MOST_RETRIED_ROWS : 0);
        }
    }
    w->writing = kept;
}

static void free_writer(history_writer *w)
{
    for (row *r = w->writing.first, *next = NULL; r; r = next) {
        next = r->next;
        free(r);
    }
    close_database(w);
    sem_destroy(&w->wake);
    pthread_mutex_destroy(&w->lock);
    free(w);
    running_writers--;
}

static void *run(void *context)
{
    history_writer *w = context;
    for (bool stopping = false; !stopping;) {
        sem_wait(&w->wake);
        pthread_mutex_lock(&w->lock);
        move_rows(&w->writing, &w->committed);
        w->quota_pages = w->quota_bytes / HISTORY_PAGE_SIZE;
        stopping = w->stopping;
        pthread_mutex_unlock(&w->lock);
        if (w->writing.count > 0) {
            write_rows(w);
        }
    }
    free_writer(w);
    return NULL;
}

/* The caller's side */

history_writer *history_start(const char *path, double since, failure *why)
{
    const size_t size = strlen(path) + 1;
    history_writer *w = calloc(1, sizeof *w + size);
    if (!w) {
        failure_set(why, "out of memory");
        return NULL;
    }
    memcpy(w->path, path, size);
    w->quota_bytes = INFINITY;
    w->writing.lost_until = since;
    sem_init(&w->wake, 0, 0);
    pthread_mutex_init(&w->lock, NULL);
    running_writers++;
    pthread_t thread;
    if (!thread_start(&thread, "unclip-history", run, w, why)) {
        free_writer(w);
        return NULL;
    }
    pthread_detach(thread);
    return w;
}

failure history_trouble(history_writer *w)
{
    pthread_mutex_lock(&w->lock);
    const failure trouble = w->trouble;
    pthread_mutex_unlock(&w->lock);
    return trouble;
}

void history_commit(history_writer *w, double quota_mb)
{
    if (w && w->added.count > 0) {
        pthread_mutex_lock(&w->lock);
        move_rows(&w->committed, &w->added);
        w->quota_bytes = quota_mb * 1e6;
        pthread_mutex_unlock(&w->lock);
        sem_post(&w->wake);
    }
}

void history_stop(history_writer *w)
{
    if (w) {
        pthread_mutex_lock(&w->lock);
        move_rows(&w->committed, &w->added);
        w->stopping = true;
        sem_post(&w->wake);
        pthread_mutex_unlock(&w->lock);
    }
}

bool history_wait_for_writers(void)
{
    for (int poll = 0; running_writers > 0 && poll < STOP_POLLS; poll++) {
        usleep(STOP_POLL_US);
    }
    return running_writers == 0;
}

static void add(history_writer *w, row_values values)
{
    if (!w) {
        return;
    }
    size_t size = sizeof(row);
    for (size_t i = 0; i < MOST_TEXTS; i++) {
        size += values.texts[i] ? strlen(values.texts[i]) + 1 : 0;
    }
    row *r = malloc(size);
    if (!r) {
        w->added.lost_until = values.span.until;
        return;
    }
    r->values = values;
    char *end = r->storage;
    for (size_t i = 0; i < MOST_TEXTS; i++) {
        if (values.texts[i]) {
            r->values.texts[i] = end;
            end = stpcpy(end, values.texts[i]) + 1;
        }
    }
    append(&w->added, r, MOST_WAITING_ROWS);
}

void history_add_event(history_writer *w, const char *feed, const history_event *e)
{
    add(w, (row_values){TABLE_EVENTS,
                        e->ending != NULL,
                        e->span,
                        {e->alarm, e->channel, e->worst, e->severity},
                        {feed, e->kind, e->ending, e->unit, e->grade, e->message, e->capture}});
}

void history_add_minute(history_writer *w, const char *feed, const history_minute *m)
{
    add(w, (row_values){TABLE_MINUTES,
                        false,
                        m->span,
                        {m->clipped_percent, m->worst_clipped_percent, m->damaged_percent, m->severity,
                         m->peak_dbfs, m->true_peak_dbtp, m->loudness_lufs, m->reduction_db},
                        {feed}});
}

void history_add_watched(history_writer *w, const char *feed, history_span span)
{
    add(w, (row_values){.table = TABLE_WATCHED, .span = span, .texts = {feed}});
}

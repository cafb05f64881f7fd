#include "remote/http_disk.h"

#include "base/clock.h"
#include "common/values.h"
#include "history/read.h"
#include "monitor/capture.h"

#include <fcntl.h>
#include <glib.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#define CAPTURES "/captures/"
#define DAY_SECONDS 86400.0
#define LONGEST_SPAN_DAYS 366
#define LATEST_TIME 1e11

enum {
    THREADS = 2,
    MOST_STEPS = 144,
    MOST_EVENTS_OF_A_FEED = 100
};

struct disk_job {
    http_answer (*work)(const disk_job *job);
    char *path, *from, *to, *feed; /* NULL where there is none */
    http_answer answer;
    atomic_bool done, unwanted;
};

http_answer http_answer_text(unsigned status, const char *type, const char *body)
{
    char *copy = body ? strdup(body) : NULL;
    struct MHD_Response *response =
        copy ? MHD_create_response_from_buffer(strlen(copy), copy, MHD_RESPMEM_MUST_FREE) : NULL;
    if (!response) {
        free(copy);
    }
    return (http_answer){status, type, response};
}

static bool read_span(const disk_job *job, history_query *query, failure *why)
{
    query->to = unix_seconds();
    if (job->to && !parse_number("to", job->to, "s", 0, LATEST_TIME, &query->to, why)) {
        return false;
    }
    query->from = query->to - DAY_SECONDS;
    if (job->from && !parse_number("from", job->from, "s", 0, LATEST_TIME, &query->from, why)) {
        return false;
    }
    const double span = query->to - query->from;
    query->step = 60 * (unsigned)fmax(ceil(round(span) / 60 / MOST_STEPS), 1);
    return (span > 0 && span <= LONGEST_SPAN_DAYS * DAY_SECONDS) ||
           FAIL(why, "from must be before to, by at most %d days", LONGEST_SPAN_DAYS);
}

static http_answer read_history(const disk_job *job)
{
    history_query query = {.feed = job->feed, .most_events = MOST_EVENTS_OF_A_FEED};
    failure why;
    if (!read_span(job, &query, &why)) {
        text_make_printable(why.text);
        return http_answer_text(MHD_HTTP_BAD_REQUEST, PLAIN_TEXT, why.text);
    }
    json_t *history = history_read(job->path, &query, &why);
    if (!history) {
        return http_answer_text(MHD_HTTP_SERVICE_UNAVAILABLE, PLAIN_TEXT, why.text);
    }
    json_t *events = json_object_get(history, "events");
    for (size_t i = 0; i < json_array_size(events); i++) {
        json_object_del(json_array_get(events, i), "capture_dir");
    }
    char *text = json_dumps(history, JSON_COMPACT | JSON_REAL_PRECISION(10));
    const http_answer answer = http_answer_text(MHD_HTTP_OK, JSON_TEXT, text);
    free(text);
    json_decref(history);
    return answer;
}

static http_answer open_capture(const disk_job *job)
{
    const int file = job->path ? open(job->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC) : -1;
    struct stat facts;
    if (file >= 0 && fstat(file, &facts) == 0 && S_ISREG(facts.st_mode) && fcntl(file, F_SETFL, 0) == 0) {
        /* The main loop sends the file, and should find it in the kernel's cache. */
        char block[1 << 16];
        while (!job->unwanted && read(file, block, sizeof block) > 0) {
        }
        struct MHD_Response *response = MHD_create_response_from_fd64((uint64_t)facts.st_size, file);
        if (response) {
            return (http_answer){MHD_HTTP_OK, "audio/wav", response};
        }
    }
    if (file >= 0) {
        close(file);
    }
    return http_answer_text(MHD_HTTP_NOT_FOUND, PLAIN_TEXT,
                            "There is no such capture. Old ones make room for new.\n");
}

static void clear(void *context)
{
    disk_job *job = context;
    if (job->answer.response) {
        MHD_destroy_response(job->answer.response);
    }
    g_free(job->path);
    g_free(job->from);
    g_free(job->to);
    g_free(job->feed);
}

static void run(void *context, void *unused)
{
    (void)unused;
    disk_job *job = context;
    if (!job->unwanted) {
        job->answer = job->work(job);
    }
    job->done = true;
    g_atomic_rc_box_release_full(job, clear);
}

static char *argument(struct MHD_Connection *connection, const char *name)
{
    return g_strdup(MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name));
}

bool disk_has_path(const char *path)
{
    return g_str_has_prefix(path, CAPTURES) || strcmp(path, "/history.json") == 0;
}

disk_job *disk_job_start(const station *s, struct MHD_Connection *connection, const char *path)
{
    const bool is_capture = g_str_has_prefix(path, CAPTURES);
    disk_job *job = g_atomic_rc_box_new0(disk_job);
    job->work = is_capture ? open_capture : read_history;
    if (!is_capture) {
        job->path = g_strdup(s->monitor.history_path);
        job->from = argument(connection, "from");
        job->to = argument(connection, "to");
        job->feed = argument(connection, "feed");
    } else if (*s->config->capture_folder && capture_is_own_name(path + strlen(CAPTURES))) {
        job->path = g_build_filename(s->config->capture_folder, path + strlen(CAPTURES), NULL);
    }
    /* The pool outlives the servers, since freeing it would wait for the disk. */
    static GThreadPool *pool;
    pool = pool ? pool : g_thread_pool_new(run, NULL, THREADS, FALSE, NULL);
    g_thread_pool_push(pool, g_atomic_rc_box_acquire(job), NULL);
    return job;
}

bool disk_job_take(disk_job *job, http_answer *answer)
{
    if (!job->done) {
        return false;
    }
    *answer = job->answer;
    job->answer.response = NULL;
    return true;
}

void disk_job_release(disk_job *job)
{
    job->unwanted = true;
    g_atomic_rc_box_release_full(job, clear);
}

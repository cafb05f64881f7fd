#include "history/read.h"
#include "history/writer.h"

#include "testing.h"

#include <glib.h>
#include <glib/gstdio.h>
#include <math.h>
#include <signal.h>
#include <sys/resource.h>

#define START 1600000020.0 /* a whole minute */
#define LARGE_QUOTA_MB 100

static char *folder;
static char path[4096];

static int make_folder(void **state)
{
    (void)state;
    folder = g_dir_make_tmp("unclip-history-XXXXXX", NULL);
    text_format(path, sizeof path, "%s/history.db", folder);
    return folder ? 0 : -1;
}

/* Returns the bytes that the files took. */
static double measure_files(bool deleting)
{
    double bytes = 0;
    for (const char *const *suffix = (const char *[]){"", "-wal", "-shm", NULL}; *suffix; suffix++) {
        g_autofree char *name = g_strconcat(path, *suffix, NULL);
        GStatBuf facts;
        bytes += g_stat(name, &facts) == 0 ? (double)facts.st_size : 0;
        if (deleting) {
            g_remove(name);
        }
    }
    return bytes;
}

static int remove_folder(void **state)
{
    (void)state;
    measure_files(true);
    const int status = g_rmdir(folder);
    g_free(folder);
    return status;
}

static history_writer *start(void)
{
    failure why;
    history_writer *w = history_start(path, 0, &why);
    assert_non_null(w);
    return w;
}

static void stop(history_writer *w)
{
    history_stop(w);
    while (!history_wait_for_writers()) {
    }
}

static void add_event(history_writer *w, const char *feed, double since, const char *ending)
{
    history_add_event(w, feed,
                      &(history_event){.span = {START + since, START + since + 5},
                                       .kind = "silence",
                                       .ending = ending,
                                       .alarm = true,
                                       .severity = NAN});
}

static json_t *report(double from, double to, unsigned step, unsigned most_events)
{
    failure why;
    return history_read(path, &(history_query){START + from, START + to, NULL, step, most_events}, &why);
}

static const json_t *item(const json_t *object, const char *list, size_t index, const char *key)
{
    return json_object_get(json_array_get(json_object_get(object, list), index), key);
}

/* Commits, and waits until the feed "a" is on the disk up to `until`. */
static void watch_until(history_writer *w, double until, double quota_mb)
{
    history_add_watched(w, "a", (history_span){START, START + until});
    history_commit(w, quota_mb);
    for (double written = 0; written != START + until; g_usleep(2000)) {
        failure why;
        sqlite3 *db = database_open(path, false, &why);
        written = db ? database_number(db, "SELECT max(until) FROM watched") : 0;
        sqlite3_close(db);
    }
}

TEST(minutes_add_up_by_their_length_and_gaps_are_unknown)
{
    history_writer *w = start();
    history_add_watched(w, "a", (history_span){START, START + 70});
    history_add_watched(w, "a", (history_span){START, START + 80});
    history_add_watched(w, "a", (history_span){START + 200, START + 290});
    history_add_minute(w, "a", &(history_minute){{START, START + 60}, 1, 5, .loudness_lufs = -20});
    history_add_minute(w, "a", &(history_minute){{START + 60, START + 80}, 9, 73, .loudness_lufs = NAN});
    stop(w);
    json_t *found = report(0, 300, 3600, 0);
    const json_t *feed = json_array_get(json_object_get(found, "feeds"), 0);
    assert_true(json_number_value(json_object_get(feed, "unknown_seconds")) == 130);
    assert_string_equal(json_string_value(item(feed, "unknown", 0, "from")), "2020-09-13T12:28:20.000Z");
    assert_true(json_number_value(item(feed, "meters", 0, "clipped_percent")) == 3);
    assert_true(json_number_value(item(feed, "meters", 0, "worst_clipped_percent")) == 73);
    assert_true(json_number_value(item(feed, "meters", 0, "loudness_lufs")) == -21.25);
    json_decref(found);
    found = report(100, 150, 0, 0);
    assert_true(json_number_value(item(found, "feeds", 0, "unknown_seconds")) == 50);
    json_decref(found);
    measure_files(true);
}

TEST(one_busy_feed_does_not_push_the_events_of_another_away)
{
    history_writer *w = start();
    add_event(w, "quiet", 0, NULL);
    for (int i = 1; i < 100; i++) {
        add_event(w, "busy", i, "cleared");
    }
    stop(w);
    json_t *found = report(0, 300, 0, 3);
    assert_int_equal(json_array_size(json_object_get(found, "events")), 4);
    assert_string_equal(json_string_value(item(found, "events", 0, "feed")), "quiet");
    assert_string_equal(json_string_value(item(found, "events", 0, "ending")), "unknown");
    assert_int_equal(json_integer_value(item(found, "feeds", 0, "event_count")), 99);
    json_decref(found);
    measure_files(true);
}

TEST(a_day_of_clipped_songs_hides_neither_dead_air_nor_a_bad_remote)
{
    history_writer *w = start();
    add_event(w, "a", 0, "cleared");
    for (int i = 1; i < 100; i++) {
        history_add_event(w, "a",
                          &(history_event){.span = {START + i, START + i},
                                           .kind = "clipping",
                                           .alarm = i > 1,
                                           .severity = i > 1 ? 0.5 : 3.5});
    }
    stop(w);
    json_t *found = report(0, 300, 0, 3);
    assert_int_equal(json_array_size(json_object_get(found, "events")), 4);
    assert_string_equal(json_string_value(item(found, "events", 0, "kind")), "silence");
    assert_true(json_number_value(item(found, "events", 1, "severity")) == 3.5);
    json_decref(found);
    measure_files(true);
}

TEST(the_files_stay_within_the_quota_and_what_was_deleted_is_unknown)
{
    history_writer *w = start();
    const int minutes = 30000;
    for (int minute = 1; minute <= minutes; minute++) {
        const double until = START + 60 * minute;
        history_add_minute(
            w, "a", &(history_minute){{until - 60, until}, 0.1, 0.2, 0.3, 0.4, -0.5, -0.6, -20.7, 0.8});
        add_event(w, "a", 60 * minute - 30, "cleared");
        if (minute % 150 == 0) {
            watch_until(w, 60 * minute, 1);
            assert_true(measure_files(false) <= 1e6);
        }
    }
    stop(w);
    assert_true(measure_files(false) > 0.5e6);
    json_t *found = report(0, 60 * minutes, 0, 0);
    const double kept = json_number_value(item(found, "feeds", 0, "watched_seconds")) / 60;
    assert_true(kept > 2000 && kept < minutes / 2.0);
    assert_true(fabs((double)json_array_size(json_object_get(found, "events")) - kept) <= 1);
    json_decref(found);
    measure_files(true);
}

TEST(a_full_disk_costs_the_meters_of_its_time_and_no_finished_event)
{
    history_writer *w = start();
    watch_until(w, 10, LARGE_QUOTA_MB);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, before.rlim_max});
    add_event(w, "a", 20, "cleared");
    history_add_watched(w, "a", (history_span){START, START + 50});
    history_commit(w, LARGE_QUOTA_MB);
    while (!history_trouble(w).text[0]) {
        g_usleep(2000);
    }
    setrlimit(RLIMIT_FSIZE, &before);
    watch_until(w, 100, LARGE_QUOTA_MB);
    stop(w);
    json_t *found = report(0, 100, 0, 0);
    assert_true(json_number_value(item(found, "feeds", 0, "unknown_seconds")) == 40);
    assert_string_equal(json_string_value(item(found, "events", 0, "ending")), "cleared");
    json_decref(found);
    measure_files(true);
}

TEST(a_log_that_cannot_grow_is_emptied_and_costs_nothing)
{
    history_writer *w = start();
    watch_until(w, 10, LARGE_QUOTA_MB);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){16UL * HISTORY_PAGE_SIZE, before.rlim_max});
    bool troubled = false;
    for (int seconds = 11; seconds <= 50 && !troubled; seconds++) {
        history_add_watched(w, "a", (history_span){START, START + seconds});
        history_commit(w, LARGE_QUOTA_MB);
        g_usleep(5000);
        troubled = history_trouble(w).text[0];
    }
    stop(w);
    setrlimit(RLIMIT_FSIZE, &before);
    json_t *found = report(0, 50, 0, 0);
    assert_true(!troubled && json_number_value(item(found, "feeds", 0, "watched_seconds")) == 50);
    json_decref(found);
    measure_files(true);
}

TEST(a_history_that_is_deleted_starts_anew)
{
    history_writer *w = start();
    watch_until(w, 10, LARGE_QUOTA_MB);
    measure_files(true);
    history_add_watched(w, "a", (history_span){START, START + 50});
    history_commit(w, LARGE_QUOTA_MB);
    while (measure_files(false) == 0) {
        g_usleep(2000);
    }
    watch_until(w, 100, LARGE_QUOTA_MB);
    stop(w);
    json_t *found = report(0, 100, 0, 0);
    assert_true(json_number_value(item(found, "feeds", 0, "unknown_seconds")) == 50);
    json_decref(found);
    measure_files(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(minutes_add_up_by_their_length_and_gaps_are_unknown),
        cmocka_unit_test(one_busy_feed_does_not_push_the_events_of_another_away),
        cmocka_unit_test(a_day_of_clipped_songs_hides_neither_dead_air_nor_a_bad_remote),
        cmocka_unit_test(the_files_stay_within_the_quota_and_what_was_deleted_is_unknown),
        cmocka_unit_test(a_full_disk_costs_the_meters_of_its_time_and_no_finished_event),
        cmocka_unit_test(a_log_that_cannot_grow_is_emptied_and_costs_nothing),
        cmocka_unit_test(a_history_that_is_deleted_starts_anew),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}

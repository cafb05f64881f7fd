#include "print.h"

#include "common/text.h"
#include "support/csv.h"

#include <glib.h>
#include <math.h>

#define CELL_SIZE 48

typedef struct {
    char text[CELL_SIZE];
} cell;

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static double number_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void add_unknown(GPtrArray *rows, json_t *gaps, json_t *feed, const json_t *of_daemon)
{
    for (size_t i = 0; i < json_array_size(gaps); i++) {
        const json_t *gap = json_array_get(gaps, i);
        /* A feed's audio starts a moment after the daemon, and that needs no row of its own. */
        bool is_told = false;
        for (size_t d = 0; d < json_array_size(of_daemon); d++) {
            const json_t *down = json_array_get(of_daemon, d);
            is_told |= strcmp(text_of(down, "from"), text_of(gap, "to")) < 0 &&
                       strcmp(text_of(gap, "from"), text_of(down, "to")) < 0 &&
                       number_of(gap, "seconds") < number_of(down, "seconds") + 2;
        }
        if (!is_told) {
            g_ptr_array_add(rows, json_pack("{sO? ss ss ss sf ss}", "feed", feed, "kind", "unknown", "onset",
                                            text_of(gap, "from"), "end", text_of(gap, "to"), "seconds",
                                            number_of(gap, "seconds"), "message",
                                            feed ? "no audio was measured" : "the daemon recorded nothing"));
        }
    }
}

static int compare_onsets(const void *a, const void *b)
{
    return strcmp(text_of(*(json_t *const *)a, "onset"), text_of(*(json_t *const *)b, "onset"));
}

static void release(void *row)
{
    json_decref(row);
}

/* Events and unknown spans in one list, by time. */
static GPtrArray *timeline(const json_t *report)
{
    GPtrArray *rows = g_ptr_array_new_with_free_func(release);
    const json_t *events = json_object_get(report, "events");
    for (size_t i = 0; i < json_array_size(events); i++) {
        g_ptr_array_add(rows, json_incref(json_array_get(events, i)));
    }
    json_t *of_daemon = json_object_get(report, "unknown");
    add_unknown(rows, of_daemon, NULL, NULL);
    const json_t *feeds = json_object_get(report, "feeds");
    for (size_t i = 0; i < json_array_size(feeds); i++) {
        const json_t *feed = json_array_get(feeds, i);
        add_unknown(rows, json_object_get(feed, "unknown"), json_object_get(feed, "name"), of_daemon);
    }
    g_ptr_array_sort(rows, compare_onsets);
    return rows;
}

/* CSV */

static void print_csv_row(const char *const *keys, const json_t *row)
{
    for (; *keys; keys++) {
        const json_t *value = json_object_get(row, *keys);
        if (!row) {
            fputs(*keys, stdout);
        } else if (json_is_string(value)) {
            csv_print_text(stdout, json_string_value(value));
        } else if (json_is_number(value) || json_is_boolean(value)) {
            printf("%.12g", json_number_value(value) + json_is_true(value));
        }
        putchar(keys[1] ? ',' : '\n');
    }
}

static void print_meters_csv(const json_t *feeds)
{
    static const char *const keys[] = {"time",
                                       "feed",
                                       "seconds",
                                       "clipped_percent",
                                       "worst_clipped_percent",
                                       "damaged_percent",
                                       "severity",
                                       "peak_dbfs",
                                       "true_peak_dbtp",
                                       "loudness_lufs",
                                       "reduction_db",
                                       NULL};
    print_csv_row(keys, NULL);
    for (size_t i = 0; i < json_array_size(feeds); i++) {
        const json_t *feed = json_array_get(feeds, i);
        const json_t *meters = json_object_get(feed, "meters");
        for (size_t m = 0; m < json_array_size(meters); m++) {
            json_t *row = json_array_get(meters, m);
            json_object_set(row, "feed", json_object_get(feed, "name"));
            print_csv_row(keys, row);
        }
    }
}

void print_report_csv(const json_t *report)
{
    if (number_of(report, "step_seconds") > 0) {
        print_meters_csv(json_object_get(report, "feeds"));
        return;
    }
    static const char *const keys[] = {"onset",         "end",    "seconds", "feed",        "kind",
                                       "alarm",         "ending", "channel", "worst",       "unit",
                                       "severity",      "grade",  "message", "capture_dir", "capture_before",
                                       "capture_after", NULL};
    print_csv_row(keys, NULL);
    g_autoptr(GPtrArray) rows = timeline(report);
    for (size_t i = 0; i < rows->len; i++) {
        print_csv_row(keys, rows->pdata[i]);
    }
}

/* Text */

static cell local_time(const char *iso, const char *format)
{
    g_autoptr(GDateTime) utc = g_date_time_new_from_iso8601(iso, NULL);
    g_autoptr(GDateTime) local = utc ? g_date_time_to_local(utc) : NULL;
    g_autofree char *text = local ? g_date_time_format(local, format) : NULL;
    cell c;
    text_format(c.text, sizeof c.text, "%s", text ? text : "?");
    return c;
}

static cell duration(double seconds)
{
    const double whole = round(seconds);
    cell c;
    text_format(c.text, sizeof c.text, "%.0f:%02.0f:%02.0f", floor(whole / 3600), fmod(floor(whole / 60), 60),
                fmod(whole, 60));
    if (seconds < 59.95) {
        text_format(c.text, sizeof c.text, "%.1f s", seconds);
    }
    return c;
}

/* Pads by characters, where printf() counts bytes. */
static void print_padded(const char *text, long width)
{
    g_autofree char *printable = g_strdup(text);
    text_make_printable(printable);
    printf("%s%*s", printable, (int)MAX(width - g_utf8_strlen(printable, -1), 0), "");
}

static void print_summary(const json_t *feed, const json_t *events, long width)
{
    size_t alarms = 0;
    const json_t *worst = NULL;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (strcmp(text_of(event, "feed"), text_of(feed, "name")) == 0) {
            alarms += json_is_true(json_object_get(event, "alarm"));
            worst = number_of(event, "severity") > number_of(worst, "severity") ? event : worst;
        }
    }
    print_padded(text_of(feed, "name"), width);
    printf("%10s %10s %7.0f %7zu", duration(number_of(feed, "watched_seconds")).text,
           duration(number_of(feed, "unknown_seconds")).text, number_of(feed, "event_count"), alarms);
    if (worst) {
        printf("  %s, at %s", text_of(worst, "grade"), local_time(text_of(worst, "onset"), "%F %T").text);
    }
    putchar('\n');
}

static void print_event(const json_t *event, long width)
{
    printf("%s %10s  ", local_time(text_of(event, "onset"), "%F %T").text,
           duration(number_of(event, "seconds")).text);
    print_padded(*text_of(event, "feed") ? text_of(event, "feed") : "(daemon)", width);
    printf("%-13s%-7s", text_of(event, "kind"), json_is_true(json_object_get(event, "alarm")) ? "alarm" : "");
    if (*text_of(event, "grade")) {
        printf("%s (%.1f): ", text_of(event, "grade"), number_of(event, "severity"));
    }
    print_padded(text_of(event, "message"), 0);
    const char *ending = text_of(event, "ending");
    if (*ending && strcmp(ending, "cleared") != 0) {
        printf(" [%s%s]", strcmp(ending, "ongoing") == 0 ? "" : "end: ", ending);
    }
    if (*text_of(event, "capture_before")) {
        printf("\n%32s%s/%s", "", text_of(event, "capture_dir"), text_of(event, "capture_before"));
    }
    putchar('\n');
}

void print_report_text(const json_t *report)
{
    const json_t *feeds = json_object_get(report, "feeds");
    long width = sizeof "(daemon) ";
    for (size_t i = 0; i < json_array_size(feeds); i++) {
        width = MAX(width, g_utf8_strlen(text_of(json_array_get(feeds, i), "name"), -1) + 2);
    }
    printf("From %s to %s\n\n%-*s%10s %10s %7s %7s  Worst clipping\n",
           local_time(text_of(report, "from"), "%F %T %Z").text,
           local_time(text_of(report, "to"), "%F %T %Z").text, (int)width, "Feed", "Watched", "Unknown",
           "Events", "Alarms");
    for (size_t i = 0; i < json_array_size(feeds); i++) {
        print_summary(json_array_get(feeds, i), json_object_get(report, "events"), width);
    }
    g_autoptr(GPtrArray) rows = timeline(report);
    if (rows->len == 0) {
        puts("\nNo events.");
        return;
    }
    printf("\n%-19s %10s  %-*s%-20sAt its worst\n", "Onset", "Duration", (int)width, "Feed", "Event");
    for (size_t i = 0; i < rows->len; i++) {
        print_event(rows->pdata[i], width);
    }
}

#include "common/log.h"

#include "base/clock.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <string.h>

enum {
    MESSAGE_SIZE = 1024
};

typedef struct {
    const char *level, *feed, *alarm, *state;
    char message[MESSAGE_SIZE];
} entry;

static _Atomic log_format format_in_force;

void log_set_format(log_format format)
{
    format_in_force = format;
}

void log_format_time(double unix_time, char text[TIME_TEXT_SIZE])
{
    const time_t whole = (time_t)unix_time;
    struct tm parts;
    const size_t length = strftime(text, TIME_TEXT_SIZE, "%Y-%m-%dT%H:%M:%S", gmtime_r(&whole, &parts));
    text_format(text + length, TIME_TEXT_SIZE - length, ".%03dZ", (int)((unix_time - (double)whole) * 1000));
}

/* Text here is printable, so only two characters need escaping. jansson is optional, and the log is not. */
static void print_member(FILE *to, const char *name, const char *value)
{
    if (!value) {
        return;
    }
    fprintf(to, ",\"%s\":\"", name);
    for (; *value; value++) {
        fprintf(to, "%s%c", strchr("\"\\", *value) ? "\\" : "", *value);
    }
    fputc('"', to);
}

static void print_json(FILE *to, const char *time, const entry *e)
{
    fprintf(to, "{\"time\":\"%s\"", time);
    print_member(to, "level", e->level);
    print_member(to, "feed", e->feed);
    print_member(to, "alarm", e->alarm);
    print_member(to, "state", e->state);
    print_member(to, "message", e->message);
    fputs("}\n", to);
}

static void print_plain(FILE *to, const char *time, const entry *e)
{
    fprintf(to, "%s ", time);
    if (e->feed) {
        fprintf(to, "[%s] ", e->feed);
    }
    if (e->alarm) {
        fprintf(to, "alarm %s %s: ", e->alarm, e->state);
    } else if (strcmp(e->level, "info") != 0) {
        fprintf(to, "%s: ", e->level);
    }
    fprintf(to, "%s\n", e->message);
}

/* A line goes out in one write, so that those of threads and of alarm commands do not mix. */
static void emit(entry *e)
{
    char time[TIME_TEXT_SIZE];
    log_format_time(unix_seconds(), time);
    text_make_printable(e->message);
    char line[3 * MESSAGE_SIZE];
    FILE *buffer = fmemopen(line, sizeof line, "w");
    (format_in_force == LOG_FORMAT_JSON ? print_json : print_plain)(buffer ? buffer : stderr, time, e);
    if (buffer) {
        fclose(buffer);
        fputs(line, stderr);
    }
}

#define DEFINE_LOG_FUNCTION(name)                                                                            \
    void log_##name(const char *feed, const char *format, ...)                                               \
    {                                                                                                        \
        entry e = {.level = #name, .feed = feed};                                                            \
        va_list arguments;                                                                                   \
        va_start(arguments, format);                                                                         \
        vsnprintf(e.message, sizeof e.message, format, arguments);                                           \
        va_end(arguments);                                                                                   \
        emit(&e);                                                                                            \
    }

DEFINE_LOG_FUNCTION(info)
DEFINE_LOG_FUNCTION(warning)
DEFINE_LOG_FUNCTION(error)

void log_alarm(const char *feed, const char *alarm, bool raised, const char *message)
{
    entry e = {.level = raised ? "warning" : "info",
               .feed = feed,
               .alarm = alarm,
               .state = raised ? "raised" : "cleared"};
    text_format(e.message, sizeof e.message, "%s", message);
    emit(&e);
}

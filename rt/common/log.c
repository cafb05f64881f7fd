#include "common/log.h"

#include "base/clock.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <string.h>

enum {
    MESSAGE_SIZE = 1024,
    LINE_SIZE = 3 * MESSAGE_SIZE /* under PIPE_BUF, so a pipe takes a line whole or not at all */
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
static void append_member(char *line, const char *name, const char *value)
{
    if (!value) {
        return;
    }
    text_append(line, LINE_SIZE, ",\"%s\":\"", name);
    for (const char *special; (special = strpbrk(value, "\"\\")) != NULL; value = special + 1) {
        text_append(line, LINE_SIZE, "%.*s\\%c", (int)(special - value), value, *special);
    }
    text_append(line, LINE_SIZE, "%s\"", value);
}

static void format_json(char *line, const char *time, const entry *e)
{
    text_format(line, LINE_SIZE, "{\"time\":\"%s\"", time);
    append_member(line, "level", e->level);
    append_member(line, "feed", e->feed);
    append_member(line, "alarm", e->alarm);
    append_member(line, "state", e->state);
    append_member(line, "message", e->message);
    text_append(line, LINE_SIZE, "}\n");
}

static void format_plain(char *line, const char *time, const entry *e)
{
    text_format(line, LINE_SIZE, e->feed ? "%s [%s] " : "%s ", time, e->feed);
    if (e->alarm) {
        text_append(line, LINE_SIZE, "alarm %s %s: ", e->alarm, e->state);
    } else if (strcmp(e->level, "info") != 0) {
        text_append(line, LINE_SIZE, "%s: ", e->level);
    }
    text_append(line, LINE_SIZE, "%s\n", e->message);
}

static void emit(entry *e)
{
    char time[TIME_TEXT_SIZE];
    log_format_time(unix_seconds(), time);
    text_make_printable(e->message);
    char line[LINE_SIZE];
    (format_in_force == LOG_FORMAT_JSON ? format_json : format_plain)(line, time, e);
    log_queue_add(line);
}

static void report_loss(uint64_t lines)
{
    log_warning(NULL, "%" PRIu64 " lines of the log were lost, since standard error did not take them",
                lines);
}

bool log_in_background(failure *why)
{
    return log_queue_start(report_loss, why);
}

#define DEFINE_LOG_FUNCTION(name)                                                                            \
    void log_##name(const char *feed, const char *format, ...)                                               \
    {                                                                                                        \
        entry e = {.level = #name, .feed = feed};                                                            \
        va_list arguments;                                                                                   \
        va_start(arguments, format);                                                                         \
        text_vformat(e.message, sizeof e.message, format, arguments);                                        \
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

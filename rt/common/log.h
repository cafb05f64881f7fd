/* The log on standard error: one line per event, with its time. Any thread but the audio path may write. */
#ifndef UNCLIP_LOG_H
#define UNCLIP_LOG_H

#include "common/log_queue.h"
#include "common/text.h"

#define TIME_TEXT_SIZE 32

typedef enum {
    LOG_FORMAT_PLAIN,
    LOG_FORMAT_JSON
} log_format;

/* From here on a thread of its own writes the lines, so that no caller waits for a stalled pipe or terminal.
 */
bool log_in_background(failure *why);
void log_set_format(log_format format);

/* `feed` is NULL for a line about the whole daemon. */
PRINTF_LIKE(2) void log_info(const char *feed, const char *format, ...);
PRINTF_LIKE(2) void log_warning(const char *feed, const char *format, ...);
PRINTF_LIKE(2) void log_error(const char *feed, const char *format, ...);
void log_alarm(const char *feed, const char *alarm, bool raised, const char *message);

/* ISO 8601 in UTC, to the millisecond. */
void log_format_time(double unix_time, char text[TIME_TEXT_SIZE]);

#endif

/* What the command tells its user, on standard error. Safe to call from several threads. */
#ifndef UNCLIP_CLI_MESSAGE_H
#define UNCLIP_CLI_MESSAGE_H

#include "common/text.h"

enum {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_WRONG_CALL = 2,
    EXIT_OVER_LIMIT = 3
};

void say_problem(const failure *why);
PRINTF_LIKE(2) void say_warning(const char *subject, const char *format, ...);
/* Left out after keep_quiet(). `subject` may be NULL. */
PRINTF_LIKE(2) void say(const char *subject, const char *format, ...);
void keep_quiet(void);

/* A line that the next message replaces. It shows only on a terminal. */
PRINTF_LIKE(1) void show_status(const char *format, ...);
void clear_status(void);

#endif

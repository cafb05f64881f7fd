/* What the command tells its user, on standard error. Safe to call from several threads. */
#ifndef UNCLIP_CLI_MESSAGE_H
#define UNCLIP_CLI_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

enum {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_WRONG_CALL = 2,
    EXIT_OVER_LIMIT = 3
};

/* Why some work failed. */
typedef struct {
    const char *subject; /* the file at fault, or NULL; not owned */
    char cause[512];
} problem;

PRINTF_LIKE(3) void describe(problem *why, const char *subject, const char *format, ...);
/* As describe(), for the failure that errno holds: "cannot ACTION: reason". */
void describe_errno(problem *why, const char *subject, const char *action);

/* For `return FAIL(...)`. They are macros so that static analysis sees the false. */
#define FAIL(why, subject, ...) (describe(why, subject, __VA_ARGS__), false)
#define FAIL_ERRNO(why, subject, action) (describe_errno(why, subject, action), false)
#define FAIL_MEMORY(why) FAIL(why, NULL, "out of memory")

void say_problem(const problem *why);
PRINTF_LIKE(2) void say_warning(const char *subject, const char *format, ...);
/* Left out after keep_quiet(). `subject` may be NULL. */
PRINTF_LIKE(2) void say(const char *subject, const char *format, ...);
void keep_quiet(void);

/* A line that the next message replaces. It shows only on a terminal. */
PRINTF_LIKE(1) void show_status(const char *format, ...);
void clear_status(void);

#endif

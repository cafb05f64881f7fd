/* How the command and the daemon report errors: a function returns false or NULL, and fills a `failure`. */
#ifndef UNCLIP_FAILURE_H
#define UNCLIP_FAILURE_H

#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

typedef struct {
    char text[640];      /* the cause, in words for the user */
    const char *subject; /* the file at fault, or NULL; not owned */
} failure;

/* The arguments may include `why->text`, to put something before it. */
PRINTF_LIKE(3) void failure_about(failure *why, const char *subject, const char *format, ...);
#define failure_set(why, ...) failure_about(why, NULL, __VA_ARGS__)
/* For the failure that errno holds: "cannot ACTION: reason". */
void failure_from_errno(failure *why, const char *subject, const char *action);

/* For `return FAIL(...)`. They are macros so that static analysis sees the false. */
#define FAIL(why, ...) (failure_set(why, __VA_ARGS__), false)
#define FAIL_ABOUT(why, subject, ...) (failure_about(why, subject, __VA_ARGS__), false)
#define FAIL_ERRNO(why, subject, action) (failure_from_errno(why, subject, action), false)
#define FAIL_MEMORY(why) FAIL(why, "out of memory")

#endif

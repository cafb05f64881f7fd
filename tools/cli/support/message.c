#include "message.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define LINE_SIZE (PATH_MAX + 2048)

static bool quiet;
static int status_width; /* guarded by the lock of stderr */

void keep_quiet(void)
{
    quiet = true;
}

void clear_status(void)
{
    flockfile(stderr);
    if (status_width > 0) {
        fprintf(stderr, "\r%*s\r", status_width, "");
        status_width = 0;
    }
    funlockfile(stderr);
}

void show_status(const char *format, ...)
{
    if (quiet || !isatty(STDERR_FILENO)) {
        return;
    }
    char line[80];
    va_list values;
    va_start(values, format);
    vsnprintf(line, sizeof line, format, values);
    va_end(values);
    flockfile(stderr);
    fprintf(stderr, "\r%-*s", status_width, line);
    status_width = (int)strlen(line);
    funlockfile(stderr);
}

static void print_line(const char *subject, const char *label, const char *text)
{
    char line[LINE_SIZE];
    snprintf(line, sizeof line, "%s%s%s%s", subject ? subject : "", subject ? ": " : "", label, text);
    text_make_printable(line);
    flockfile(stderr);
    clear_status();
    fprintf(stderr, "unclip: %s\n", line);
    funlockfile(stderr);
}

__attribute__((format(printf, 3, 0))) static void print_formatted(const char *subject, const char *label,
                                                                  const char *format, va_list values)
{
    char text[2048];
    vsnprintf(text, sizeof text, format, values);
    print_line(subject, label, text);
}

void say_problem(const failure *why)
{
    print_line(why->subject, "", why->text);
}

void say_warning(const char *subject, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    print_formatted(subject, "warning: ", format, values);
    va_end(values);
}

void say(const char *subject, const char *format, ...)
{
    if (!quiet) {
        va_list values;
        va_start(values, format);
        print_formatted(subject, "", format, values);
        va_end(values);
    }
}

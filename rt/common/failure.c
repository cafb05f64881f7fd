#include "common/failure.h"

#include "common/text.h"

#include <errno.h>
#include <string.h>

void failure_about(failure *why, const char *subject, const char *format, ...)
{
    failure worded = {.subject = subject};
    va_list arguments;
    va_start(arguments, format);
    text_vformat(worded.text, sizeof worded.text, format, arguments);
    va_end(arguments);
    *why = worded;
}

void failure_from_errno(failure *why, const char *subject, const char *action)
{
    char reason[128];
    failure_about(why, subject, "cannot %s: %s", action, strerror_r(errno, reason, sizeof reason));
}

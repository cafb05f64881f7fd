#include "times.h"

#include "base/clock.h"

#include <glib.h>
#include <math.h>

#define MATCHES(pattern, text) g_regex_match_simple("^(" pattern ")$", text, G_REGEX_CASELESS, 0)
#define CLOCK_TIME "\\d?\\d:\\d\\d(:\\d\\d)?"

/* ISO 8601, in local time unless it has an offset. Seconds, or the whole time of day, may be left out. */
static double parse_date(const char *text)
{
    g_autoptr(GRegex) no_seconds = g_regex_new("([T ]\\d\\d:\\d\\d)(?!:)", 0, 0, NULL);
    g_autofree char *whole = MATCHES("\\d+-\\d+-\\d+", text)
                                 ? g_strconcat(text, "T00:00:00", NULL)
                                 : g_regex_replace(no_seconds, text, -1, 0, "\\1:00", 0, NULL);
    g_autoptr(GTimeZone) local = g_time_zone_new_local();
    g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(whole, local);
    return time ? (double)g_date_time_to_unix(time) + g_date_time_get_microsecond(time) / 1e6 : NAN;
}

/* The nearest moment with that time of day before `anchor` (`direction` -1), or after it (1). */
static double parse_clock_time(const char *text, double anchor, int direction)
{
    g_autoptr(GDateTime) first = g_date_time_new_from_unix_local((gint64)anchor);
    double time = NAN;
    for (int days = 0; first && days < 2 && !((time - anchor) * direction > 0); days++) {
        g_autoptr(GDateTime) day = g_date_time_add_days(first, days * direction);
        g_autofree char *date = day ? g_date_time_format(day, "%F") : g_strdup("");
        g_autofree char *whole = g_strconcat(date, text[1] == ':' ? "T0" : "T", text, NULL);
        time = parse_date(whole);
    }
    return time;
}

static double parse_age(const char *text)
{
    char *unit = NULL;
    const double count = fabs(g_ascii_strtod(text, &unit));
    const char letter = g_ascii_tolower(unit[strspn(unit, " ")]);
    return count * (letter == 'd' ? 86400 : letter == 'h' ? 3600 : letter == 'm' ? 60 : 1);
}

static bool parse_time(const char *name, const char *text, double anchor, int direction, double *time,
                       failure *why)
{
    *time = !text_is_printable(text)    ? NAN
            : MATCHES("now", text)      ? unix_seconds()
            : MATCHES(CLOCK_TIME, text) ? parse_clock_time(text, anchor, direction)
            : MATCHES("-?\\d{1,6}(\\.\\d+)? *(s|m|min|minutes?|h|hours?|d|days?)( ago)?", text)
                ? fmax(unix_seconds() - parse_age(text), 0)
            : MATCHES("\\d{9,10}(\\.\\d+)?", text) ? g_ascii_strtod(text, NULL)
                                                   : parse_date(text);
    return !isnan(*time) ||
           FAIL(why, "%s takes a time such as 22:00, 2031-05-17, '2031-05-17 22:00' or 12h, not '%s'", name,
                text);
}

bool parse_span(const char *from, const char *to, history_query *query, failure *why)
{
    query->from = NAN;
    query->to = unix_seconds();
    /* "22:00" to "06:00" is the last whole night, but after a date "06:00" is the morning that follows. */
    const bool starts_by_clock = from && text_is_printable(from) && MATCHES(CLOCK_TIME, from);
    if (from && !starts_by_clock && !parse_time("--from", from, 0, 0, &query->from, why)) {
        return false;
    }
    const bool anchored = !isnan(query->from);
    if ((to &&
         !parse_time("--to", to, anchored ? query->from : query->to, anchored ? 1 : -1, &query->to, why)) ||
        (starts_by_clock && !parse_time("--from", from, query->to, -1, &query->from, why))) {
        return false;
    }
    return !(query->from >= fmin(query->to, unix_seconds())) ||
           FAIL(why, "--from must lie in the past, and before --to");
}

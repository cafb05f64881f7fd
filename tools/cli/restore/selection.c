#include "selection.h"

#include "common/values.h"
#include "support/message.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_SECONDS 1e8
#define LARGEST_LABEL_FILE ((size_t)64 << 20)

/* Seconds, with or without a unit, or a clock's time such as 1:02.5 or 1:00:00. */
static bool parse_time(const char *name, const char *text, double *seconds, failure *why)
{
    g_auto(GStrv) parts = g_strsplit(text, ":", 3);
    const bool is_clock = strchr(text, ':');
    bool is_fine = parts[0] && (!is_clock || strspn(text, "0123456789:.") == strlen(text));
    *seconds = 0;
    for (size_t i = 0; is_fine && parts[i]; i++) {
        double part = 0;
        is_fine = parse_number(name, parts[i], "s", 0, LONGEST_SECONDS, &part, why) && (i == 0 || part < 60);
        *seconds = 60 * *seconds + part;
    }
    return is_fine || FAIL(why, "%s takes a time such as 62.5, 1:02.5 or 1:00:00, not '%s'", name, text);
}

bool parse_range(const char *from, const char *to, passage *range, failure *why)
{
    *range = (passage){.end = INFINITY};
    return (!from || parse_time("--from", from, &range->start, why)) &&
           (!to || parse_time("--to", to, &range->end, why)) &&
           (range->start < range->end || FAIL(why, "--to must be later than --from"));
}

/* A start, an end and perhaps a text. In some languages Audacity writes a decimal comma. */
static bool parse_label(char *line, passage *label)
{
    char *second = NULL;
    char *rest = NULL;
    label->start = g_ascii_strtod(g_strdelimit(line, ",", '.'), &second);
    label->end = g_ascii_strtod(second, &rest);
    return g_ascii_isspace(*second) && rest > second && (!*rest || g_ascii_isspace(*rest)) &&
           isfinite(label->start) && label->start <= label->end && label->end <= LONGEST_SECONDS;
}

static bool read_labels(const char *path, GArray *labels, failure *why)
{
    size_t size = 0;
    g_autofree char *bytes = text_read_file(path, LARGEST_LABEL_FILE, &size);
    if (!bytes) {
        return FAIL_ERRNO(why, path, "read the labels");
    }
    const bool is_wide = g_str_has_prefix(bytes, "\xFF\xFE") || g_str_has_prefix(bytes, "\xFE\xFF");
    g_autofree char *text = is_wide ? g_convert(bytes, (gssize)size, "UTF-8", "UTF-16", NULL, NULL, NULL)
                                    : g_strdup(bytes + (g_str_has_prefix(bytes, "\xEF\xBB\xBF") ? 3 : 0));
    if (!text || (!is_wide && strlen(bytes) != size)) {
        return FAIL_ABOUT(why, path, "this is no text, and --labels takes Audacity's label file");
    }
    g_auto(GStrv) lines = g_strsplit_set(text, strchr(text, '\n') ? "\n" : "\r", -1);
    size_t points = 0;
    for (size_t i = 0; lines[i]; i++) {
        char *line = g_strstrip(lines[i]);
        passage label = {0};
        /* A backslash begins the frequencies of the label above. */
        if (!*line || *line == '\\') {
            continue;
        }
        if (!parse_label(line, &label)) {
            return FAIL_ABOUT(why, path, "line %zu is no label: a start and a later end in seconds", i + 1);
        }
        points += label.start == label.end;
        g_array_append_val(labels, label);
    }
    if (points > 0) {
        say_warning(path, "%zu of its labels mark a point and no passage, so they repair nothing", points);
    }
    return true;
}

static int by_start(const void *left, const void *right)
{
    const passage *a = left;
    const passage *b = right;
    return (a->start > b->start) - (a->start < b->start);
}

GArray *new_selection(const char *labels_path, passage range, failure *why)
{
    g_autoptr(GArray) labels = g_array_new(FALSE, FALSE, sizeof(passage));
    if (!labels_path) {
        g_array_append_val(labels, range);
    } else if (!read_labels(labels_path, labels, why)) {
        return NULL;
    }
    g_array_sort(labels, by_start);
    GArray *selection = g_array_new(FALSE, FALSE, sizeof(passage));
    for (size_t i = 0; i < labels->len; i++) {
        const passage next = {.start = fmax(passage_at(labels, i)->start, range.start),
                              .end = fmin(passage_at(labels, i)->end, range.end)};
        passage *last = selection->len > 0 ? passage_at(selection, selection->len - 1) : NULL;
        if (last && next.start <= last->end) {
            last->end = fmax(last->end, next.end);
        } else if (next.start < next.end) {
            g_array_append_val(selection, next);
        }
    }
    return selection;
}

static int by_overlap(const void *left, const void *right)
{
    const passage *a = left;
    const passage *b = right;
    return (a->start >= b->end) - (a->end <= b->start);
}

bool selection_touches(const GArray *selection, double start, double end)
{
    const passage stretch = {.start = start, .end = end};
    return !selection || (selection->len > 0 &&
                          bsearch(&stretch, selection->data, selection->len, sizeof stretch, by_overlap));
}

bool check_selection(const GArray *selection, const char *name, double seconds, failure *why)
{
    if (!selection || selection->len == 0 || passage_at(selection, selection->len - 1)->start < seconds) {
        return true;
    }
    if (!selection_touches(selection, 0, seconds)) {
        return FAIL_ABOUT(why, name, "its audio ends at %.3f s, before the passage to repair, at %.3f s",
                          seconds, passage_at(selection, 0)->start);
    }
    say_warning(name, "some labels lie past the end of its audio, at %.3f s", seconds);
    return true;
}

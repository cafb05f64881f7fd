#include "config/ini_file.h"

#include <errno.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LONGEST_VALUE = 8192,
    MOST_ENTRIES = 8192
};

bool ini_file_add(ini_file *file, const char *key, const char *value, int line, failure *why)
{
    if (file->count == MOST_ENTRIES) {
        return FAIL(why, "there are more than %d entries", MOST_ENTRIES);
    }
    if ((file->count & (file->count - 1)) == 0) {
        ini_entry *grown = realloc(file->entries, (2 * file->count + 1) * sizeof(ini_entry));
        if (!grown) {
            return FAIL_MEMORY(why);
        }
        file->entries = grown;
    }
    const ini_entry entry = {.key = key ? strdup(key) : NULL, .value = strdup(value), .line = line};
    file->entries[file->count++] = entry;
    return (entry.value && (!key || (entry.key && text_fold(entry.key)))) || FAIL_MEMORY(why);
}

void ini_file_free(ini_file *file)
{
    for (size_t i = 0; i < file->count; i++) {
        free(file->entries[i].key);
        free(file->entries[i].value);
    }
    free(file->entries);
    *file = (ini_file){0};
}

/* Word processors and web pages put these in place of plain characters. Returns what stands for the
 * character at `*from`, and steps past it; NULL for an ordinary one. */
static const char *take_typography(const char **from)
{
    static const char *const pairs[][2] = {{"\u00A0", " "}, {"\u202F", " "}, {"\u2212", "-"}, {"\uFEFF", ""},
                                           {"\u200B", ""},  {"\t", " "},     {" ", " "}};
    for (size_t i = 0; i < LENGTH(pairs); i++) {
        if (g_str_has_prefix(*from, pairs[i][0])) {
            *from += strlen(pairs[i][0]);
            return pairs[i][1];
        }
    }
    return NULL;
}

/* Drops the comment and the typography, in place, and returns the sign that began the comment, or 0. What
 * is in quotes stays. They count at the start of a word, if they are closed, and not in a heading. */
static char clean_line(char *line)
{
    char *to = line;
    const char *from = line;
    bool in_heading = false;
    while (*from) {
        const char *plain = take_typography(&from);
        if (plain) {
            to = mempcpy(to, plain, to > line || *plain != ' ' ? strlen(plain) : 0);
            continue;
        }
        const char before = (char)(to > line ? to[-1] : ' ');
        if (!in_heading && strchr(";#", *from) && strchr(" ]", before)) {
            break;
        }
        const char *closing = !in_heading && strchr(" =:,", before) ? text_closing_quote(from) : NULL;
        in_heading = to == line ? *from == '[' : in_heading && *from != ']';
        const size_t length = closing ? (size_t)(closing - from) + 1 : 1;
        to = (char *)memmove(to, from, length) + length;
        from += length;
    }
    const char sign = *from;
    while (to > line && to[-1] == ' ') {
        to--;
    }
    *to = 0;
    return sign;
}

static bool parse_line(ini_file *file, char *line, int number, failure *why)
{
    const char comment_sign = clean_line(line);
    if (!*line) {
        return true;
    }
    if (!text_is_printable(line)) {
        return FAIL(why, "this line is not UTF-8 text; save the file as UTF-8");
    }
    if (*line == '[') {
        char *end = strchr(line, ']');
        if (!end || end[1]) {
            return FAIL(why, "a heading must end the line with its one ']'");
        }
        *end = 0;
        return ini_file_add(file, NULL, text_trim(line + 1), number, why);
    }
    char *value = line;
    char *key = strsep(&value, "=:");
    if (!value) {
        return FAIL(why, "expected \"key = value\" or a [heading]");
    }
    value = text_trim(value);
    const gunichar first = g_utf8_get_char(value);
    if (first >= U'\u2018' && first <= U'\u201E') {
        return FAIL(why, "this value is in typographic quotes; write plain ones, \" or '");
    }
    const bool quoted = text_is_quoted(value);
    text_unquote(value);
    if (!ini_file_add(file, text_trim(key), value, number, why)) {
        return false;
    }
    file->entries[file->count - 1].quoted = quoted;
    file->entries[file->count - 1].comment_sign = comment_sign;
    return true;
}

/* A copy in UTF-8 to free, or NULL. Unlike g_convert(), none of this aborts on short memory. */
static char *decode(const char *bytes, size_t size, failure *why)
{
    char *copy = calloc(size + 2, 1);
    if (!copy) {
        failure_set(why, "out of memory");
        return NULL;
    }
    memcpy(copy, bytes, size);
    const gunichar2 *units = (void *)copy;
    if (units[0] == 0xFFFE) {
        swab(bytes, copy, (ssize_t)size);
    }
    char *text = copy;
    glong length = 0;
    g_autoptr(GError) error = NULL;
    if (units[0] == 0xFEFF) {
        text = g_utf16_to_utf8(units, (glong)size / 2, &length, NULL, &error);
        length *= 2;
        free(copy);
    } else {
        length = (glong)strlen(text);
    }
    if (!text || (size_t)length != size) {
        const bool no_memory = g_error_matches(error, G_CONVERT_ERROR, G_CONVERT_ERROR_NO_MEMORY);
        failure_set(why, no_memory ? "out of memory" : "this is not a text file in UTF-8 or UTF-16");
        free(text);
        return NULL;
    }
    return text;
}

bool ini_file_parse(ini_file *file, const char *path, const char *bytes, size_t size, failure *why)
{
    char *text = decode(bytes, size, why);
    if (!text) {
        return FAIL(why, "%s: %s", path, why->text);
    }
    bool parsed = true;
    char *rest = text;
    for (int number = 1; parsed && rest; number++) {
        const bool two_ends = g_str_has_prefix(rest + strcspn(rest, "\r\n"), "\r\n");
        char *line = strsep(&rest, "\r\n");
        rest = two_ends && rest ? rest + 1 : rest;
        parsed = parse_line(file, line, number, why) || FAIL(why, "%s:%d: %s", path, number, why->text);
    }
    free(text);
    return parsed;
}

bool ini_file_read(ini_file *file, const char *path, failure *why)
{
    size_t size = 0;
    char *bytes = text_read_file(path, INI_LARGEST_FILE, &size);
    if (!bytes) {
        return FAIL(why, "%s: %s", path, errno == EFBIG ? "the file is larger than 1 MiB" : strerror(errno));
    }
    const bool parsed = ini_file_parse(file, path, bytes, size, why);
    free(bytes);
    return parsed;
}

void ini_print(FILE *to, const char *key, const char *value)
{
    char written[2 * LONGEST_VALUE];
    text_format(written, sizeof written, "= %s", value);
    clean_line(written);
    const bool bare =
        !*value || (written[1] && strcmp(written + 2, value) == 0 && *value != ' ' && !text_is_quoted(value));
    text_quote(written, sizeof written, value);
    fprintf(to, "%s =%s%s\n", key, *value ? " " : "", bare ? value : written);
}

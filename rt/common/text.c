#include "common/text.h"

#include <errno.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>

/* The length of the printable character at `text`, or 0 if there is none. */
static size_t character_length(const char *text)
{
    const gunichar letter = g_utf8_get_char_validated(text, -1);
    return g_unichar_validate(letter) && !g_unichar_iscntrl(letter) ? (size_t)g_utf8_skip[(guchar)*text] : 0;
}

bool text_is_printable(const char *text)
{
    for (size_t length; (length = *text == '\t' ? 1 : character_length(text)) > 0;) {
        text += length;
    }
    return *text == 0;
}

void text_make_printable(char *text)
{
    while (*text) {
        const size_t length = character_length(text);
        if (length == 0) {
            *text++ = '?';
        }
        text += length;
    }
}

void text_vformat(char *to, size_t size, const char *format, va_list arguments)
{
    if ((size_t)vsnprintf(to, size, format, arguments) >= size && size > 0) {
        char *last = g_utf8_find_prev_char(to, to + size - 1);
        if (last && character_length(last) == 0) {
            *last = 0;
        }
    }
}

void text_format(char *to, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(to, size, format, arguments);
    va_end(arguments);
}

void text_append(char *to, size_t size, const char *format, ...)
{
    const size_t used = strlen(to);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(to + used, size - used, format, arguments);
    va_end(arguments);
}

char *text_trim(char *text)
{
    return g_strchomp(text + strspn(text, " \t"));
}

char *text_fold(char *name)
{
    for (char *letter = name; *letter; letter++) {
        *letter = g_ascii_tolower(*letter);
    }
    return g_strdelimit(name, "_ ", '-');
}

const char *text_closing_quote(const char *text)
{
    const char *at = *text == '"' || *text == '\'' ? strchr(text + 1, *text) : NULL;
    while (at && at[1] == *text) {
        at = strchr(at + 2, *text);
    }
    return at;
}

bool text_is_quoted(const char *text)
{
    const char *closing = text_closing_quote(text);
    return closing && !closing[1];
}

void text_unquote(char *text)
{
    if (text_is_quoted(text)) {
        const char quote = *text;
        for (const char *from = text + 1; from[1]; from += 1 + (*from == quote)) {
            *text++ = *from;
        }
        *text = 0;
    }
}

void text_quote(char *to, size_t size, const char *text)
{
    const char quote = strchr(text, '"') ? '\'' : '"';
    text_format(to, size, "%c", quote);
    for (const char *inner; (inner = strchr(text, quote)) != NULL; text = inner + 1) {
        text_append(to, size, "%.*s%c", (int)(inner - text) + 1, text, quote);
    }
    text_append(to, size, "%s%c", text, quote);
}

bool text_next_item(const char **list, char *item, size_t size)
{
    const char *start = *list + strspn(*list, ", \t");
    const char *closing = text_closing_quote(start);
    const char *rest = closing ? closing : start;
    *list = rest + strcspn(rest, ",");
    text_format(item, size, "%.*s", (int)(*list - start), start);
    text_unquote(text_trim(item));
    return *list > start;
}

size_t text_distance(const char *a, const char *b)
{
    enum {
        LONGEST = 40
    };
    const size_t rows = strnlen(a, LONGEST);
    const size_t columns = strnlen(b, LONGEST);
    size_t cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const size_t change = strncasecmp(a + i - 1, b + j - 1, 1) != 0;
            const size_t gap = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            cost[i][j] = MIN(gap, cost[i - 1][j - 1] + change);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                cost[i][j] = MIN(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[rows][columns];
}

char *text_read_file(const char *path, size_t limit, size_t *size)
{
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return NULL;
    }
    char *bytes = malloc(limit + 1);
    *size = bytes ? fread(bytes, 1, limit + 1, file) : 0;
    const bool failed = !bytes || ferror(file) || *size > limit;
    const int error = *size > limit ? EFBIG : errno;
    fclose(file);
    if (failed) {
        free(bytes);
        errno = error;
        return NULL;
    }
    bytes[*size] = 0;
    return bytes;
}

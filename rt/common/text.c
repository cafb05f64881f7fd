#include "common/text.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The length of the printable character at `text`, or 0 if there is none. */
static size_t character_length(const char *text)
{
    static const uint32_t smallest[] = {0, 0x20, 0xA0, 0x800, 0x10000};
    const unsigned char lead = (unsigned char)text[0];
    if (lead < 0x80) {
        return lead >= smallest[1] && lead != 0x7F;
    }
    if (lead < 0xC0 || lead > 0xF4) {
        return 0;
    }
    const size_t length = 2U + (lead >= 0xE0) + (lead >= 0xF0);
    uint32_t code = lead & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | ((uint32_t)text[i] & 0x3F);
    }
    const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= smallest[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

bool text_is_printable(const char *text)
{
    for (size_t length; (length = character_length(text)) > 0;) {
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

__attribute__((format(printf, 3, 0))) static void format_whole(char *to, size_t size, const char *format,
                                                               va_list arguments)
{
    if ((size_t)vsnprintf(to, size, format, arguments) < size || size < 2) {
        return;
    }
    size_t last = size - 2;
    while (last > 0 && (to[last] & 0xC0) == 0x80) {
        last--;
    }
    if (character_length(to + last) == 0) {
        to[last] = 0;
    }
}

void text_format(char *to, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_whole(to, size, format, arguments);
    va_end(arguments);
}

void failure_set(failure *why, const char *format, ...)
{
    failure worded;
    va_list arguments;
    va_start(arguments, format);
    format_whole(worded.text, sizeof worded.text, format, arguments);
    va_end(arguments);
    *why = worded;
}

char *text_trim(char *text)
{
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && isblank((unsigned char)text[length - 1])) {
        text[--length] = 0;
    }
    return text;
}

bool text_next_item(const char **list, char *item, size_t size)
{
    const char *start = *list + strspn(*list, ", \t");
    const size_t length = strcspn(start, ",");
    *list = start + length;
    text_format(item, size, "%.*s", (int)length, start);
    text_trim(item);
    return length > 0;
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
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
            cost[i][j] = least(least(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + change);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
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

bool text_replace_file(const char *path, void (*print)(FILE *to, const void *context), const void *context)
{
    char draft[PATH_MAX];
    text_format(draft, sizeof draft, "%s.new", path);
    FILE *file = fopen(draft, "we");
    if (!file) {
        return false;
    }
    print(file, context);
    const bool written = fflush(file) == 0 && !ferror(file) && fsync(fileno(file)) == 0;
    if (fclose(file) == 0 && written && rename(draft, path) == 0) {
        return true;
    }
    const int error = errno;
    unlink(draft);
    errno = error;
    return false;
}

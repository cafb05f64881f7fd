#include "text.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

phrase make_phrase(const char *format, ...)
{
    phrase made;
    va_list values;
    va_start(values, format);
    vsnprintf(made.text, sizeof made.text, format, values);
    va_end(values);
    return made;
}

phrase duration_phrase(double seconds)
{
    const long long whole = llround(seconds);
    if (whole < 60) {
        return make_phrase("%.*f s", seconds < 1 ? 2 : 1, seconds);
    }
    if (whole < 3600) {
        return make_phrase("%lld min %02lld s", whole / 60, whole % 60);
    }
    return make_phrase("%lld h %02lld min", whole / 3600, whole / 60 % 60);
}

phrase percent_phrase(double percent)
{
    const int decimals = percent > 0 && percent < 0.01 ? (int)ceil(-log10(percent)) : 2;
    return make_phrase("%.*f %%", decimals, percent);
}

void append_text(char *text, size_t size, const char *format, ...)
{
    const size_t used = strlen(text);
    va_list values;
    va_start(values, format);
    vsnprintf(text + used, size - used, format, values);
    va_end(values);
}

/* The length of the UTF-8 sequence that starts a NUL-terminated text, or 0 if it is malformed. */
static size_t sequence_length(const unsigned char *text)
{
    static const unsigned long smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (text[0] < 0x80) {
        return 1;
    }
    if (text[0] < 0xC0 || text[0] >= 0xF8) {
        return 0;
    }
    const size_t length = text[0] >= 0xF0 ? 4 : text[0] >= 0xE0 ? 3 : 2;
    unsigned long code = text[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (text[i] & 0x3FU);
    }
    const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < smallest[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

char *new_utf8(const void *bytes, size_t size)
{
    unsigned char *given = (unsigned char *)strndup(bytes, size);
    char *text = given ? malloc(2 * strlen((char *)given) + 1) : NULL;
    if (text) {
        char *to = text;
        for (const unsigned char *from = given; *from;) {
            const size_t length = sequence_length(from);
            if (length > 0) {
                to = mempcpy(to, from, length);
                from += length;
            } else {
                *to++ = (char)(0xC0 | *from >> 6);
                *to++ = (char)(0x80 | (*from++ & 0x3F));
            }
        }
        *to = '\0';
    }
    free(given);
    return text;
}

void make_printable(char *text)
{
    for (unsigned char *at = (unsigned char *)text; *at;) {
        const size_t length = sequence_length(at);
        if (length == 0 || *at < ' ' || *at == 0x7F || (at[0] == 0xC2 && at[1] < 0xA0)) {
            *at++ = '?';
        } else {
            at += length;
        }
    }
}

const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *suffix_of(const char *path)
{
    const char *dot = strrchr(base_name(path), '.');
    return dot ? dot + 1 : path + strlen(path);
}

bool is_among(const char *word, const char *words)
{
    while (*words) {
        const size_t length = strcspn(words, " ");
        if (length == strlen(word) && strncasecmp(word, words, length) == 0) {
            return true;
        }
        words += length + (words[length] == ' ');
    }
    return false;
}

double to_db(double ratio)
{
    return 20 * log10(ratio);
}

double from_db(double db)
{
    return pow(10, db / 20);
}

double rounded_db(double ratio, int decimals)
{
    const double scale = pow(10, decimals);
    return round(to_db(ratio) * scale) / scale + 0.0;
}

#include "text.h"

#include <glib.h>
#include <math.h>
#include <string.h>
#include <strings.h>

phrase make_phrase(const char *format, ...)
{
    phrase made;
    va_list values;
    va_start(values, format);
    text_vformat(made.text, sizeof made.text, format, values);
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

/* GLib reads this once in each thread, so it is set before there are any. */
__attribute__((constructor)) static void choose_encodings(void)
{
    g_setenv("G_FILENAME_ENCODING", "UTF-8,ISO-8859-1", TRUE);
}

phrase count_phrase(size_t count, const char *what)
{
    return count > 0 ? make_phrase(", %zu %s", count, what) : (phrase){""};
}

char *new_utf8(const void *bytes, size_t size)
{
    g_autofree char *given = g_strndup(bytes, size);
    return g_filename_display_name(given);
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

/* A station from a configuration's text, and its documents as text, for tests and fuzzers. */
#ifndef UNCLIP_STATION_TEXT_H
#define UNCLIP_STATION_TEXT_H

#include "station/station.h"

#include <stdlib.h>

#define TEXT_PATH "/etc/unclip/test.ini"

static inline config *config_from(const char *text, size_t size, failure *why)
{
    ini_file file = {0};
    config_source source = {.path = TEXT_PATH, .file = &file};
    config *c = ini_file_parse(&file, TEXT_PATH, text, size, why) ? config_build(&source, why) : NULL;
    ini_file_free(&file);
    return c;
}

/* Aborts on a mistake in the text. */
static inline station *station_from(const char *text)
{
    failure why;
    config *c = config_from(text, strlen(text), &why);
    station *s = c ? station_new(c) : NULL;
    if (!s) {
        fprintf(stderr, "%s\n", c ? "out of memory" : why.text);
        abort();
    }
    return s;
}

/* A reload's effect on the station. Returns how many feeds it removed. */
static inline int station_reload(station *s, config *fresh)
{
    lineup next;
    if (!station_prepare(s, fresh, &next)) {
        abort();
    }
    station_commit(s, &next);
    int removed = 0;
    for (size_t i = 0; i < next.config->feed_count; i++) {
        removed += !station_has(s, next.feeds[i]);
    }
    lineup_free(&next, s);
    return removed;
}

static inline void print_dump(FILE *to, const station *s)
{
    station_print(to, s, NULL, PRINT_ALL);
}

/* Free the result. */
static inline char *printed(void (*print)(FILE *, const station *), const station *s)
{
    char *text = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&text, &size);
    if (!to) {
        abort();
    }
    print(to, s);
    fclose(to);
    return text;
}

#endif

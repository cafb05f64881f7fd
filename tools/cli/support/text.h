/* Names and tags come in any bytes; terminals, JSON and pictures need UTF-8. */
#ifndef UNCLIP_CLI_TEXT_H
#define UNCLIP_CLI_TEXT_H

#include "message.h"

#include <stddef.h>

/* Returned by value, so that it can stand in an argument list. */
typedef struct {
    char text[96];
} phrase;

PRINTF_LIKE(1) phrase make_phrase(const char *format, ...);

/* "4.2 s", "3 min 05 s" or "1 h 00 min". */
phrase duration_phrase(double seconds);
/* Two decimals, or as many as it takes to show that a share is not zero. */
phrase percent_phrase(double percent);
/* Such as ", 3 passed over", to go in a list; empty for 0. */
phrase count_phrase(size_t count, const char *what);

/* A copy to free(), up to the first NUL or `size` bytes. Text that is not UTF-8 is read as Latin-1. */
char *new_utf8(const void *bytes, size_t size);

/* What follows the last '/', or all of `path`. */
const char *base_name(const char *path);
/* What follows the last '.' of the base name, or the empty string at the end of `path`. */
const char *suffix_of(const char *path);
/* Whether `word` is one of the space-separated `words`, in any letter case. */
bool is_among(const char *word, const char *words);

double to_db(double ratio);
double from_db(double db);
/* Rounded for printing, so that it never shows as "-0.0". */
double rounded_db(double ratio, int decimals);

#endif

/* Small jobs on text: reasons for failure, UTF-8, lists and files. */
#ifndef UNCLIP_TEXT_H
#define UNCLIP_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Why something failed, in words for the user. */
typedef struct {
    char text[640];
} failure;

/* snprintf() for text that may be cut short. It never leaves half a UTF-8 character. */
PRINTF_LIKE(3) void text_format(char *to, size_t size, const char *format, ...);

/* The arguments may include `why->text`, to put something before it. */
PRINTF_LIKE(2) void failure_set(failure *why, const char *format, ...);
#define FAIL(why, ...) (failure_set(why, __VA_ARGS__), false)

/* True for valid UTF-8 without control characters. */
bool text_is_printable(const char *text);
/* Puts '?' in place of each byte that is not. */
void text_make_printable(char *text);

/* Returns the start of the text without the blanks around it. */
char *text_trim(char *text);

/* Copies the next item of a comma-separated list, trimmed, and advances. False at the end. */
bool text_next_item(const char **list, char *item, size_t size);

/* Counts insertions, deletions, changes and swaps of letters, ignoring case. */
size_t text_distance(const char *a, const char *b);

/* Reads a whole file, and adds a 0. Free the result. On NULL errno says why; EFBIG is over `limit`. */
char *text_read_file(const char *path, size_t limit, size_t *size);

/* Replaces a file with what `print` writes, whole or not at all. On false errno says why. */
bool text_replace_file(const char *path, void (*print)(FILE *to, const void *context), const void *context);

#endif

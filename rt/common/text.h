/* Small jobs on text: UTF-8, lists and files. */
#ifndef UNCLIP_TEXT_H
#define UNCLIP_TEXT_H

#include "common/failure.h"

#include <stdarg.h>
#include <stdio.h>

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* snprintf() for text that may be cut short. It never leaves half a UTF-8 character. */
PRINTF_LIKE(3) void text_format(char *to, size_t size, const char *format, ...);
__attribute__((format(printf, 3, 0))) void text_vformat(char *to, size_t size, const char *format,
                                                        va_list arguments);
/* The same, after what `to` holds. */
PRINTF_LIKE(3) void text_append(char *to, size_t size, const char *format, ...);

/* True for valid UTF-8 without control characters other than the tab. */
bool text_is_printable(const char *text);
/* Puts '?' in place of each byte that is not, and of each tab. */
void text_make_printable(char *text);

/* Returns the start of the text without the blanks around it. */
char *text_trim(char *text);

/* Turns a name into lower case, with hyphens for underscores and spaces. Returns it. */
char *text_fold(char *name);

/* If the text starts with ' or ", where that quote closes; else NULL. Inside, a doubled one stands for
 * itself. */
const char *text_closing_quote(const char *text);
/* Whether one pair of quotes holds all of it. */
bool text_is_quoted(const char *text);
/* Takes that pair off, in place. Other text stays as it is. */
void text_unquote(char *text);
/* The reverse. */
void text_quote(char *to, size_t size, const char *text);

/* Copies the next item of a comma-separated list, trimmed or unquoted, and advances. False at the end. */
bool text_next_item(const char **list, char *item, size_t size);

/* Counts insertions, deletions, changes and swaps of letters, ignoring case. */
size_t text_distance(const char *a, const char *b);

/* Reads a whole file, and adds a 0. Free the result. On NULL errno says why; EFBIG is over `limit`. */
char *text_read_file(const char *path, size_t limit, size_t *size);

#endif

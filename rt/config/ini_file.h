/* An INI file as a list of entries. It takes files as editors save them: UTF-8 with or without a byte
 * order mark, or UTF-16; any line ends and indentation; comments after ';' or '#'; values in quotes,
 * which stay exactly as typed. Neither inih nor GKeyFile keeps quotes, repeated keys and line numbers. */
#ifndef UNCLIP_INI_FILE_H
#define UNCLIP_INI_FILE_H

#include "common/text.h"

#define INI_LARGEST_FILE (1U << 20)

typedef struct {
    char *key;         /* in lower case with hyphens; NULL for a section's heading */
    char *value;       /* or the heading without its brackets */
    int line;          /* 0 for an entry from the command line */
    bool quoted;       /* the whole value was in quotes, which are gone */
    char comment_sign; /* ';' or '#' if a comment follows the value */
} ini_entry;

/* Starts zeroed. */
typedef struct {
    ini_entry *entries;
    size_t count;
} ini_file;

/* Reasons start with "PATH:LINE: ". Free the file whatever the result. */
bool ini_file_parse(ini_file *file, const char *path, const char *bytes, size_t size, failure *why);
bool ini_file_read(ini_file *file, const char *path, failure *why);
bool ini_file_add(ini_file *file, const char *key, const char *value, int line, failure *why);
void ini_file_free(ini_file *file);

/* Writes entries that read back as they are. */
void ini_print(FILE *to, const char *key, const char *value);

#endif

/* The files that a command reads, and the names of those that it writes. */
#ifndef UNCLIP_CLI_PATHS_H
#define UNCLIP_CLI_PATHS_H

#include "support/message.h"

#include <stdint.h>

typedef struct {
    char *path;
    size_t relative; /* where the part of `path` starts that an output folder mirrors */
    uint64_t bytes;  /* 0 where that is unknown */
} input_file;

/* Starts as all zeros. */
typedef struct {
    input_file *files;
    size_t count, capacity;
    size_t passed_over; /* in folders; each has had a warning */
} input_list;

/* Takes files as they are, and searches folders for audio, in order of name. The search names what it
 * passes over, but for the folder `except`, which may be NULL. */
bool collect_inputs(input_list *list, char *const *paths, size_t count, const char *except, failure *why);
void free_inputs(input_list *list);

bool is_folder(const char *path);

/* The input's place in an output folder, to free(). A `suffix` that is not NULL replaces the input's own,
 * or with `appends` follows it. */
char *new_mirrored_path(const char *folder, const input_file *input, const char *suffix, bool appends);

/* Refuses outputs that would replace an input, under any name, or one another. NULL ones are passed over. */
bool check_outputs(const input_list *inputs, const char *const *outputs, size_t count, failure *why);

/* Refuses a report under another suffix than its own: `--picture a.wav b.wav` is a slip that would cost
 * a.wav. `path` may be NULL. */
bool check_report_name(const char *option, const char *path, const char *suffix, failure *why);

/* Makes the folders that lead to `path`. */
bool make_parents(const char *path, failure *why);

#endif

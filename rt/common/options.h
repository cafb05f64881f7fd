/* Command lines. Options are matched in full, so that a new one breaks no script. */
#ifndef UNCLIP_COMMON_OPTIONS_H
#define UNCLIP_COMMON_OPTIONS_H

#include "common/failure.h"

/* A list of these ends with one that is all zeros. */
typedef struct {
    const char *name;
    const char **value; /* where its text goes, or NULL for a flag */
    bool *flag;
} option;

/* One "--name" as it was typed. */
typedef struct {
    char name[64];
    const char *attached; /* the text after '=', or NULL */
    const char *next;     /* the following argument, unless that is an option or there is none */
    bool took_next;
} option_use;

typedef struct {
    const option *options;
    /* Takes or refuses an option that is not in the list. */
    bool (*take_other)(option_use *use, void *context, failure *why);
    void *context;
    /* The results. A negative number is an operand, and so is all that follows "--". */
    char **operands;
    size_t operand_count;
    bool wants_help;
} command_line;

/* Reorders `argv`. It stops at --help. */
bool command_line_read(command_line *line, int argc, char **argv, failure *why);

/* Takes the option's value, which may be empty; `absent` if it has none. */
const char *option_take(option_use *use, const char *absent);

#endif

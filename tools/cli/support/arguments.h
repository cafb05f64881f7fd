/* A subcommand's options and files. Options are matched in full, so that a new one breaks no script. */
#ifndef UNCLIP_CLI_ARGUMENTS_H
#define UNCLIP_CLI_ARGUMENTS_H

#include "message.h"
#include "params/settings.h"

#define MOST_PARAMETER_FLAGS 64

/* A list of these ends with one that is all zeros. */
typedef struct {
    const char *name;
    const char **value; /* where its text goes, or NULL for a flag */
    bool *flag;
} option;

typedef struct {
    const char *command;
    char **files;
    size_t file_count;
    bool wants_help;
    /* The flags of the parameter table, in the order given. */
    struct {
        unclip_param param;
        const char *text;
    } parameters[MOST_PARAMETER_FLAGS];
    size_t parameter_count;
} arguments;

typedef struct {
    const char *help;
    const option *options;
    size_t parameters; /* the command also takes this many from the start of the parameter table */
} syntax;

#define CARRY_ON (-1)

/* Returns CARRY_ON, or the exit status after it has printed the help or refused the call. Reorders `argv`. */
int parse_arguments(int argc, char **argv, syntax rules, arguments *given);

/* Reads an option's number, with or without its unit, within [least, most]. */
bool parse_number(const char *name, const char *text, double least, double most, double *value, problem *why);
/* Reads --jobs. Without one, it is the number of cores that this process may use. */
bool parse_jobs(const char *text, size_t *jobs, problem *why);

/* Reports a wrong call, and returns its exit status. */
int refuse_call(const arguments *given, const problem *why);

#endif

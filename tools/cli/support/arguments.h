/* A subcommand's options and files. */
#ifndef UNCLIP_CLI_ARGUMENTS_H
#define UNCLIP_CLI_ARGUMENTS_H

#include "common/options.h"
#include "common/values.h"
#include "message.h"
#include "params/settings.h"

#define MOST_PARAMETER_FLAGS 64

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

bool has_parameter(const arguments *given, unclip_param param);

/* Reads --jobs. Without one, it is the number of cores that this process may use. */
bool parse_jobs(const char *text, size_t *jobs, failure *why);

/* Reports a usage error, and returns its exit status. */
int refuse_call(const arguments *given, const failure *why);

#endif

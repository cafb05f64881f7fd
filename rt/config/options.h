/* unclipd's command line. */
#ifndef UNCLIP_OPTIONS_H
#define UNCLIP_OPTIONS_H

#include "config/ini_file.h"

typedef struct {
    enum {
        ACTION_RUN,
        ACTION_HELP,
        ACTION_VERSION,
        ACTION_CHECK_CONFIG,
        ACTION_WIRE_THROUGH
    } action;
    const char *config_path;
    ini_file flags; /* the rest, as keys; free it whatever the result */
} options;

bool options_parse(options *o, int argc, char **argv, failure *why);
void options_print_help(FILE *to);

#endif

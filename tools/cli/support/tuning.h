/* The dictionary and the parameters that a command's flags select. */
#ifndef UNCLIP_CLI_TUNING_H
#define UNCLIP_CLI_TUNING_H

#include "damage_flags.h"

#include <stdio.h>

typedef struct {
    const char *preset, *dictionary_path; /* the flags' texts, or NULL */
    unclip_damage_texts damage_texts;
    unclip_damage_spec damage;
    const unclip_dictionary *dictionary;
    unclip_dictionary *loaded;
    unclip_settings settings;
} tuning;

/* Fills in the rest from the texts and the parameter flags. Reports what is wrong, and returns an
 * exit status. */
int tuning_resolve(tuning *tune, const arguments *given);
void tuning_free(tuning *tune);

/* In frames. */
uint32_t tuning_hop(const tuning *tune, uint32_t rate_hz);
void warn_of_other_rate(const tuning *tune, const char *name, uint32_t rate_hz);

/* The help on --preset, --dictionary and every parameter. */
void tuning_print_help(FILE *to);

#endif

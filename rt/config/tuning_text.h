/* A tuning as a row of named controls: the repair's parameters, then `cue` and `armed`. */
#ifndef UNCLIP_TUNING_TEXT_H
#define UNCLIP_TUNING_TEXT_H

#include "audio/tuning.h"
#include "common/text.h"

typedef unsigned control; /* an unclip_param, or one of these */

enum {
    CONTROL_CUE = UNCLIP_PARAM_COUNT,
    CONTROL_ARMED,
    CONTROL_COUNT,
    CONTROL_TEXT_SIZE = 32
};

const char *control_name(control which);
/* Only the exact name. */
bool control_find(const char *name, control *which);
bool control_is_switch(control which);

float tuning_get(const tuning *t, control which);
/* A refusal changes nothing. */
bool tuning_set(tuning *t, control which, double value, failure *why);
bool tuning_parse(tuning *t, control which, const char *text, failure *why);
void tuning_format(const tuning *t, control which, char text[CONTROL_TEXT_SIZE]);

bool tuning_differs(const tuning *a, const tuning *b, control which);
bool tuning_equal(const tuning *a, const tuning *b);

/* Takes from `after` what differs from `before`, and the rest from `live` where it is still allowed. */
tuning tuning_merge(const tuning *live, const tuning *before, const tuning *after);

/* Writes the INI entries that turn `base` into `t`; with no base, all of the repair's parameters. */
void tuning_print(FILE *to, const tuning *t, const tuning *base);

#endif

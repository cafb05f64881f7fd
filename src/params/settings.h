/* The parameter table, and a set of values that is plain data: copy it to hand it to another thread. */
#ifndef UNCLIP_SETTINGS_H
#define UNCLIP_SETTINGS_H

#include "unclip.h"

#include <stdbool.h>

#define UNCLIP_PARAM_COUNT (UNCLIP_AMOUNT + 1)
#define UNCLIP_DEFAULT_LAMBDA 1e-3F

typedef struct {
    float value[UNCLIP_PARAM_COUNT]; /* read freely; write only through unclip_settings_set() */
    uint32_t trained_iterations;
    bool negative_is_set;
} unclip_settings;

/* The defaults for live use (limiter on), for a dictionary trained with that many iterations. */
void unclip_settings_init(unclip_settings *settings, uint32_t trained_iterations);

/* The table's row, or NULL past the last. It lacks the maximum and the default of `iterations`. */
UNCLIP_REALTIME const unclip_param_info *unclip_param_row(unclip_param param);

/* The table's row, with the range and default of `iterations` filled in for these settings. */
unclip_param_info unclip_settings_info(const unclip_settings *settings, unclip_param param);

/* Sets one value and those tied to it; counts and switches are rounded. Setting either threshold turns
 * `auto` off. A refusal (UNCLIP_ERR_ARGUMENT or _RANGE) changes nothing. */
UNCLIP_REALTIME unclip_status unclip_settings_set(unclip_settings *settings, unclip_param param,
                                                  double value);

/* Makes the lower clip level follow the upper one again. */
UNCLIP_REALTIME void unclip_settings_unset_negative(unclip_settings *settings);

/* A fader's position from 0 to 1 as a value, and back. */
double unclip_settings_from_norm(const unclip_settings *settings, unclip_param param, double position);
double unclip_settings_to_norm(const unclip_settings *settings, unclip_param param, double value);

#endif

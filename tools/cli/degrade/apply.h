/* Makes each kind of damage, a block at a time, and measures it. */
#ifndef UNCLIP_CLI_DEGRADE_APPLY_H
#define UNCLIP_CLI_DEGRADE_APPLY_H

#include "params/damage.h"

#include <stdbool.h>

/* What is left of a sample's size with its sign: -18 dBFS, which leaves room for restored peaks. */
#define SIGN_LEVEL 0.125

typedef struct {
    unclip_damage_spec damage;
    double level;         /* where clipping begins */
    uint64_t gap, period; /* in frames: a dropout ends each period */
    uint64_t random;      /* the noise's seed, and then its state */

    uint64_t frames, changed_samples;
    double energy, error;
} degrader;

/* In place, on interleaved frames. */
void apply_damage(degrader *how, double *samples, size_t frames, uint32_t channels);

#endif

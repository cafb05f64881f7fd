/* Measures the flattest top of one crest.
 *
 * A top's dwell is the time that it stays within some depth of its summit, divided by the time that its
 * flanks take to fall as far again. A round top has a dwell of at most 4.8 whatever its height, pitch and
 * the depth, so sines and the peaks under a limiter score low. Clipping holds a fast signal still. */
#ifndef UNCLIP_PLATEAU_H
#define UNCLIP_PLATEAU_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    float dwell;          /* 0 where the crest has no top to measure */
    uint32_t first, last; /* the top's samples, less those that belong to its flanks */
    float duration;       /* in samples, with fractions */
    float summit, depth;
    float luck; /* in nats: how unlikely independent samples of this speed are to line up so well */
    float rise_time, fall_time; /* in samples, between 1/2 and 3/4 of the summit */
    bool creeps;   /* it dwells about as long at a far smaller depth, as an exponential approach does */
    bool is_cut;   /* it equals the summit in runs, not in the specks that cut-off noise leaves */
    bool is_exact; /* most of its samples equal the summit */
} unclip_plateau;

/* `crest` holds magnitudes: a rise to `peak` and some or all of the fall. `oversampling` is the rate over
 * 48 kHz, and at least 1: further samples of the same sound are no further evidence. */
unclip_plateau unclip_plateau_find(const float *crest, uint32_t count, float peak, float oversampling);

#endif

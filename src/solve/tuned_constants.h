/* The settings of the solvers that have no networks, for each damage. docs/damage.md describes their use. */
#ifndef UNCLIP_TUNED_CONSTANTS_H
#define UNCLIP_TUNED_CONSTANTS_H

#include "unclip.h"

#include <math.h>

/* Lambda's units are the RMS of the error; for dropouts and signs, of the audio; or else the clip level. */
typedef struct {
    float first, last;
} unclip_descent;

/* Lambda falls geometrically as `progress` goes to 1, and `bend` multiplies its end. */
static inline float unclip_descent_at(unclip_descent lambda, float bend, float progress)
{
    return lambda.first * powf(bend * lambda.last / lambda.first, progress);
}

/* For the formula solver. */
typedef struct {
    uint32_t iterations;
    unclip_descent lambda;
    /* The window's length, the share of the look-ahead in which it falls, and powers of a sine. */
    struct {
        float seconds, fall, rise_power, fall_power, blend_power;
    } window;
    /* What counts toward a bin's energy: the next bins, those beyond them, and its recent past. */
    struct {
        float near, far, past;
    } around;
    float tilt;     /* lambda squared grows with this power of the frequency */
    float momentum; /* for dropouts */
    /* For quantization and signs: the share of a step that is taken, and a factor on the guess's variance. */
    float damping, doubt;
} unclip_formula_constants;

/* For a dense dictionary. */
typedef struct {
    uint32_t iterations;
    unclip_descent lambda;
    float momentum;
    float trust_power, taper_power; /* of a sine along the frame */
    /* What counts toward a code's energy: the next atoms, the batch's frames, and the last batch. */
    struct {
        float near, across, past;
    } around;
    float agreement; /* how far a frame's free samples are drawn to the mean of all frames */
    float warm;      /* the share of the iterations that only fit the warm start */
} unclip_dense_constants;

/* Not for clipping. */
const unclip_formula_constants *unclip_formula_constants_for(unclip_damage damage);
const unclip_dense_constants *unclip_dense_constants_for(unclip_damage damage);

#endif

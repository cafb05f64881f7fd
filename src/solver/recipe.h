/* The settings of the light solver, for each damage that the networks were not trained on. */
#ifndef UNCLIP_RECIPE_H
#define UNCLIP_RECIPE_H

#include "unclip.h"

typedef struct {
    uint32_t iterations;
    /* Lambda at both ends of the schedule, in units of the error's RMS; for dropouts, of the audio's. */
    float first, last;
    /* The window: its length, the share of the look-ahead in which it falls, and its powers of a sine. */
    float seconds, fall, rise_power, fall_power, blend_power;
    /* What counts toward a bin's energy: the next bins, those beyond, and the three pasts. */
    float near, far, last_frame, recent, old;
    float tilt;     /* lambda squared grows with this power of the frequency */
    float momentum; /* for dropouts */
    /* For quantization and signs: the share of a step that is taken, and the doubt in the shrunk frame. */
    float damping, doubt;
    float allowance; /* for noise: the cost at which to stop, over the noise's energy */
} unclip_recipe;

/* NULL for clipping. */
const unclip_recipe *unclip_recipe_for(unclip_damage damage);

/* The same for a dense dictionary, with clipping too. */
typedef struct {
    uint32_t iterations;
    float first, last; /* lambda, as above; for clipping, in units of the clip level */
    float momentum;
    float trust_power, taper_power; /* of a sine along the frame */
    float near, across, past;       /* what counts toward a code's energy, beside its own */
    float agreement;                /* how far a frame's free samples are drawn to the mean of all frames */
    float warmth;                   /* the weight of earlier hops in that mean */
    float pull;                     /* how far samples are drawn to the middles of their boxes */
    float allowance;
    float step, keep;
} unclip_batch_recipe;

const unclip_batch_recipe *unclip_batch_recipe_for(unclip_damage damage);

#endif

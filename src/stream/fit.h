/* Finds the change to a signal that keeps it within a bound and is least audible, a hop at a time.
 *
 * Each hop it solves over a window: the change that was played, which is fixed, then the hop, then a
 * preview. Only the hop is played, and the rest starts the next solve. */
#ifndef UNCLIP_FIT_H
#define UNCLIP_FIT_H

#include "dictionary/dictionary.h"
#include "masking.h"

/* A bound that no sample reaches. */
#define UNCLIP_FIT_UNBOUNDED 1e12F

/* What one channel carries from hop to hop. */
typedef struct {
    bool is_active; /* or else the arrays are all 0 */
    float *change, *iterate;
} unclip_fit_track;

typedef struct {
    uint32_t past, hop, ahead, size; /* the window's parts, and their sum */
    unclip_masking masking;
    float *lo, *hi, *filter, *inside, *work;
} unclip_fit;

/* The largest magnitude allowed. Its inverse, like a gain, moves in a line across the hop, and then stays. */
typedef struct {
    float before, after;
} unclip_fit_bound;

/* See arena.h. Tracks share a fit. */
void unclip_fit_init(unclip_fit *fit, unclip_arena *arena, unclip_framing framing, uint32_t rate_hz);
void unclip_fit_track_init(const unclip_fit *fit, unclip_fit_track *track, unclip_arena *arena);
void unclip_fit_track_reset(const unclip_fit *fit, unclip_fit_track *track);

/* Adds the change for the hop to `corrections`. `sound` fills the window, and `peak` is its largest magnitude
 * after the past. From one hop after the last sample over the bound, it adds nothing. */
void unclip_fit_hop(const unclip_fit *fit, unclip_fit_track *track, const float *sound, float peak,
                    unclip_fit_bound bound, float *corrections);

#endif

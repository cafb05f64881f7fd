/* Estimates AC coupling after the clipper. A first-order high-pass at w radians a second subtracts w times
 * the integral of its own output, so the heights of plateaus regress on that integral with slope -w. */
#ifndef UNCLIP_TILT_H
#define UNCLIP_TILT_H

#include "level_tracker.h"

typedef struct {
    double xx, xy, yy, count; /* fading sums over the regression's points */
    float rate;               /* w, or 0 while it is not significant */
} unclip_tilt;

/* Adds a plateau's own slope, and its step from the last plateau of `tracker` unless that is NULL. */
void unclip_tilt_observe(unclip_tilt *tilt, const unclip_crest *crest, const unclip_level_tracker *tracker);

/* Lets the estimate fade, for times when no ceiling confirms it. */
void unclip_tilt_age(unclip_tilt *tilt, float seconds);

#endif

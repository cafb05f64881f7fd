/* Finds the peaks between samples: four times oversampled, with a parabola through each summit. */
#ifndef UNCLIP_TRUE_PEAK_H
#define UNCLIP_TRUE_PEAK_H

#include "base/arena.h"

#include <stdint.h>

enum {
    UNCLIP_TRUE_PEAK_TAPS = 32,
    UNCLIP_TRUE_PEAK_PHASES = 4
};

typedef struct {
    uint32_t delay; /* in frames */
    float taps[UNCLIP_TRUE_PEAK_PHASES][UNCLIP_TRUE_PEAK_TAPS];
} unclip_true_peak;

/* One channel's past; all 0 for silence. */
typedef struct {
    float recent[2 * UNCLIP_TRUE_PEAK_TAPS]; /* a ring, written twice so that it reads in one piece */
    uint32_t oldest, loud_frames;
    float last[2]; /* magnitudes of the last two points */
} unclip_true_peak_track;

/* A delay under half the taps shortens the filter, which then reads the top octave less well. */
void unclip_true_peak_init(unclip_true_peak *meter, uint32_t longest_delay);

/* Takes a sample, relative to the ceiling, and returns the peak of `delay` frames ago: 0 if it is far
 * under 1. */
double unclip_true_peak_next(const unclip_true_peak *meter, unclip_true_peak_track *track, double sample);

#endif

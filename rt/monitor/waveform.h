/* Picks a short strip of audio that shows a repair, for the page. */
#ifndef UNCLIP_WAVEFORM_H
#define UNCLIP_WAVEFORM_H

#include "audio/pipeline.h"

#define WAVEFORM_POINTS 600

/* A strip of one channel, at the output's gain. */
typedef struct {
    double unix_time; /* 0 until something was repaired */
    double seconds;
    uint32_t channel;
    float clipped[WAVEFORM_POINTS], repaired[WAVEFORM_POINTS];
} waveform;

typedef struct {
    float clipped[WAVEFORM_POINTS], repaired[WAVEFORM_POINTS];
    float repair; /* the sum of its magnitudes */
} strip;

/* Starts zeroed, but for `strips`, which has one for each channel. */
typedef struct {
    strip *strips;
    uint32_t filled;
    float shown_repair;
    waveform shown;
} waveform_picker;

void waveform_add(waveform_picker *w, tap_slot *slot, uint32_t rate_hz);

#endif

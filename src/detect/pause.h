/* A quantizer with no level at zero turns a pause into a loud square wave between its two innermost levels.
 * Where the audio stays on those two for long, it is likely far smaller than they are. */
#ifndef UNCLIP_PAUSE_H
#define UNCLIP_PAUSE_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    size_t span;
    size_t ramp;  /* the samples over which the boxes narrow, on both sides of a louder sample */
    size_t quiet; /* since the last louder sample, up to `ramp` */
    float step, narrowest;
    float peak, peak_samples; /* the programme's, and the time in which it is forgotten */
} unclip_pauses;

void unclip_pauses_init(unclip_pauses *pauses, uint32_t rate_hz, size_t span, uint32_t bits);
void unclip_pauses_reset(unclip_pauses *pauses);

/* Narrows the boxes of the span's newest `fresh` samples, and widens earlier ones again before a sound. */
void unclip_pauses_narrow(unclip_pauses *pauses, const float *sample, float *lo, float *hi, size_t fresh);

#endif

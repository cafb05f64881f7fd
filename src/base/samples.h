/* What counts as a sample of audio. */
#ifndef UNCLIP_SAMPLES_H
#define UNCLIP_SAMPLES_H

#include <math.h>
#include <stdbool.h>

/* Larger samples, like NaN, are no audio: the boxes hold 0 in their place. */
#define UNCLIP_LARGEST_SAMPLE 1e6F

static inline bool unclip_is_sample(float value)
{
    return fabsf(value) <= UNCLIP_LARGEST_SAMPLE;
}

static inline float unclip_sample_or_zero(float value)
{
    return unclip_is_sample(value) ? value : 0;
}

#endif

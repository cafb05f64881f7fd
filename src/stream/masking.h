/* How much of a change each frequency of a sound can hide. */
#ifndef UNCLIP_MASKING_H
#define UNCLIP_MASKING_H

#include "kernels/kernels.h"

typedef struct {
    const unclip_kernels *kernels;
    unclip_fft fft;
    float *window;
    float *upward, *downward; /* per bin: what is left of the masking from one bin to the next */
    float *weight;            /* per bin: evens the spreading out, and allows for the ear */
    float *spectrum;
} unclip_masking;

/* See arena.h. The analysis window has `size` samples, a size that fft.h allows, and peaks at `centre`. */
void unclip_masking_init(unclip_masking *masking, unclip_arena *arena, uint32_t rate_hz, size_t size,
                         size_t centre);

/* Writes each bin's masking amplitude, as a share of the largest. `mask` needs room for `size` floats. */
void unclip_masking_curve(const unclip_masking *masking, const float *sound, float *mask);

#endif

/* The reference kernels for dense dictionaries. */
#ifndef UNCLIP_PLAIN_DENSE_H
#define UNCLIP_PLAIN_DENSE_H

#include "kernels.h"

#include <math.h>

static void correlate(float *codes, const float *signals, size_t frames, const unclip_atoms *atoms,
                      float step)
{
    for (size_t frame = 0; frame < frames; frame++) {
        for (size_t atom = 0; atom < atoms->count; atom++) {
            float sum = 0;
            for (size_t n = 0; n < atoms->length; n++) {
                sum += atoms->values[atom * atoms->length + n] * signals[frame * atoms->length + n];
            }
            codes[frame * atoms->count + atom] += step * sum;
        }
    }
}

static void synthesise(float *signals, const float *codes, size_t frames, const unclip_atoms *atoms)
{
    memset(signals, 0, frames * atoms->length * sizeof(float));
    for (size_t frame = 0; frame < frames; frame++) {
        for (size_t atom = 0; atom < atoms->count; atom++) {
            const float code = codes[frame * atoms->count + atom];
            for (size_t n = 0; code != 0 && n < atoms->length; n++) {
                signals[frame * atoms->length + n] += code * atoms->values[atom * atoms->length + n];
            }
        }
    }
}

static void soft_threshold(float *codes, float threshold, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        codes[n] = fabsf(codes[n]) > threshold ? codes[n] - copysignf(threshold, codes[n]) : 0;
    }
}

static size_t count_above(const float *codes, float level, size_t count)
{
    size_t above = 0;
    for (size_t n = 0; n < count; n++) {
        above += fabsf(codes[n]) > level;
    }
    return above;
}

#include "select.h"

#endif

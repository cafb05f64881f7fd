/* Sums kept in lanes, an order that compilers can vectorise without leave to reorder. */
#ifndef UNCLIP_SUMS_H
#define UNCLIP_SUMS_H

#include "kernels/fft.h"

/* The sum of a[n] b[n], or of a[n] if `b` is NULL. */
static inline float unclip_dot(const float *a, const float *b, size_t count)
{
    float lanes[UNCLIP_LANES] = {0};
    const size_t blocks = count / UNCLIP_LANES;
    for (size_t block = 0; block < blocks; block++) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < UNCLIP_LANES; lane++) {
            const size_t n = block * UNCLIP_LANES + lane;
            lanes[lane] += b ? a[n] * b[n] : a[n];
        }
    }
    float sum = 0;
    for (size_t n = blocks * UNCLIP_LANES; n < count; n++) {
        sum += b ? a[n] * b[n] : a[n];
    }
    for (size_t lane = 0; lane < UNCLIP_LANES; lane++) {
        sum += lanes[lane];
    }
    return sum;
}

static inline float unclip_sum(const float *values, size_t count)
{
    return unclip_dot(values, NULL, count);
}

#endif

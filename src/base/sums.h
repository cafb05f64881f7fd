/* Sums kept in lanes, an order that compilers can vectorise without leave to reorder. */
#ifndef UNCLIP_SUMS_H
#define UNCLIP_SUMS_H

#include <math.h>
#include <stddef.h>

#define UNCLIP_SUM_LANES ((size_t)8)

static inline float unclip_add_lanes(const float *lanes, float sum)
{
    for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
        sum += lanes[lane];
    }
    return sum;
}

static inline float unclip_dot(const float *a, const float *b, size_t count)
{
    float lanes[UNCLIP_SUM_LANES] = {0};
    const size_t whole = count - count % UNCLIP_SUM_LANES;
    for (size_t n = 0; n < whole; n += UNCLIP_SUM_LANES) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
            lanes[lane] += a[n + lane] * b[n + lane];
        }
    }
    float rest = 0;
    for (size_t n = whole; n < count; n++) {
        rest += a[n] * b[n];
    }
    return unclip_add_lanes(lanes, rest);
}

static inline float unclip_sum(const float *values, size_t count)
{
    float lanes[UNCLIP_SUM_LANES] = {0};
    const size_t whole = count - count % UNCLIP_SUM_LANES;
    for (size_t n = 0; n < whole; n += UNCLIP_SUM_LANES) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
            lanes[lane] += values[n + lane];
        }
    }
    for (size_t n = whole; n < count; n++) {
        lanes[n - whole] += values[n];
    }
    return unclip_add_lanes(lanes, 0);
}

/* The largest magnitude. */
static inline float unclip_peak(const float *values, size_t count)
{
    float lanes[UNCLIP_SUM_LANES] = {0};
    const size_t whole = count - count % UNCLIP_SUM_LANES;
    for (size_t n = 0; n < whole; n += UNCLIP_SUM_LANES) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
            lanes[lane] = fabsf(values[n + lane]) > lanes[lane] ? fabsf(values[n + lane]) : lanes[lane];
        }
    }
    float peak = 0;
    for (size_t n = whole; n < count; n++) {
        peak = fabsf(values[n]) > peak ? fabsf(values[n]) : peak;
    }
    for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
        peak = lanes[lane] > peak ? lanes[lane] : peak;
    }
    return peak;
}

static inline void unclip_add_scaled(float *restrict sum, const float *restrict values, float weight,
                                     size_t count)
{
    for (size_t n = 0; n < count; n++) {
        sum[n] += weight * values[n];
    }
}

#endif

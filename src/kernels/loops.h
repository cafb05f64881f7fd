/* The loops that run once a hop or once a stage. They are plain C that each level's file includes, so the
 * compiler vectorises them at that level's width. */
#ifndef UNCLIP_LOOPS_H
#define UNCLIP_LOOPS_H

#include "base/sums.h"
#include "loops_past.h"
#include "loops_rows.h"

#include <math.h>

static void mix(float *out, const float *a, const float *b, float factor, size_t count)
{
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < count; n++) {
        out[n] = a[n] + factor * b[n];
    }
}

static void multiply(float *out, const float *a, const float *b, size_t count)
{
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < count; n++) {
        out[n] = a[n] * b[n];
    }
}

static void square_roots(float *out, const float *values, size_t count)
{
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < count; n++) {
        out[n] = sqrtf(values[n] > 0 ? values[n] : 0);
    }
}

static float dot(const float *a, const float *b, size_t count)
{
    enum {
        WIDTH = 2 * UNCLIP_MOST_LANES
    };
    float lanes[WIDTH] = {0};
    const size_t whole = count - count % WIDTH;
    for (size_t n = 0; n < whole; n += WIDTH) {
        for (size_t lane = 0; lane < WIDTH; lane++) {
            lanes[lane] += a[n + lane] * b[n + lane];
        }
    }
    return unclip_sum(lanes, WIDTH) + unclip_dot(a + whole, b + whole, count - whole);
}

static inline float bounded(float scaled)
{
    return unclip_clamp(scaled, -UNCLIP_LARGEST_SCALED, UNCLIP_LARGEST_SCALED);
}

static void pose(const unclip_posed *posed, const unclip_running *running, float gain)
{
    const unclip_running from = *running;
    const unclip_posed to = *posed;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < from.size; n++) {
        const float lo = from.lo[n];
        const float hi = from.hi[n];
        const float measured = unclip_measured_at(&from, n);
        const float estimate = unclip_estimate_at(&from, n);
        to.lo[n] = bounded(gain * lo);
        to.hi[n] = bounded(gain * hi);
        to.measured[n] = bounded(gain * measured);
        to.estimate[n] = bounded(gain * estimate);
    }
}

static void blend(const unclip_running *running, const unclip_posed *posed, float gain, const float *window,
                  const float *weights)
{
    const unclip_running to = *running;
    const unclip_posed from = *posed;
    const float scale = 1 / gain;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < to.size; n++) {
        /* A sample that the detector calls damaged only later must not be held back by these frames. */
        const float offered = weights[n];
        const float weight = to.lo[n] < to.hi[n] ? offered : 0;
        to.corrections[n] += weight * scale * bounded((from.estimate[n] - from.measured[n]) / window[n]);
        to.weights[n] += weight;
    }
}

static void windowed_estimate(float *restrict out, const unclip_running *running, const float *window)
{
    const unclip_running from = *running;
    for (size_t n = 0; from.corrections && n < from.size; n++) {
        out[n] = window[n] * unclip_estimate_at(&from, n);
    }
    for (size_t n = 0; !from.corrections && n < from.size; n++) {
        out[n] = window[n] * unclip_measured_at(&from, n);
    }
}

static void mark_pinned(bool *is_pinned, const float *estimate, const float *lo, const float *hi,
                        size_t count)
{
    for (size_t first = 0; first < count; first += UNCLIP_MOST_LANES) {
        int loose = 0;
#pragma GCC unroll 1
        for (size_t n = 0; n < UNCLIP_MOST_LANES; n++) {
            loose |= (estimate[first + n] != lo[first + n]) | (estimate[first + n] != hi[first + n]);
        }
        is_pinned[first / UNCLIP_MOST_LANES] = !loose;
    }
}

#endif

/* A channel's running estimate as arrays; see estimate.h. */
#ifndef UNCLIP_RUNNING_H
#define UNCLIP_RUNNING_H

#include <stddef.h>

/* No scaled sample, bound or correction is larger, so that energies stay finite. */
#define UNCLIP_LARGEST_SCALED 1e4F

typedef struct {
    size_t size;
    const float *sample, *lo, *hi;
    float *corrections, *weights; /* sums over the frames that were solved */
    float measured_weight;        /* of the measured sample, against those frames */
} unclip_running;

/* One channel of a frame; see frame.h. */
typedef struct {
    float *lo, *hi, *measured, *estimate;
} unclip_posed;

/* NaN gives `lo`. */
static inline float unclip_clamp(float value, float lo, float hi)
{
    const float raised = value > lo ? value : lo;
    return raised < hi ? raised : hi;
}

static inline float unclip_measured_at(const unclip_running *running, size_t n)
{
    return unclip_clamp(running->sample[n], running->lo[n], running->hi[n]);
}

static inline float unclip_estimate_at(const unclip_running *running, size_t n)
{
    const float correction = running->corrections[n] / (running->weights[n] + running->measured_weight);
    return unclip_clamp(unclip_measured_at(running, n) + correction, running->lo[n], running->hi[n]);
}

#endif

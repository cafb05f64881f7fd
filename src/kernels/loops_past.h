/* The running means of past spectra, and a pair's axis from them; see loops.h. */
#ifndef UNCLIP_LOOPS_PAST_H
#define UNCLIP_LOOPS_PAST_H

#include "kernels.h"

#include <math.h>

/* Above any real frame, and low enough that its square is finite. */
#define LARGEST_POWER 1e10F

static void follow(float *means, size_t stride, const float decays[3], const float *const factors[4],
                   float sign, size_t bins)
{
    float *restrict last = means;
    float *restrict recent = last + stride;
    float *restrict old = recent + stride;
    const float decay[3] = {decays[0], decays[1], decays[2]};
    const float *a = factors[0];
    const float *b = factors[1];
    const float *c = factors[2];
    const float *d = factors[3];
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float now = a[k] * b[k] + sign * c[k] * d[k];
        last[k] = now + decay[0] * (last[k] - now);
        recent[k] = now + decay[1] * (recent[k] - now);
        old[k] = now + decay[2] * (old[k] - now);
    }
}

static void recall_pair(float *power, const float *mean, const float *gains, size_t bins)
{
    const size_t stride = unclip_power_stride(bins);
    const float left_gain = gains[0];
    const float right_gain = gains[1];
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float left = left_gain * left_gain * mean[k];
        const float right = right_gain * right_gain * mean[bins + k];
        const float total = (left + right) / 2;
        const float kept = LARGEST_POWER / (total > LARGEST_POWER ? total : LARGEST_POWER);
        power[k] = kept * total;
        power[stride + k] = kept * (left - right) / 2;
        power[2 * stride + k] = kept * left_gain * right_gain * mean[2 * bins + k];
        power[3 * stride + k] = kept * left_gain * right_gain * mean[3 * bins + k];
    }
}

static void recall(float *power, const float *mean, const float *gains, size_t channels, size_t bins)
{
    if (channels == 2) {
        recall_pair(power, mean, gains, bins);
        return;
    }
    const float gain = gains[0];
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        power[k] = unclip_clamp(gain * gain * mean[k], 0, LARGEST_POWER);
    }
}

static void mix_axis(float *restrict axis, const unclip_axis_mix *mix, size_t bins)
{
    const unclip_axis_mix from = *mix;
    const float *weight = from.weights;
    for (size_t n = 0; n < 3; n++) {
        /* Each pointer is one bin low, so that k, k + 1 and k + 2 are a bin and its neighbours. */
        const size_t offset = (n + 1) * unclip_power_stride(bins) - 1;
        const float *fresh = from.now + offset;
        const float *last = from.last + offset;
        const float *recent = from.recent + offset;
        const float *old = from.old + offset;
        const float broad = from.broad[n];
        const float belief = n == 0 ? 1 : from.trust;
        UNCLIP_INDEPENDENT
        for (size_t k = 0; k < bins; k++) {
            axis[n * bins + k] =
                belief * (weight[0] * fresh[k + 1] + weight[1] * (fresh[k] + fresh[k + 2]) +
                          weight[2] * last[k + 1] + weight[3] * recent[k + 1] +
                          weight[4] * (recent[k] + recent[k + 2]) + weight[5] * old[k + 1] +
                          weight[6] * (old[k] + old[k + 2]) + broad * (from.recent[k] + from.now[k]));
        }
    }
    float *real = axis + bins;
    float *imaginary = real + bins;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float tilt = axis[k] + 1e-12F;
        const float to_unit =
            1 / sqrtf(tilt * tilt + real[k] * real[k] + imaginary[k] * imaginary[k] + 1e-30F);
        axis[k] = tilt * to_unit;
        real[k] *= to_unit;
        imaginary[k] *= to_unit;
    }
}

#endif

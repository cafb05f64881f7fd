/* Shrinkage and projection on vectors of eight floats. Include an instruction set's vector header first. */
#ifndef UNCLIP_SIMD_ISTA_H
#define UNCLIP_SIMD_ISTA_H

#include "kernels.h"

VECTOR_INLINE vector v_dot(vector a, vector b, vector c, vector d)
{
    return v_mul_add(a, b, v_mul(c, d));
}

static void power(float *out, const float *spectra, size_t channels, size_t bins)
{
    const size_t stride = unclip_power_stride(bins);
    const vector half = v_all(0.5F);
    for (size_t k = 0; k < bins; k += UNCLIP_LANES) {
        const vector left_re = v_load(spectra + k);
        const vector left_im = v_load(spectra + bins + k);
        const vector left = v_dot(left_re, left_re, left_im, left_im);
        if (channels == 1) {
            v_store(out + k, left);
            continue;
        }
        const vector right_re = v_load(spectra + 2 * bins + k);
        const vector right_im = v_load(spectra + 3 * bins + k);
        const vector right = v_dot(right_re, right_re, right_im, right_im);
        v_store(out + k, v_mul(half, v_add(left, right)));
        v_store(out + stride + k, v_mul(half, v_sub(left, right)));
        v_store(out + 2 * stride + k, v_dot(left_re, right_re, left_im, right_im));
        v_store(out + 3 * stride + k, v_mul_sub(left_re, right_im, v_mul(left_im, right_re)));
    }
}

typedef struct {
    vector own[2], beside[2];
} bin_energies;

VECTOR_INLINE vector neighbours(const float *at)
{
    return v_add(v_load(at - 1), v_load(at + 1));
}

VECTOR_INLINE bin_energies pair_energies(const float *total, const float *axis, size_t bins)
{
    vector own_along = v_all(0);
    vector beside_along = v_all(0);
#pragma GCC unroll 3
    for (size_t n = 0; n < 3; n++) {
        const float *stokes = total + (n + 1) * unclip_power_stride(bins);
        const vector direction = v_load(axis + n * bins);
        own_along = v_mul_add(direction, v_load(stokes), own_along);
        beside_along = v_mul_add(direction, neighbours(stokes), beside_along);
    }
    const vector own = v_mul(v_all(UNCLIP_SPLIT_GUARD), v_load(total));
    const vector beside = v_mul(v_all(UNCLIP_SPLIT_GUARD), neighbours(total));
    return (bin_energies){{v_add(own, own_along), v_sub(own, own_along)},
                          {v_add(beside, beside_along), v_sub(beside, beside_along)}};
}

static void energies(float *out, const unclip_parts *shared)
{
    const unclip_parts parts = *shared;
    const size_t bins = parts.bins;
    for (size_t k = 0; k < bins; k += UNCLIP_LANES) {
        if (parts.channels == 1) {
            v_store(out + k, v_load(parts.power + k));
            v_store(out + bins + k, neighbours(parts.power + k));
            continue;
        }
        const bin_energies bin = pair_energies(parts.power + k, parts.axis + k, bins);
        v_store(out + k, bin.own[0]);
        v_store(out + bins + k, bin.beside[0]);
        v_store(out + 2 * bins + k, bin.own[1]);
        v_store(out + 3 * bins + k, bin.beside[1]);
    }
}

VECTOR_INLINE vector gain(vector own, vector beside, const float *weights, size_t bins, float scale)
{
    const vector sum = v_mul_add(v_load(weights), own,
                                 v_mul_add(v_load(weights + bins), beside, v_load(weights + 2 * bins)));
    const vector ratio = v_min(v_mul(v_all(scale), sum), v_all(UNCLIP_LARGEST_RATIO));
    const vector square = v_mul(ratio, ratio);
    return v_div(square, v_add(square, v_add(ratio, v_all(1))));
}

static void shrink_pair(float *spectra, unclip_parts parts, const float *weights, float scale)
{
    const size_t bins = parts.bins;
    for (size_t k = 0; k < bins; k += UNCLIP_LANES) {
        const bin_energies energy = pair_energies(parts.power + k, parts.axis + k, bins);
        const vector first = gain(energy.own[0], energy.beside[0], weights + k, bins, scale);
        const vector second = gain(energy.own[1], energy.beside[1], weights + 3 * bins + k, bins, scale);
        const vector spread = v_mul(v_all(0.5F), v_sub(first, second));
        const vector mean = v_add(second, spread);
        const vector left = v_mul_add(spread, v_load(parts.axis + k), mean);
        const vector right = v_mul_sub(spread, v_load(parts.axis + k), mean);
        const vector cross_re = v_mul(spread, v_load(parts.axis + bins + k));
        const vector cross_im = v_mul(spread, v_load(parts.axis + 2 * bins + k));
        float *bin = spectra + k;
        const vector in[4] = {v_load(bin), v_load(bin + bins), v_load(bin + 2 * bins),
                              v_load(bin + 3 * bins)};
        v_store(bin, v_mul_sub(cross_im, in[3], v_dot(left, in[0], cross_re, in[2])));
        v_store(bin + bins, v_mul_add(cross_im, in[2], v_dot(left, in[1], cross_re, in[3])));
        v_store(bin + 2 * bins, v_mul_add(cross_im, in[1], v_dot(right, in[2], cross_re, in[0])));
        v_store(bin + 3 * bins, v_mul_sub(cross_im, in[0], v_dot(right, in[3], cross_re, in[1])));
    }
}

static void shrink(float *spectra, const unclip_parts *parts, const float *weights, float scale)
{
    if (parts->channels == 2) {
        shrink_pair(spectra, *parts, weights, scale);
        return;
    }
    const size_t bins = parts->bins;
    const float *energy = parts->power;
    for (size_t k = 0; k < bins; k += UNCLIP_LANES) {
        const vector kept = gain(v_load(energy + k), neighbours(energy + k), weights + k, bins, scale);
        v_store(spectra + k, v_mul(kept, v_load(spectra + k)));
        v_store(spectra + bins + k, v_mul(kept, v_load(spectra + bins + k)));
    }
}

static void project(float *estimate, const float *fresh, const float *previous, const float *lo,
                    const float *hi, float momentum, float stride, size_t count)
{
    for (size_t n = 0; n < count; n += UNCLIP_LANES) {
        const vector now = v_load(fresh + n);
        vector moved = v_mul_add(v_all(momentum), v_sub(now, v_load(previous + n)), now);
        moved = v_mul_add(v_all(stride), v_sub(now, v_load(estimate + n)), moved);
        v_store(estimate + n, v_min(v_max(moved, v_load(lo + n)), v_load(hi + n)));
    }
}

#endif

/* Shrinkage and projection on vectors. Include an instruction set's vector header first. */
#ifndef UNCLIP_SIMD_ISTA_H
#define UNCLIP_SIMD_ISTA_H

#include "kernels.h"

VECTOR_INLINE vector v_dot(vector a, vector b, vector c, vector d)
{
    return v_mul_add(a, b, v_mul(c, d));
}

VECTOR_INLINE void load_arrays(vector *to, const float *from, size_t stride, size_t count)
{
    UNROLLED
    for (size_t n = 0; n < count; n++) {
        to[n] = v_load(from + n * stride);
    }
}

VECTOR_INLINE void stokes_of(const vector bin[4], vector stokes[4])
{
    const vector left = v_dot(bin[0], bin[0], bin[1], bin[1]);
    const vector right = v_dot(bin[2], bin[2], bin[3], bin[3]);
    stokes[0] = v_mul(v_all(0.5F), v_add(left, right));
    stokes[1] = v_mul(v_all(0.5F), v_sub(left, right));
    stokes[2] = v_dot(bin[0], bin[2], bin[1], bin[3]);
    stokes[3] = v_mul_sub(bin[0], bin[3], v_mul(bin[1], bin[2]));
}

VECTOR_INLINE void split(const vector stokes[4], const vector axis[3], vector parts[2])
{
    const vector along = v_mul_add(axis[0], stokes[1], v_dot(axis[1], stokes[2], axis[2], stokes[3]));
    const vector total = v_mul(v_all(UNCLIP_SPLIT_GUARD), stokes[0]);
    parts[0] = v_add(total, along);
    parts[1] = v_sub(total, along);
}

static void power(float *out, const float *spectra, size_t channels, size_t bins)
{
    for (size_t k = 0; k < bins; k += LANES) {
        vector bin[4];
        if (channels == 1) {
            load_arrays(bin, spectra + k, bins, 2);
            v_store(out + k, v_dot(bin[0], bin[0], bin[1], bin[1]));
            continue;
        }
        vector stokes[4];
        load_arrays(bin, spectra + k, bins, 4);
        stokes_of(bin, stokes);
        UNROLLED
        for (size_t n = 0; n < 4; n++) {
            v_store(out + n * unclip_power_stride(bins) + k, stokes[n]);
        }
    }
}

VECTOR_INLINE vector neighbours(const float *at)
{
    return v_add(v_load(at - 1), v_load(at + 1));
}

static void energies(float *out, const unclip_parts *shared)
{
    const unclip_parts parts = *shared;
    const size_t bins = parts.bins;
    const size_t stride = unclip_power_stride(bins);
    for (size_t k = 0; k < bins; k += LANES) {
        const float *at = parts.power + k;
        if (parts.channels == 1) {
            v_store(out + k, v_load(at));
            v_store(out + bins + k, neighbours(at));
            continue;
        }
        vector axis[3];
        vector own[4];
        load_arrays(axis, parts.axis + k, bins, 3);
        load_arrays(own, at, stride, 4);
        const vector beside[4] = {neighbours(at), neighbours(at + stride), neighbours(at + 2 * stride),
                                  neighbours(at + 3 * stride)};
        vector energy[2];
        split(own, axis, energy);
        v_store(out + k, energy[0]);
        v_store(out + 2 * bins + k, energy[1]);
        split(beside, axis, energy);
        v_store(out + bins + k, energy[0]);
        v_store(out + 3 * bins + k, energy[1]);
    }
}

VECTOR_INLINE vector gain(vector energy, const float *weights, size_t bins, vector scale)
{
    const vector sum = v_mul_add(v_load(weights), energy, v_load(weights + bins));
    const vector ratio = v_min(v_mul(scale, sum), v_all(UNCLIP_LARGEST_RATIO));
    const vector square = v_mul(ratio, ratio);
    return v_div(square, v_add(square, v_add(ratio, v_all(1))));
}

/* `bin` is the real and the imaginary part of each channel. The arrays of `axes` and `weights` lie `bins`
 * apart. */
VECTOR_INLINE void shrink_bin(vector bin[4], size_t channels, const float *axes, const float *weights,
                              size_t bins, vector scale)
{
    if (channels == 1) {
        const vector kept = gain(v_dot(bin[0], bin[0], bin[1], bin[1]), weights, bins, scale);
        bin[0] = v_mul(kept, bin[0]);
        bin[1] = v_mul(kept, bin[1]);
        return;
    }
    const vector in[4] = {bin[0], bin[1], bin[2], bin[3]};
    vector axis[3];
    vector stokes[4];
    vector energy[2];
    load_arrays(axis, axes, bins, 3);
    stokes_of(in, stokes);
    split(stokes, axis, energy);
    const vector first = gain(energy[0], weights, bins, scale);
    const vector second = gain(energy[1], weights + 2 * bins, bins, scale);
    const vector spread = v_mul(v_all(0.5F), v_sub(first, second));
    const vector mean = v_add(second, spread);
    const vector left = v_mul_add(spread, axis[0], mean);
    const vector right = v_mul_sub(spread, axis[0], mean);
    const vector cross_re = v_mul(spread, axis[1]);
    const vector cross_im = v_mul(spread, axis[2]);
    bin[0] = v_mul_sub(cross_im, in[3], v_dot(left, in[0], cross_re, in[2]));
    bin[1] = v_mul_add(cross_im, in[2], v_dot(left, in[1], cross_re, in[3]));
    bin[2] = v_mul_add(cross_im, in[1], v_dot(right, in[2], cross_re, in[0]));
    bin[3] = v_mul_sub(cross_im, in[0], v_dot(right, in[3], cross_re, in[1]));
}

VECTOR_INLINE void shrink_channels(float *spectra, size_t channels, size_t bins, const float *axis,
                                   const float *weights, float scale)
{
    for (size_t k = 0; k < bins; k += LANES) {
        vector bin[4];
        load_arrays(bin, spectra + k, bins, 2 * channels);
        shrink_bin(bin, channels, channels == 2 ? axis + k : NULL, weights + k, bins, v_all(scale));
        UNROLLED
        for (size_t n = 0; n < 2 * channels; n++) {
            v_store(spectra + n * bins + k, bin[n]);
        }
    }
}

static void shrink(float *spectra, size_t channels, size_t bins, const float *axis, const float *weights,
                   float scale)
{
    if (channels == 2) {
        shrink_channels(spectra, 2, bins, axis, weights, scale);
    } else {
        shrink_channels(spectra, 1, bins, axis, weights, scale);
    }
}

VECTOR_INLINE void project_vector(float *estimate, vector fresh, vector previous, const float *lo,
                                  const float *hi, float momentum, float stride)
{
    vector moved = v_mul_add(v_all(momentum), v_sub(fresh, previous), fresh);
    moved = v_mul_add(v_all(stride), v_sub(fresh, v_load(estimate)), moved);
    v_store(estimate, v_min(v_max(moved, v_load(lo)), v_load(hi)));
}

static void project(float *estimate, const float *fresh, const float *previous, const float *lo,
                    const float *hi, float momentum, float stride, size_t count)
{
    for (size_t n = 0; n < count; n += LANES) {
        project_vector(estimate + n, v_load(fresh + n), v_load(previous + n), lo + n, hi + n, momentum,
                       stride);
    }
}

#endif

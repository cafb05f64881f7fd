/* The reference kernels. */
#include "kernels.h"

#include <math.h>

static size_t next_reversed(size_t reversed, size_t count)
{
    size_t bit = count / 2;
    for (; reversed & bit; bit /= 2) {
        reversed ^= bit;
    }
    return reversed | bit;
}

/* Radix 2 in place, from bit-reversed order. Swapping `re` and `im` makes it the inverse. */
static void butterflies(const unclip_fft *fft, float *restrict re, float *restrict im)
{
    const size_t count = fft->size / 2;
    for (size_t half = 1; half < count; half *= 2) {
        const size_t step = count / half;
        for (size_t start = 0; start < count; start += 2 * half) {
            for (size_t n = 0; n < half; n++) {
                const float *root = fft->roots + n * step;
                const size_t a = start + n;
                const size_t b = a + half;
                const float turned_re = re[b] * root[0] - im[b] * root[1];
                const float turned_im = re[b] * root[1] + im[b] * root[0];
                re[b] = re[a] - turned_re;
                im[b] = im[a] - turned_im;
                re[a] += turned_re;
                im[a] += turned_im;
            }
        }
    }
}

static void forward(const unclip_fft *fft, const float *samples, float *spectrum)
{
    const size_t bins = fft->size / 2;
    float *re = fft->work;
    float *im = fft->work + bins;
    for (size_t n = 0, at = 0; n < bins; n++, at = next_reversed(at, bins)) {
        const float *shift = fft->shift + 2 * n;
        re[at] = samples[n] * shift[0] - samples[bins + n] * shift[1];
        im[at] = samples[n] * shift[1] + samples[bins + n] * shift[0];
    }
    butterflies(fft, re, im);
    for (size_t k = 0; k < bins / 2; k++) {
        spectrum[2 * k] = re[k];
        spectrum[bins + 2 * k] = im[k];
        spectrum[2 * k + 1] = re[bins - 1 - k];
        spectrum[bins + 2 * k + 1] = -im[bins - 1 - k];
    }
}

static void inverse(const unclip_fft *fft, const float *spectrum, float *samples)
{
    const size_t bins = fft->size / 2;
    const float scale = 1 / (float)bins;
    float *re = fft->work;
    float *im = fft->work + bins;
    for (size_t k = 0, at = 0; k < bins / 2; k++, at = next_reversed(at, bins)) {
        re[at] = spectrum[2 * k];
        im[at] = spectrum[bins + 2 * k];
        re[bins - 1 - at] = spectrum[2 * k + 1];
        im[bins - 1 - at] = -spectrum[bins + 2 * k + 1];
    }
    butterflies(fft, fft->work + bins, fft->work);
    for (size_t n = 0; n < bins; n++) {
        const float *shift = fft->shift + 2 * n;
        samples[n] = scale * (re[n] * shift[0] + im[n] * shift[1]);
        samples[bins + n] = scale * (im[n] * shift[0] - re[n] * shift[1]);
    }
}

static void power(float *out, const float *spectra, size_t channels, size_t bins)
{
    const size_t stride = unclip_power_stride(bins);
    for (size_t k = 0; k < bins; k++) {
        const float *bin = spectra + k;
        const float left = bin[0] * bin[0] + bin[bins] * bin[bins];
        if (channels == 1) {
            out[k] = left;
            continue;
        }
        const float right = bin[2 * bins] * bin[2 * bins] + bin[3 * bins] * bin[3 * bins];
        out[k] = (left + right) / 2;
        out[stride + k] = (left - right) / 2;
        out[2 * stride + k] = bin[0] * bin[2 * bins] + bin[bins] * bin[3 * bins];
        out[3 * stride + k] = bin[bins] * bin[2 * bins] - bin[0] * bin[3 * bins];
    }
}

typedef struct {
    float own[2], beside[2];
} bin_energies;

static inline bin_energies energies_at(const unclip_parts *parts, size_t k)
{
    const float *total = parts->power + k;
    const float beside = total[-1] + total[1];
    if (parts->channels == 1) {
        return (bin_energies){{total[0]}, {beside}};
    }
    float own_along = 0;
    float beside_along = 0;
    for (size_t n = 0; n < 3; n++) {
        const float *stokes = total + (n + 1) * unclip_power_stride(parts->bins);
        own_along += parts->axis[n * parts->bins + k] * stokes[0];
        beside_along += parts->axis[n * parts->bins + k] * (stokes[-1] + stokes[1]);
    }
    return (bin_energies){
        {UNCLIP_SPLIT_GUARD * total[0] + own_along, UNCLIP_SPLIT_GUARD * total[0] - own_along},
        {UNCLIP_SPLIT_GUARD * beside + beside_along, UNCLIP_SPLIT_GUARD * beside - beside_along}};
}

static void energies(float *out, const unclip_parts *parts)
{
    const size_t bins = parts->bins;
    for (size_t k = 0; k < bins; k++) {
        const bin_energies bin = energies_at(parts, k);
        out[k] = bin.own[0];
        out[bins + k] = bin.beside[0];
        if (parts->channels == 2) {
            out[2 * bins + k] = bin.own[1];
            out[3 * bins + k] = bin.beside[1];
        }
    }
}

static float gain(float own, float beside, const float *weights, size_t bins, float scale)
{
    float ratio = scale * (weights[0] * own + weights[bins] * beside + weights[2 * bins]);
    ratio = ratio < UNCLIP_LARGEST_RATIO ? ratio : UNCLIP_LARGEST_RATIO;
    return ratio * ratio / (ratio * ratio + ratio + 1);
}

static void shrink(float *spectra, const unclip_parts *parts, const float *weights, float scale)
{
    const size_t bins = parts->bins;
    for (size_t k = 0; k < bins; k++) {
        const bin_energies energy = energies_at(parts, k);
        const float first = gain(energy.own[0], energy.beside[0], weights + k, bins, scale);
        float *bin = spectra + k;
        if (parts->channels == 1) {
            bin[0] *= first;
            bin[bins] *= first;
            continue;
        }
        const float second = gain(energy.own[1], energy.beside[1], weights + 3 * bins + k, bins, scale);
        const float mean = (first + second) / 2;
        const float spread = (first - second) / 2;
        const float tilt = spread * parts->axis[k];
        const float cross_re = spread * parts->axis[bins + k];
        const float cross_im = spread * parts->axis[2 * bins + k];
        const float in[4] = {bin[0], bin[bins], bin[2 * bins], bin[3 * bins]};
        bin[0] = (mean + tilt) * in[0] + cross_re * in[2] - cross_im * in[3];
        bin[bins] = (mean + tilt) * in[1] + cross_re * in[3] + cross_im * in[2];
        bin[2 * bins] = (mean - tilt) * in[2] + cross_re * in[0] + cross_im * in[1];
        bin[3 * bins] = (mean - tilt) * in[3] + cross_re * in[1] - cross_im * in[0];
    }
}

static void project(float *estimate, const float *fresh, const float *previous, const float *lo,
                    const float *hi, float momentum, float stride, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        const float moved =
            fresh[n] + momentum * (fresh[n] - previous[n]) + stride * (fresh[n] - estimate[n]);
        const float raised = moved > lo[n] ? moved : lo[n];
        estimate[n] = raised < hi[n] ? raised : hi[n];
    }
}

static void apply_layer(float *out, size_t out_stride, const float *const *in, const unclip_layer *layer,
                        size_t rows)
{
    for (size_t output = 0; output < layer->outputs; output++) {
        float *restrict sum = out + output * out_stride;
        for (size_t row = 0; row < rows; row++) {
            sum[row] = layer->bias[output];
        }
        for (size_t input = 0; input < layer->inputs; input++) {
            const float weight = layer->weights[output * layer->inputs + input];
            const float *restrict values = in[input];
            for (size_t row = 0; row < rows; row++) {
                sum[row] += weight * values[row];
            }
        }
        for (size_t row = 0; layer->rectified && row < rows; row++) {
            sum[row] = sum[row] > 0 ? sum[row] : 0;
        }
    }
}

static void log_each(float *values, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        values[n] = logf(values[n]);
    }
}

static void exp_each(float *values, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        values[n] = expf(values[n]);
    }
}

const unclip_kernels unclip_kernels_c = {"c",    forward, inverse,     power,    energies,
                                         shrink, project, apply_layer, log_each, exp_each};

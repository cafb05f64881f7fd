/* The reference kernels. */
#include "kernels.h"
#include "plain_dense.h"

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

static void stokes_at(const float *bin, size_t bins, float stokes[4])
{
    const float left = bin[0] * bin[0] + bin[bins] * bin[bins];
    const float right = bin[2 * bins] * bin[2 * bins] + bin[3 * bins] * bin[3 * bins];
    stokes[0] = (left + right) / 2;
    stokes[1] = (left - right) / 2;
    stokes[2] = bin[0] * bin[2 * bins] + bin[bins] * bin[3 * bins];
    stokes[3] = bin[bins] * bin[2 * bins] - bin[0] * bin[3 * bins];
}

static void split(const float stokes[4], const float *axis, size_t bins, float *first, float *second)
{
    const float along = axis[0] * stokes[1] + axis[bins] * stokes[2] + axis[2 * bins] * stokes[3];
    *first = UNCLIP_SPLIT_GUARD * stokes[0] + along;
    *second = UNCLIP_SPLIT_GUARD * stokes[0] - along;
}

static void power(float *out, const float *spectra, size_t channels, size_t bins)
{
    for (size_t k = 0; k < bins; k++) {
        if (channels == 1) {
            out[k] = spectra[k] * spectra[k] + spectra[bins + k] * spectra[bins + k];
            continue;
        }
        float stokes[4];
        stokes_at(spectra + k, bins, stokes);
        for (size_t n = 0; n < 4; n++) {
            out[n * unclip_power_stride(bins) + k] = stokes[n];
        }
    }
}

static void energies(float *out, const unclip_parts *parts)
{
    const size_t bins = parts->bins;
    for (size_t k = 0; k < bins; k++) {
        float own[4] = {0};
        float beside[4] = {0};
        for (size_t n = 0; n < unclip_power_arrays(parts->channels); n++) {
            const float *at = parts->power + n * unclip_power_stride(bins) + k;
            own[n] = at[0];
            beside[n] = at[-1] + at[1];
        }
        if (parts->channels == 1) {
            out[k] = own[0];
            out[bins + k] = beside[0];
        } else {
            split(own, parts->axis + k, bins, out + k, out + 2 * bins + k);
            split(beside, parts->axis + k, bins, out + bins + k, out + 3 * bins + k);
        }
    }
}

static float gain(float energy, const float *weights, size_t bins, float scale)
{
    float ratio = scale * (weights[0] * energy + weights[bins]);
    ratio = ratio < UNCLIP_LARGEST_RATIO ? ratio : UNCLIP_LARGEST_RATIO;
    return ratio * ratio / (ratio * ratio + ratio + 1);
}

static void shrink(float *spectra, size_t channels, size_t bins, const float *axis, const float *weights,
                   float scale)
{
    for (size_t k = 0; k < bins; k++) {
        float *bin = spectra + k;
        if (channels == 1) {
            const float kept = gain(bin[0] * bin[0] + bin[bins] * bin[bins], weights + k, bins, scale);
            bin[0] *= kept;
            bin[bins] *= kept;
            continue;
        }
        float stokes[4];
        float energy[2];
        stokes_at(bin, bins, stokes);
        split(stokes, axis + k, bins, &energy[0], &energy[1]);
        const float first = gain(energy[0], weights + k, bins, scale);
        const float second = gain(energy[1], weights + 2 * bins + k, bins, scale);
        const float mean = (first + second) / 2;
        const float spread = (first - second) / 2;
        const float tilt = spread * axis[k];
        const float cross_re = spread * axis[bins + k];
        const float cross_im = spread * axis[2 * bins + k];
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

static void arrange(const unclip_fft *fft, float *arranged, size_t channels, const float *axis,
                    const float *weights)
{
    memcpy(arranged, weights, channels * fft->size * sizeof(float));
    if (channels == 2) {
        memcpy(arranged + 2 * fft->size, axis, 3 * fft->size / 2 * sizeof(float));
    }
}

static void iterate(const unclip_fft *fft, const unclip_iteration *step)
{
    const size_t size = fft->size;
    const size_t end = step->channels * size;
    for (size_t first = 0; first < end; first += size) {
        forward(fft, step->estimate + first, step->work + first);
    }
    shrink(step->work, step->channels, size / 2, step->arranged + end, step->arranged, step->scale);
    for (size_t first = 0; first < end; first += size) {
        inverse(fft, step->work + first, step->work + first);
    }
    project(step->estimate, step->work, step->previous, step->lo, step->hi, step->momentum, step->stride,
            end);
    memcpy(step->previous, step->work, end * sizeof(float));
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

#include "loops.h"

const unclip_kernels unclip_kernels_c = UNCLIP_KERNEL_TABLE("c", 1);

/* A whole iteration in few passes over the cache. The spectrum stays in the FFT's own order, and is shrunk
 * between the innermost butterflies and their undoing; the outermost pass back also projects. */
#ifndef UNCLIP_SIMD_ITERATION_H
#define UNCLIP_SIMD_ITERATION_H

#include "simd_fft.h"
#include "simd_ista.h"

/* Each vector of the work gets its own weights and axis side by side, so that they are read as one stream. */
static void arrange(const unclip_fft *fft, float *arranged, size_t channels, const float *axis,
                    const float *weights)
{
    const size_t bins = fft->size / 2;
    const size_t vectors = bins / LANES;
    const size_t arrays = unclip_shrinkage_arrays(channels);
    for (size_t n = 0; n < vectors / 2; n++) {
        float *even_at = arranged + fft->place[n] * arrays * LANES;
        float *odd_at = arranged + fft->place[vectors - 1 - n] * arrays * LANES;
        for (size_t array = 0; array < arrays; array++) {
            vector even;
            vector odd;
            v_load_folded((array < 4 ? weights + array * bins : axis + (array - 4) * bins) + n * PAIR, &even,
                          &odd);
            v_store(even_at + array * LANES, even);
            /* The work holds the odd bins' conjugates, which turns the axis's imaginary part around. */
            v_store(odd_at + array * LANES, array == 6 ? v_negate(odd) : odd);
        }
    }
}

VECTOR_INLINE void shrink_butterflies(const unclip_iteration *step, size_t size, size_t first, size_t end,
                                      size_t channels, size_t radix)
{
    float *work = step->work;
    const float *arranged = step->arranged;
    const vector scale = v_all(step->scale);
    for (size_t n = first; n < end; n += radix) {
        complex_vector x[2][MOST_RADIX];
        UNROLLED
        for (size_t channel = 0; channel < channels; channel++) {
            UNROLLED
            for (size_t k = 0; k < radix; k++) {
                x[channel][k] = c_load(work + channel * size + (n + k) * PAIR);
            }
            dft(x[channel], radix);
        }
        UNROLLED
        for (size_t k = 0; k < radix; k++) {
            const float *weights = arranged + (n + k) * unclip_shrinkage_arrays(channels) * LANES;
            vector bin[4] = {x[0][k].re, x[0][k].im, x[channels - 1][k].re, x[channels - 1][k].im};
            shrink_bin(bin, channels, channels == 2 ? weights + 4 * LANES : NULL, weights, LANES, scale);
            x[channels - 1][k] = (complex_vector){bin[3], bin[2]};
            x[0][k] = (complex_vector){bin[1], bin[0]};
        }
        UNROLLED
        for (size_t channel = 0; channel < channels; channel++) {
            dft(x[channel], radix);
            UNROLLED
            for (size_t k = 0; k < radix; k++) {
                c_store(work + channel * size + (n + k) * PAIR, c_swapped(x[channel][k], true));
            }
        }
    }
}

static void shrink_innermost(const unclip_fft *fft, const unclip_iteration *step, size_t first, size_t end)
{
    const size_t radix = fft->passes[fft->pass_count - 1].radix;
    if (step->channels == 2 && radix == 8) {
        shrink_butterflies(step, fft->size, first, end, 2, 8);
    } else if (step->channels == 2) {
        shrink_butterflies(step, fft->size, first, end, 2, 4);
    } else if (radix == 8) {
        shrink_butterflies(step, fft->size, first, end, 1, 8);
    } else {
        shrink_butterflies(step, fft->size, first, end, 1, 4);
    }
}

static void project_outermost(const unclip_fft *fft, const unclip_iteration *shared, size_t first)
{
    const unclip_iteration step = *shared;
    const size_t bins = fft->size / 2;
    const size_t vectors = bins / LANES;
    const float *outer = fft->outer;
    for (size_t n = 0; n < vectors; n += LANES) {
        complex_vector x[MOST_RADIX];
        outer_step_back(x, step.work + first, outer, n, 1 / (float)bins);
        UNROLLED
        for (size_t k = 0; k < 2 * LANES; k++) {
            const size_t at = first + k % 2 * bins + k / 2 * vectors + n;
            if (step.is_pinned[at / UNCLIP_MOST_LANES]) {
                continue;
            }
            const vector fresh = k % 2 ? x[k / 2].im : x[k / 2].re;
            project_vector(step.estimate + at, fresh, v_load(step.previous + at), step.lo + at, step.hi + at,
                           step.momentum, step.stride);
            v_store(step.previous + at, fresh);
        }
    }
}

static void iterate(const unclip_fft *fft, const unclip_iteration *step)
{
    const size_t size = fft->size;
    const size_t vectors = size / PAIR;
    const size_t end = step->channels * size;
    for (size_t first = 0; first < end; first += size) {
        outer_pass(fft, step->estimate + first, step->work + first);
        inner_passes(fft, 0, 1, step->work + first, vectors);
    }
    /* From here each block is on its own, and stays in the nearest cache there and back. */
    const size_t length = fft->passes[1].length;
    for (size_t block = 0; block < vectors; block += length) {
        for (size_t first = 0; first < end; first += size) {
            inner_passes(fft, 1, fft->pass_count - 1, step->work + first + block * PAIR, length);
        }
        shrink_innermost(fft, step, block, block + length);
        for (size_t first = 0; first < end; first += size) {
            inner_passes_back(fft, 1, fft->pass_count - 1, step->work + first + block * PAIR, length);
        }
    }
    for (size_t first = 0; first < end; first += size) {
        inner_passes_back(fft, 0, 1, step->work + first, vectors);
        project_outermost(fft, step, first);
    }
}

#endif

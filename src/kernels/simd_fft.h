/* The FFT of fft.h on vectors. Include an instruction set's vector header first.
 * The inverse undoes the forward passes one by one, so the order between them never needs sorting. */
#ifndef UNCLIP_SIMD_FFT_H
#define UNCLIP_SIMD_FFT_H

#include "fft.h"
#include "simd_complex.h"

#define MOST_RADIX 16

/* From samples to `work`, whose lanes then hold transforms that need nothing from each other. */
static void outer_pass(const unclip_fft *fft, const float *samples, float *work)
{
    const size_t bins = fft->size / 2;
    const size_t vectors = bins / LANES;
    const float *outer = fft->outer;
    for (size_t n = 0; n < vectors; n += LANES) {
        complex_vector x[MOST_RADIX];
        UNROLLED
        for (size_t k = 0; k < LANES; k++) {
            const float *at = samples + k * vectors + n;
            x[k] = c_turned((complex_vector){v_load(at), v_load(at + bins)}, k * (16 / LANES));
        }
        dft(x, LANES);
        UNROLLED
        for (size_t k = 0; k < LANES; k++) {
            x[k] = c_mul(x[k], c_load(outer + (n + k) * PAIR));
        }
        c_transpose(x);
        UNROLLED
        for (size_t k = 0; k < LANES; k++) {
            c_store(work + (n + k) * PAIR, x[k]);
        }
    }
}

/* Undoes a step of that pass. x[k] holds the samples at k * vectors + n, and those half a frame on. */
VECTOR_INLINE void outer_step_back(complex_vector *x, const float *work, const float *outer, size_t n,
                                   float scale)
{
    UNROLLED
    for (size_t k = 0; k < LANES; k++) {
        x[k] = c_swapped(c_load(work + (n + k) * PAIR), true);
    }
    c_transpose(x);
    UNROLLED
    for (size_t k = 0; k < LANES; k++) {
        x[k] = c_mul(x[k], c_load(outer + (n + k) * PAIR));
    }
    dft(x, LANES);
    UNROLLED
    for (size_t k = 0; k < LANES; k++) {
        const size_t turn = k * (16 / LANES);
        x[k] =
            c_swapped(c_mul(x[k], c_all(scale * quarter_wave[turn], scale * quarter_wave[16 - turn])), true);
    }
}

/* `turns` is NULL where all the twiddles are 1. */
VECTOR_INLINE void butterfly(float *at, size_t step, const float *turns, size_t radix, bool back)
{
    complex_vector x[MOST_RADIX];
    UNROLLED
    for (size_t k = 0; k < radix; k++) {
        x[k] = c_swapped(c_load(at + k * step), back);
        x[k] = turns && back && k ? c_mul(x[k], c_all(turns[2 * k - 2], turns[2 * k - 1])) : x[k];
    }
    dft(x, radix);
    UNROLLED
    for (size_t k = 0; k < radix; k++) {
        x[k] = turns && !back && k ? c_mul(x[k], c_all(turns[2 * k - 2], turns[2 * k - 1])) : x[k];
        c_store(at + k * step, c_swapped(x[k], back));
    }
}

VECTOR_INLINE void butterflies(float *work, size_t vectors, unclip_fft_pass pass, size_t radix, bool back)
{
    const size_t step = pass.length / radix * PAIR;
    for (float *block = work; block < work + vectors * PAIR; block += radix * step) {
        butterfly(block, step, NULL, radix, back);
        const float *turns = pass.turns;
        for (float *at = block + PAIR; at < block + step; at += PAIR, turns += 2 * (radix - 1)) {
            if (!turns) {
                __builtin_unreachable();
            }
            butterfly(at, step, turns, radix, back);
        }
    }
}

/* The inner passes `first` up to `end` on `vectors` of the work, and their undoing. */
static void inner_passes(const unclip_fft *fft, size_t first, size_t end, float *work, size_t vectors)
{
    for (size_t n = first; n < end; n++) {
        if (fft->passes[n].radix == 8) {
            butterflies(work, vectors, fft->passes[n], 8, false);
        } else {
            butterflies(work, vectors, fft->passes[n], 4, false);
        }
    }
}

static void inner_passes_back(const unclip_fft *fft, size_t first, size_t end, float *work, size_t vectors)
{
    for (size_t n = end; n-- > first;) {
        if (fft->passes[n].radix == 8) {
            butterflies(work, vectors, fft->passes[n], 8, true);
        } else {
            butterflies(work, vectors, fft->passes[n], 4, true);
        }
    }
}

static void forward(const unclip_fft *fft, const float *samples, float *spectrum)
{
    const size_t bins = fft->size / 2;
    const size_t vectors = bins / LANES;
    float *work = fft->work;
    const uint32_t *place = fft->place;
    outer_pass(fft, samples, work);
    inner_passes(fft, 0, fft->pass_count, work, vectors);
    for (size_t n = 0; n < vectors / 2; n++) {
        const complex_vector even = c_load(work + place[n] * PAIR);
        const complex_vector odd = c_load(work + place[vectors - 1 - n] * PAIR);
        v_store_unfolded(spectrum + n * PAIR, even.re, odd.re);
        v_store_unfolded(spectrum + bins + n * PAIR, even.im, v_negate(odd.im));
    }
}

static void inverse(const unclip_fft *fft, const float *spectrum, float *samples)
{
    const size_t bins = fft->size / 2;
    const size_t vectors = bins / LANES;
    float *work = fft->work;
    const float *outer = fft->outer;
    const uint32_t *place = fft->place;
    for (size_t n = 0; n < vectors / 2; n++) {
        complex_vector even;
        complex_vector odd;
        v_load_folded(spectrum + n * PAIR, &even.re, &odd.re);
        v_load_folded(spectrum + bins + n * PAIR, &even.im, &odd.im);
        odd.im = v_negate(odd.im);
        c_store(work + place[n] * PAIR, even);
        c_store(work + place[vectors - 1 - n] * PAIR, odd);
    }
    inner_passes_back(fft, 0, fft->pass_count, work, vectors);
    for (size_t n = 0; n < vectors; n += LANES) {
        complex_vector x[MOST_RADIX];
        outer_step_back(x, work, outer, n, 1 / (float)bins);
        UNROLLED
        for (size_t k = 0; k < LANES; k++) {
            v_store(samples + k * vectors + n, x[k].re);
            v_store(samples + bins + k * vectors + n, x[k].im);
        }
    }
}

#endif

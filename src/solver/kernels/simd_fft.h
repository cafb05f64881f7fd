/* The FFT of fft.h on vectors of eight floats. Include an instruction set's vector header first.
 * The inverse undoes the forward passes one by one, so the order between them never needs sorting. */
#ifndef UNCLIP_SIMD_FFT_H
#define UNCLIP_SIMD_FFT_H

#include "fft.h"

#define PAIR (2 * UNCLIP_LANES)

typedef struct {
    vector re, im;
} complex_vector;

/* cos(pi n / 16); read backwards, the sine. */
static const float sixteenths[9] = {1.0F,         0.980785280F, 0.923879533F, 0.831469612F, 0.707106781F,
                                    0.555570233F, 0.382683432F, 0.195090322F, 0.0F};

VECTOR_INLINE complex_vector c_load(const float *from)
{
    return (complex_vector){v_load(from), v_load(from + UNCLIP_LANES)};
}

VECTOR_INLINE void c_store(float *to, complex_vector a)
{
    v_store(to, a.re);
    v_store(to + UNCLIP_LANES, a.im);
}

VECTOR_INLINE complex_vector c_all(float re, float im)
{
    return (complex_vector){v_all(re), v_all(im)};
}

VECTOR_INLINE complex_vector c_add(complex_vector a, complex_vector b)
{
    return (complex_vector){v_add(a.re, b.re), v_add(a.im, b.im)};
}

VECTOR_INLINE complex_vector c_sub(complex_vector a, complex_vector b)
{
    return (complex_vector){v_sub(a.re, b.re), v_sub(a.im, b.im)};
}

/* Swapping the parts before and after a step runs it with conjugate twiddles, at no cost. */
VECTOR_INLINE complex_vector c_swapped(complex_vector a, bool swap)
{
    return swap ? (complex_vector){a.im, a.re} : a;
}

VECTOR_INLINE complex_vector c_mul(complex_vector a, complex_vector b)
{
    return (complex_vector){v_mul_sub(a.im, b.im, v_mul(a.re, b.re)),
                            v_mul_add(a.re, b.im, v_mul(a.im, b.re))};
}

VECTOR_INLINE void dft4(complex_vector x[4])
{
    const complex_vector even_sum = c_add(x[0], x[2]);
    const complex_vector even = c_sub(x[0], x[2]);
    const complex_vector odd_sum = c_add(x[1], x[3]);
    const complex_vector odd = c_sub(x[1], x[3]);
    x[0] = c_add(even_sum, odd_sum);
    x[1] = (complex_vector){v_sub(even.re, odd.im), v_add(even.im, odd.re)};
    x[2] = c_sub(even_sum, odd_sum);
    x[3] = (complex_vector){v_add(even.re, odd.im), v_sub(even.im, odd.re)};
}

VECTOR_INLINE void dft8(complex_vector x[8])
{
    complex_vector even[4] = {x[0], x[2], x[4], x[6]};
    complex_vector odd[4] = {x[1], x[3], x[5], x[7]};
    dft4(even);
    dft4(odd);
    const vector root = v_all(sixteenths[4]);
    const complex_vector one = {v_sub(odd[1].re, odd[1].im), v_add(odd[1].re, odd[1].im)};
    const complex_vector three = {v_add(odd[3].re, odd[3].im), v_sub(odd[3].re, odd[3].im)};
    x[0] = c_add(even[0], odd[0]);
    x[4] = c_sub(even[0], odd[0]);
    x[1] = (complex_vector){v_mul_add(root, one.re, even[1].re), v_mul_add(root, one.im, even[1].im)};
    x[5] = (complex_vector){v_mul_sub(root, one.re, even[1].re), v_mul_sub(root, one.im, even[1].im)};
    x[2] = (complex_vector){v_sub(even[2].re, odd[2].im), v_add(even[2].im, odd[2].re)};
    x[6] = (complex_vector){v_add(even[2].re, odd[2].im), v_sub(even[2].im, odd[2].re)};
    x[3] = (complex_vector){v_mul_sub(root, three.re, even[3].re), v_mul_add(root, three.im, even[3].im)};
    x[7] = (complex_vector){v_mul_add(root, three.re, even[3].re), v_mul_sub(root, three.im, even[3].im)};
}

VECTOR_INLINE void c_transpose(complex_vector x[8])
{
    vector re[8];
    vector im[8];
    UNROLLED
    for (size_t n = 0; n < 8; n++) {
        re[n] = x[n].re;
        im[n] = x[n].im;
    }
    v_transpose(re);
    v_transpose(im);
    UNROLLED
    for (size_t n = 0; n < 8; n++) {
        x[n] = (complex_vector){re[n], im[n]};
    }
}

VECTOR_INLINE void twiddled_pass(float *work, size_t vectors, size_t length, const float *twiddles, bool back)
{
    const size_t quarter = length / 4 * PAIR;
    for (size_t n = 0; n < length / 4; n++, twiddles += 6) {
        const complex_vector turn[3] = {c_all(twiddles[0], twiddles[1]), c_all(twiddles[2], twiddles[3]),
                                        c_all(twiddles[4], twiddles[5])};
        for (float *at = work + n * PAIR; at < work + vectors * PAIR; at += 4 * quarter) {
            complex_vector x[4];
            UNROLLED
            for (size_t k = 0; k < 4; k++) {
                x[k] = c_swapped(c_load(at + k * quarter), back);
                x[k] = back && k ? c_mul(x[k], turn[k - 1]) : x[k];
            }
            dft4(x);
            UNROLLED
            for (size_t k = 0; k < 4; k++) {
                c_store(at + k * quarter, c_swapped(!back && k ? c_mul(x[k], turn[k - 1]) : x[k], back));
            }
        }
    }
}

VECTOR_INLINE void innermost_pass(float *work, size_t vectors, size_t radix, bool back)
{
    for (float *at = work; at < work + vectors * PAIR; at += radix * PAIR) {
        complex_vector x[8];
        UNROLLED
        for (size_t k = 0; k < radix; k++) {
            x[k] = c_swapped(c_load(at + k * PAIR), back);
        }
        if (radix == 8) {
            dft8(x);
        } else {
            dft4(x);
        }
        UNROLLED
        for (size_t k = 0; k < radix; k++) {
            c_store(at + k * PAIR, c_swapped(x[k], back));
        }
    }
}

VECTOR_INLINE void inner_fft(const unclip_fft *fft, bool back)
{
    const size_t vectors = fft->size / PAIR;
    const float *twiddles = fft->inner;
    size_t length = vectors;
    for (; length > 8; twiddles += length / 4 * 6, length /= 4) {
        if (!back) {
            twiddled_pass(fft->work, vectors, length, twiddles, false);
        }
    }
    if (length == 8) {
        innermost_pass(fft->work, vectors, 8, back);
    } else {
        innermost_pass(fft->work, vectors, 4, back);
    }
    while (back && length < vectors) {
        twiddles -= length * 6;
        length *= 4;
        twiddled_pass(fft->work, vectors, length, twiddles, true);
    }
}

static void forward(const unclip_fft *fft, const float *samples, float *spectrum)
{
    const size_t bins = fft->size / 2;
    const size_t vectors = bins / UNCLIP_LANES;
    float *work = fft->work;
    const float *outer = fft->outer;
    const uint32_t *place = fft->place;
    for (size_t n = 0; n < vectors; n += UNCLIP_LANES) {
        complex_vector x[8];
        UNROLLED
        for (size_t k = 0; k < 8; k++) {
            x[k] =
                (complex_vector){v_load(samples + k * vectors + n), v_load(samples + bins + k * vectors + n)};
            x[k] = k ? c_mul(x[k], c_all(sixteenths[k], sixteenths[8 - k])) : x[k];
        }
        dft8(x);
        UNROLLED
        for (size_t k = 0; k < 8; k++) {
            x[k] = c_mul(x[k], c_load(outer + (n + k) * PAIR));
        }
        c_transpose(x);
        UNROLLED
        for (size_t k = 0; k < 8; k++) {
            c_store(work + (n + k) * PAIR, x[k]);
        }
    }
    inner_fft(fft, false);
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
    const size_t vectors = bins / UNCLIP_LANES;
    const float scale = 1 / (float)bins;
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
    inner_fft(fft, true);
    for (size_t n = 0; n < vectors; n += UNCLIP_LANES) {
        complex_vector x[8];
        UNROLLED
        for (size_t k = 0; k < 8; k++) {
            x[k] = c_swapped(c_load(work + (n + k) * PAIR), true);
        }
        c_transpose(x);
        UNROLLED
        for (size_t k = 0; k < 8; k++) {
            x[k] = c_mul(x[k], c_load(outer + (n + k) * PAIR));
        }
        dft8(x);
        UNROLLED
        for (size_t k = 0; k < 8; k++) {
            const complex_vector swapped =
                c_mul(x[k], c_all(scale * sixteenths[k], scale * sixteenths[8 - k]));
            v_store(samples + k * vectors + n, swapped.im);
            v_store(samples + bins + k * vectors + n, swapped.re);
        }
    }
}

#endif

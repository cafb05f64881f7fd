/* Complex vectors, and the small transforms that the FFT is built of. Include a vector header first. */
#ifndef UNCLIP_SIMD_COMPLEX_H
#define UNCLIP_SIMD_COMPLEX_H

#include <stdbool.h>

#define PAIR (2 * LANES)

typedef struct {
    vector re, im;
} complex_vector;

/* cos(pi n / 32); read backwards, the sine. */
static const float quarter_wave[17] = {1.0F,         0.995184727F, 0.980785280F, 0.956940336F, 0.923879533F,
                                       0.881921264F, 0.831469612F, 0.773010453F, 0.707106781F, 0.634393284F,
                                       0.555570233F, 0.471396737F, 0.382683432F, 0.290284677F, 0.195090322F,
                                       0.098017140F, 0.0F};

VECTOR_INLINE complex_vector c_load(const float *from)
{
    return (complex_vector){v_load(from), v_load(from + LANES)};
}

VECTOR_INLINE void c_store(float *to, complex_vector a)
{
    v_store(to, a.re);
    v_store(to + LANES, a.im);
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
    const vector root = v_all(quarter_wave[8]);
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

/* a exp(i pi n / 32), for n below 48 and not 32 */
VECTOR_INLINE complex_vector c_turned(complex_vector a, size_t n)
{
    if (n % 16 == 0) {
        return n == 0 ? a : (complex_vector){v_negate(a.im), a.re};
    }
    const float near = quarter_wave[n % 16];
    const float far = quarter_wave[16 - n % 16];
    return c_mul(a, n < 16 ? c_all(near, far) : n < 32 ? c_all(-far, near) : c_all(-near, -far));
}

VECTOR_INLINE void dft16(complex_vector x[16])
{
    complex_vector rows[4][4];
    UNROLLED
    for (size_t n = 0; n < 4; n++) {
        complex_vector column[4] = {x[n], x[n + 4], x[n + 8], x[n + 12]};
        dft4(column);
        UNROLLED
        for (size_t k = 0; k < 4; k++) {
            rows[k][n] = c_turned(column[k], 4 * n * k);
        }
    }
    UNROLLED
    for (size_t k = 0; k < 4; k++) {
        dft4(rows[k]);
        UNROLLED
        for (size_t n = 0; n < 4; n++) {
            x[k + 4 * n] = rows[k][n];
        }
    }
}

VECTOR_INLINE void dft(complex_vector *x, size_t radix)
{
    if (radix == 16) {
        dft16(x);
    } else if (radix == 8) {
        dft8(x);
    } else {
        dft4(x);
    }
}

VECTOR_INLINE void c_transpose(complex_vector *x)
{
    vector re[LANES];
    vector im[LANES];
    UNROLLED
    for (size_t n = 0; n < LANES; n++) {
        re[n] = x[n].re;
        im[n] = x[n].im;
    }
    v_transpose(re);
    v_transpose(im);
    UNROLLED
    for (size_t n = 0; n < LANES; n++) {
        x[n] = (complex_vector){re[n], im[n]};
    }
}

#endif

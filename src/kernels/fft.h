/* Tables for a real FFT on odd frequencies: bin k of N samples is the sum of
 * x[n] exp(2 pi i n (k + 1/2) / N), for k below N/2.
 *
 * With the half-bin shift the even bins are one complex FFT of (x[n] + i x[n + N/2]) exp(i pi n / N), and
 * the odd bins are its mirror image. So no pass untangles real from imaginary, and no bin is special.
 * A spectrum is N floats: the real parts, then the imaginary parts. */
#ifndef UNCLIP_FFT_H
#define UNCLIP_FFT_H

#include "base/arena.h"

#include <stdint.h>

#define UNCLIP_FFT_SMALLEST 256
#define UNCLIP_FFT_MOST_PASSES 6

typedef struct unclip_kernels unclip_kernels;

/* Butterflies within blocks of `length` vectors. `turns` has the twiddles of all but a block's first. */
typedef struct {
    size_t radix, length;
    const float *turns;
} unclip_fft_pass;

typedef struct {
    size_t size;
    float *work;
    /* For plain C: cos and sin of pi n / N for each n below N/2, and the N/4 roots of the half-size FFT. */
    float *shift, *roots;
    /* For SIMD: a pass across the whole frame with the lane count as its radix, then an FFT of whole
     * vectors in place, in two passes or more. */
    float *outer;
    unclip_fft_pass passes[UNCLIP_FFT_MOST_PASSES];
    size_t pass_count;
    uint32_t *place; /* where that FFT leaves each of its outputs */
} unclip_fft;

/* `size` is a power of two from UNCLIP_FFT_SMALLEST to 65536. See arena.h. Returns the kernels that the
 * tables are for: `wanted`, or a lower level if its vectors are too wide for this size. */
const unclip_kernels *unclip_fft_init(unclip_fft *fft, unclip_arena *arena, size_t size,
                                      const unclip_kernels *wanted);

#endif

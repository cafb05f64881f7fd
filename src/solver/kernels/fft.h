/* Tables for a real FFT on odd frequencies: bin k of N samples is the sum of
 * x[n] exp(2 pi i n (k + 1/2) / N), for k below N/2.
 *
 * With the half-bin shift the even bins are one complex FFT of (x[n] + i x[n + N/2]) exp(i pi n / N), and
 * the odd bins are its mirror image. So no pass untangles real from imaginary, and no bin is special.
 * A spectrum is N floats: the real parts, then the imaginary parts. */
#ifndef UNCLIP_FFT_H
#define UNCLIP_FFT_H

#include "arena.h"

#include <stdint.h>

#define UNCLIP_LANES ((size_t)8)
#define UNCLIP_FFT_SMALLEST 256

typedef struct {
    size_t size;
    float *work;
    /* For plain C: cos and sin of pi n / N for each n below N/2, and of the N/4 roots of the half-size FFT.
     */
    float *shift, *roots;
    /* For SIMD: a radix-8 pass across the whole frame, then an FFT of N/16 vectors in place. */
    float *outer, *inner;
    uint32_t *place; /* where that FFT leaves each of its outputs */
} unclip_fft;

/* `size` is a power of two from UNCLIP_FFT_SMALLEST up. See arena.h. */
void unclip_fft_init(unclip_fft *fft, unclip_arena *arena, size_t size);

#endif

/* Sixteen floats in AVX-512; see vector.h. */
#ifndef UNCLIP_VECTOR_AVX512_H
#define UNCLIP_VECTOR_AVX512_H

#include "vector.h"

#include <immintrin.h>

#define LANES ((size_t)16)
#define VECTOR_REGISTERS 32

typedef __m512 vector;

#define v_load _mm512_loadu_ps
#define v_store _mm512_storeu_ps
#define v_all _mm512_set1_ps
#define v_add _mm512_add_ps
#define v_sub _mm512_sub_ps
#define v_mul _mm512_mul_ps
#define v_div _mm512_div_ps
#define v_min _mm512_min_ps
#define v_max _mm512_max_ps
#define v_mul_add _mm512_fmadd_ps
#define v_mul_sub _mm512_fnmadd_ps
#define v_negate(a) _mm512_xor_ps(a, v_all(-0.0F))
#define v_abs _mm512_abs_ps
#define v_round(a) _mm512_cvtepi32_ps(_mm512_cvtps_epi32(a))
#define v_exponent _mm512_getexp_ps
#define v_scale _mm512_scalef_ps
#define v_above(a, b) ((unsigned)_mm512_cmp_ps_mask(a, b, _CMP_GT_OQ))
#define v_count(lanes) ((size_t)__builtin_popcount(lanes))

VECTOR_INLINE vector v_in_register(vector a)
{
    __asm__("" : "+v"(a));
    return a;
}

VECTOR_INLINE void v_add_totals(float *to, const vector sums[4], float factor)
{
    const vector first = v_add(_mm512_unpacklo_ps(sums[0], sums[1]), _mm512_unpackhi_ps(sums[0], sums[1]));
    const vector second = v_add(_mm512_unpacklo_ps(sums[2], sums[3]), _mm512_unpackhi_ps(sums[2], sums[3]));
    const vector quarters =
        v_add(_mm512_shuffle_ps(first, second, 0x44), _mm512_shuffle_ps(first, second, 0xEE));
    const __m256 halves =
        _mm256_add_ps(_mm512_castps512_ps256(quarters), _mm512_extractf32x8_ps(quarters, 1));
    const __m128 totals = _mm_add_ps(_mm256_castps256_ps128(halves), _mm256_extractf128_ps(halves, 1));
    _mm_storeu_ps(to, _mm_fmadd_ps(_mm_set1_ps(factor), totals, _mm_loadu_ps(to)));
}

/* First within each group of four lanes, then among the groups. */
VECTOR_INLINE void v_transpose(vector rows[16])
{
    vector quads[16];
    UNROLLED
    for (int n = 0; n < 16; n += 4) {
        const vector low[2] = {_mm512_unpacklo_ps(rows[n], rows[n + 1]),
                               _mm512_unpacklo_ps(rows[n + 2], rows[n + 3])};
        const vector high[2] = {_mm512_unpackhi_ps(rows[n], rows[n + 1]),
                                _mm512_unpackhi_ps(rows[n + 2], rows[n + 3])};
        quads[n] = _mm512_shuffle_ps(low[0], low[1], 0x44);
        quads[n + 1] = _mm512_shuffle_ps(low[0], low[1], 0xEE);
        quads[n + 2] = _mm512_shuffle_ps(high[0], high[1], 0x44);
        quads[n + 3] = _mm512_shuffle_ps(high[0], high[1], 0xEE);
    }
    UNROLLED
    for (int n = 0; n < 4; n++) {
        const vector low[2] = {_mm512_shuffle_f32x4(quads[n], quads[n + 4], 0x44),
                               _mm512_shuffle_f32x4(quads[n + 8], quads[n + 12], 0x44)};
        const vector high[2] = {_mm512_shuffle_f32x4(quads[n], quads[n + 4], 0xEE),
                                _mm512_shuffle_f32x4(quads[n + 8], quads[n + 12], 0xEE)};
        rows[n] = _mm512_shuffle_f32x4(low[0], low[1], 0x88);
        rows[n + 4] = _mm512_shuffle_f32x4(low[0], low[1], 0xDD);
        rows[n + 8] = _mm512_shuffle_f32x4(high[0], high[1], 0x88);
        rows[n + 12] = _mm512_shuffle_f32x4(high[0], high[1], 0xDD);
    }
}

VECTOR_INLINE void v_store_unfolded(float *to, vector even, vector odd)
{
    const __m512i low = _mm512_setr_epi32(0, 31, 1, 30, 2, 29, 3, 28, 4, 27, 5, 26, 6, 25, 7, 24);
    const __m512i high = _mm512_setr_epi32(8, 23, 9, 22, 10, 21, 11, 20, 12, 19, 13, 18, 14, 17, 15, 16);
    v_store(to, _mm512_permutex2var_ps(even, low, odd));
    v_store(to + 16, _mm512_permutex2var_ps(even, high, odd));
}

VECTOR_INLINE void v_load_folded(const float *from, vector *even, vector *odd)
{
    const __m512i rising = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    const __m512i falling = _mm512_setr_epi32(31, 29, 27, 25, 23, 21, 19, 17, 15, 13, 11, 9, 7, 5, 3, 1);
    *even = _mm512_permutex2var_ps(v_load(from), rising, v_load(from + 16));
    *odd = _mm512_permutex2var_ps(v_load(from), falling, v_load(from + 16));
}

#endif

/* Eight floats in AVX2 with FMA; see vector.h. */
#ifndef UNCLIP_VECTOR_AVX2_H
#define UNCLIP_VECTOR_AVX2_H

#include "vector.h"

#include <immintrin.h>

#define LANES ((size_t)8)
#define VECTOR_REGISTERS 16

typedef __m256 vector;

#define v_load _mm256_loadu_ps
#define v_store _mm256_storeu_ps
#define v_all _mm256_set1_ps
#define v_add _mm256_add_ps
#define v_sub _mm256_sub_ps
#define v_mul _mm256_mul_ps
#define v_div _mm256_div_ps
#define v_min _mm256_min_ps
#define v_max _mm256_max_ps
#define v_mul_add _mm256_fmadd_ps
#define v_mul_sub _mm256_fnmadd_ps

VECTOR_INLINE vector v_negate(vector a)
{
    return _mm256_xor_ps(a, v_all(-0.0F));
}

VECTOR_INLINE vector v_abs(vector a)
{
    return _mm256_andnot_ps(v_all(-0.0F), a);
}

VECTOR_INLINE unsigned v_above(vector a, vector b)
{
    return (unsigned)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ));
}

VECTOR_INLINE size_t v_count(unsigned lanes)
{
    return (size_t)__builtin_popcount(lanes);
}

VECTOR_INLINE vector v_in_register(vector a)
{
    __asm__("" : "+x"(a));
    return a;
}

VECTOR_INLINE void v_add_totals(float *to, const vector sums[4], float factor)
{
    const vector halves = _mm256_hadd_ps(_mm256_hadd_ps(sums[0], sums[1]), _mm256_hadd_ps(sums[2], sums[3]));
    const __m128 totals = _mm_add_ps(_mm256_castps256_ps128(halves), _mm256_extractf128_ps(halves, 1));
    _mm_storeu_ps(to, _mm_fmadd_ps(_mm_set1_ps(factor), totals, _mm_loadu_ps(to)));
}

VECTOR_INLINE vector v_round(vector a)
{
    return _mm256_round_ps(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

VECTOR_INLINE vector v_exponent(vector a)
{
    return v_sub(_mm256_cvtepi32_ps(_mm256_srli_epi32(_mm256_castps_si256(a), 23)), v_all(127));
}

VECTOR_INLINE vector v_scale(vector a, vector whole)
{
    const __m256i step = _mm256_slli_epi32(_mm256_cvtps_epi32(whole), 23);
    return _mm256_castsi256_ps(_mm256_add_epi32(_mm256_castps_si256(a), step));
}

VECTOR_INLINE void v_transpose(vector rows[8])
{
    vector quads[8];
    UNROLLED
    for (int n = 0; n < 8; n += 4) {
        const vector low_a = _mm256_unpacklo_ps(rows[n], rows[n + 1]);
        const vector high_a = _mm256_unpackhi_ps(rows[n], rows[n + 1]);
        const vector low_b = _mm256_unpacklo_ps(rows[n + 2], rows[n + 3]);
        const vector high_b = _mm256_unpackhi_ps(rows[n + 2], rows[n + 3]);
        quads[n] = _mm256_shuffle_ps(low_a, low_b, 0x44);
        quads[n + 1] = _mm256_shuffle_ps(low_a, low_b, 0xEE);
        quads[n + 2] = _mm256_shuffle_ps(high_a, high_b, 0x44);
        quads[n + 3] = _mm256_shuffle_ps(high_a, high_b, 0xEE);
    }
    UNROLLED
    for (int n = 0; n < 4; n++) {
        rows[n] = _mm256_permute2f128_ps(quads[n], quads[n + 4], 0x20);
        rows[n + 4] = _mm256_permute2f128_ps(quads[n], quads[n + 4], 0x31);
    }
}

VECTOR_INLINE vector v_reverse(vector a)
{
    return _mm256_permute2f128_ps(_mm256_permute_ps(a, 0x1B), a, 0x01);
}

VECTOR_INLINE void v_store_unfolded(float *to, vector even, vector odd)
{
    const vector reversed = v_reverse(odd);
    const vector low = _mm256_unpacklo_ps(even, reversed);
    const vector high = _mm256_unpackhi_ps(even, reversed);
    v_store(to, _mm256_permute2f128_ps(low, high, 0x20));
    v_store(to + 8, _mm256_permute2f128_ps(low, high, 0x31));
}

VECTOR_INLINE void v_load_folded(const float *from, vector *even, vector *odd)
{
    const vector low = _mm256_loadu2_m128(from + 8, from);
    const vector high = _mm256_loadu2_m128(from + 12, from + 4);
    const vector backwards = _mm256_shuffle_ps(high, low, 0x77);
    *even = _mm256_shuffle_ps(low, high, 0x88);
    *odd = _mm256_permute2f128_ps(backwards, backwards, 0x01);
}

#endif

/* Four floats in SSE2, which every x86-64 CPU has; see vector.h. */
#ifndef UNCLIP_VECTOR_SSE2_H
#define UNCLIP_VECTOR_SSE2_H

#include "vector.h"

#include <emmintrin.h>

#define LANES ((size_t)4)
#define VECTOR_REGISTERS 16

typedef __m128 vector;

#define v_load _mm_loadu_ps
#define v_store _mm_storeu_ps
#define v_all _mm_set1_ps
#define v_add _mm_add_ps
#define v_sub _mm_sub_ps
#define v_mul _mm_mul_ps
#define v_div _mm_div_ps
#define v_min _mm_min_ps
#define v_max _mm_max_ps
#define v_mul_add(a, b, c) v_add(c, v_mul(a, b))
#define v_mul_sub(a, b, c) v_sub(c, v_mul(a, b))
#define v_negate(a) _mm_xor_ps(a, v_all(-0.0F))
#define v_abs(a) _mm_andnot_ps(v_all(-0.0F), a)
#define v_round(a) _mm_cvtepi32_ps(_mm_cvtps_epi32(a))
#define v_exponent(a) v_sub(_mm_cvtepi32_ps(_mm_srli_epi32(_mm_castps_si128(a), 23)), v_all(127))
#define v_above(a, b) ((unsigned)_mm_movemask_ps(_mm_cmpgt_ps(a, b)))
#define v_in_register(a) (a)

VECTOR_INLINE vector v_scale(vector a, vector whole)
{
    return _mm_castsi128_ps(_mm_add_epi32(_mm_castps_si128(a), _mm_slli_epi32(_mm_cvtps_epi32(whole), 23)));
}

/* SSE2 has no instruction to count bits, so this looks among the 16 answers. */
VECTOR_INLINE size_t v_count(unsigned lanes)
{
    return 0x4332322132212110U >> 4 * lanes & 7;
}

VECTOR_INLINE void v_transpose(vector rows[4])
{
    _MM_TRANSPOSE4_PS(rows[0], rows[1], rows[2], rows[3]);
}

VECTOR_INLINE void v_add_totals(float *to, const vector sums[4], float factor)
{
    vector rows[4] = {sums[0], sums[1], sums[2], sums[3]};
    v_transpose(rows);
    v_store(to,
            v_mul_add(v_all(factor), v_add(v_add(rows[0], rows[1]), v_add(rows[2], rows[3])), v_load(to)));
}

VECTOR_INLINE void v_store_unfolded(float *to, vector even, vector odd)
{
    const vector reversed = _mm_shuffle_ps(odd, odd, 0x1B);
    v_store(to, _mm_unpacklo_ps(even, reversed));
    v_store(to + 4, _mm_unpackhi_ps(even, reversed));
}

VECTOR_INLINE void v_load_folded(const float *from, vector *even, vector *odd)
{
    *even = _mm_shuffle_ps(v_load(from), v_load(from + 4), 0x88);
    *odd = _mm_shuffle_ps(v_load(from + 4), v_load(from), 0x77);
}

#endif

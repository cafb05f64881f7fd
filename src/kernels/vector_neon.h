/* Four floats in NEON, which every 64-bit Arm CPU has; see vector.h. */
#ifndef UNCLIP_VECTOR_NEON_H
#define UNCLIP_VECTOR_NEON_H

#include "vector.h"

#include <arm_neon.h>

#define LANES ((size_t)4)
#define VECTOR_REGISTERS 32

typedef float32x4_t vector;

#define v_load vld1q_f32
#define v_store vst1q_f32
#define v_all vdupq_n_f32
#define v_add vaddq_f32
#define v_sub vsubq_f32
#define v_mul vmulq_f32
#define v_div vdivq_f32
#define v_min vminnmq_f32
#define v_max vmaxnmq_f32
#define v_mul_add(a, b, c) vfmaq_f32(c, a, b)
#define v_mul_sub(a, b, c) vfmsq_f32(c, a, b)
#define v_negate vnegq_f32
#define v_abs vabsq_f32
#define v_round vrndnq_f32
#define v_exponent(a) v_sub(vcvtq_f32_u32(vshrq_n_u32(vreinterpretq_u32_f32(a), 23)), v_all(127))
#define v_count(lanes) ((size_t)__builtin_popcount(lanes))
#define v_in_register(a) (a)

VECTOR_INLINE vector v_scale(vector a, vector whole)
{
    return vreinterpretq_f32_u32(
        vaddq_u32(vreinterpretq_u32_f32(a), vshlq_n_u32(vreinterpretq_u32_s32(vcvtnq_s32_f32(whole)), 23)));
}

VECTOR_INLINE unsigned v_above(vector a, vector b)
{
    return vaddvq_u32(vandq_u32(vcgtq_f32(a, b), (uint32x4_t){1, 2, 4, 8}));
}

VECTOR_INLINE void v_add_totals(float *to, const vector sums[4], float factor)
{
    const vector totals = vpaddq_f32(vpaddq_f32(sums[0], sums[1]), vpaddq_f32(sums[2], sums[3]));
    v_store(to, v_mul_add(v_all(factor), totals, v_load(to)));
}

VECTOR_INLINE void v_transpose(vector rows[4])
{
    const float32x4x2_t even = vzipq_f32(rows[0], rows[2]);
    const float32x4x2_t odd = vzipq_f32(rows[1], rows[3]);
    rows[0] = vzip1q_f32(even.val[0], odd.val[0]);
    rows[1] = vzip2q_f32(even.val[0], odd.val[0]);
    rows[2] = vzip1q_f32(even.val[1], odd.val[1]);
    rows[3] = vzip2q_f32(even.val[1], odd.val[1]);
}

VECTOR_INLINE vector v_reverse(vector a)
{
    const vector swapped = vrev64q_f32(a);
    return vextq_f32(swapped, swapped, 2);
}

VECTOR_INLINE void v_store_unfolded(float *to, vector even, vector odd)
{
    const float32x4x2_t both = {{even, v_reverse(odd)}};
    vst2q_f32(to, both);
}

VECTOR_INLINE void v_load_folded(const float *from, vector *even, vector *odd)
{
    const float32x4x2_t both = vld2q_f32(from);
    *even = both.val[0];
    *odd = v_reverse(both.val[1]);
}

#endif

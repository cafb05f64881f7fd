/* What the SIMD kernels ask of an instruction set. Each vector_*.h defines the type `vector`, LANES,
 * VECTOR_REGISTERS and these operations:
 *
 *   v_load, v_store         at any alignment
 *   v_all                   one number in every lane
 *   v_add, v_sub, v_mul, v_div, v_negate, v_abs
 *   v_min, v_max            the second operand where the first is NaN
 *   v_mul_add, v_mul_sub    c + a b and c - a b
 *   v_round                 to the nearest whole number
 *   v_exponent              floor(log2(a)), for a positive normal number
 *   v_scale                 a 2^whole, while that is a normal number
 *   v_above                 a bit for each lane in which a > b
 *   v_count                 of those bits
 *   v_in_register           a, which the compiler may then not load again at each use
 *   v_add_totals            to[n] += factor times the sum of the lanes of sums[n], for four n
 *   v_transpose             of LANES vectors
 *   v_store_unfolded        even[0], odd[LANES - 1], even[1], odd[LANES - 2] and so on
 *   v_load_folded           the reverse of that */
#ifndef UNCLIP_VECTOR_H
#define UNCLIP_VECTOR_H

#include <stddef.h>

#ifndef __clang__
#define VECTOR_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 32")
#elif __has_feature(address_sanitizer)
/* With a check on every access, clang takes minutes over the unrolled kernels. */
#define VECTOR_INLINE static inline
#define UNROLLED
#else
#define VECTOR_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")
#endif

#endif

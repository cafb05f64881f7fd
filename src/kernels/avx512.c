#include "vector_avx512.h"

#include "simd.h"

const unclip_kernels unclip_kernels_avx512 = UNCLIP_KERNEL_TABLE("avx512", LANES);

#include "vector_avx2.h"

#include "simd.h"

const unclip_kernels unclip_kernels_avx2 = UNCLIP_KERNEL_TABLE("avx2", LANES);

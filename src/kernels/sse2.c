#include "vector_sse2.h"

#include "simd.h"

const unclip_kernels unclip_kernels_sse2 = UNCLIP_KERNEL_TABLE("sse2", LANES);

#include "vector_neon.h"

#include "simd.h"

const unclip_kernels unclip_kernels_neon = UNCLIP_KERNEL_TABLE("neon", LANES);

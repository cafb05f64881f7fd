#include "vector_avx2.h"

#include "simd_dense.h"
#include "simd_fft.h"
#include "simd_ista.h"
#include "simd_network.h"

const unclip_kernels unclip_kernels_avx2 = UNCLIP_KERNEL_TABLE("avx2");

#include "vector_avx2.h"

#include "simd_fft.h"
#include "simd_ista.h"
#include "simd_network.h"

const unclip_kernels unclip_kernels_avx2 = {"avx2", forward, inverse,     power,    energies,
                                            shrink, project, apply_layer, log_each, exp_each};

/* Every kernel, written once for all instruction sets. Include a vector header first; see vector.h. */
#ifndef UNCLIP_SIMD_H
#define UNCLIP_SIMD_H

#include "simd_dense.h"
#include "simd_iteration.h"
#include "simd_network.h"

#include "loops.h"

#endif

/* A measurement's insides. */
#ifndef UNCLIP_MEASUREMENT_H
#define UNCLIP_MEASUREMENT_H

#include "base/boxes.h"
#include "base/samples.h"
#include "dense.h"

struct unclip_measurement {
    const unclip_kernels *kernels;
    size_t count;
    uint32_t frame;
    size_t length;     /* the frame, padded */
    float *lo, *hi;    /* [count][length]; see unclip_sets */
    unclip_atoms rows; /* of a linear measurement; without values for the others */
    bool is_sign;
    float storage[];
};

/* Checks the common arguments, and gives zeroed sets with room for that many padded rows after `hi`. */
unclip_status unclip_measurement_allocate(unclip_measurement **out, bool has_arrays, size_t count,
                                          uint32_t frame, size_t rows);

/* Hands the measurement over, or frees it if `status` is a failure. Returns `status`. */
unclip_status unclip_measurement_finish(unclip_measurement **out, unclip_status status);

/* The sets from frame `first` on. */
unclip_sets unclip_measurement_sets(const unclip_measurement *measurement, size_t first);

/* The cost that these residuals stand for. */
double unclip_half_energy(const float *residuals, size_t padded_count);

#endif

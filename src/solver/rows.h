/* The networks see a spectrum as rows: one for each low bin, where the energy is, and one for each
 * UNCLIP_POOL bins above. */
#ifndef UNCLIP_ROWS_H
#define UNCLIP_ROWS_H

#include "kernels/kernels.h"

#define UNCLIP_POOL ((size_t)8)
/* A level is the logarithm of an energy, moved and scaled to lie around 0. */
#define UNCLIP_LEVEL_FLOOR 1e-9F
#define UNCLIP_LEVEL_OFFSET 11.0F
#define UNCLIP_LEVEL_SLOPE 0.2F
/* A weight is exp(slope * output), with the product held within the limit. */
#define UNCLIP_WEIGHT_SLOPE 3.0F
#define UNCLIP_WEIGHT_LIMIT 25.0F
/* Outputs per row: the weights of a bin's energy now, in the last frame and in the recent mean, and of 1. */
#define UNCLIP_WEIGHT_OUTPUTS ((size_t)4)

typedef struct {
    const unclip_kernels *kernels;
    size_t bins, fine_bins, count;
} unclip_rows;

unclip_rows unclip_rows_for(const unclip_kernels *kernels, size_t bins, size_t fine_bins);

/* The level of each row's mean energy. */
void unclip_rows_levels(const unclip_rows *rows, float *restrict levels, const float *restrict energies);

/* Turns one part's outputs, `stride` apart, into weights in place, and spreads them over the bins as the
 * shrink kernel takes them. `past` holds the part's last energies, then its recent ones. */
void unclip_rows_weights(const unclip_rows *rows, float *weights, float *outputs, size_t stride,
                         const float *past);

#endif

/* The networks see a spectrum as rows: one for each low bin, where the energy is, and one for each
 * UNCLIP_POOL bins above. */
#ifndef UNCLIP_ROWS_H
#define UNCLIP_ROWS_H

#include <stddef.h>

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
    size_t bins, fine_bins, count;
} unclip_rows;

static inline unclip_rows unclip_rows_for(size_t bins, size_t fine_bins)
{
    const size_t fine = fine_bins < bins ? fine_bins : bins;
    return (unclip_rows){bins, fine, fine + (bins - fine) / UNCLIP_POOL};
}

#endif

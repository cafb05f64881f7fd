/* One frame of one channel or a linked pair, as the solver gets it: scaled so that it clips near 1. */
#ifndef UNCLIP_FRAME_H
#define UNCLIP_FRAME_H

#include "dictionary/model.h"

/* Sample arrays hold the channels one after the other. */
typedef struct {
    size_t channels, size;
    float *lo, *hi;
    float *measured;           /* the samples, clamped to their boxes */
    float *estimate;           /* the warm start, and later the result */
    float *past[UNCLIP_PASTS]; /* powers, as in kernels.h */
} unclip_frame;

#endif

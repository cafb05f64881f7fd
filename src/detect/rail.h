/* In integer audio, samples at the format's limit are evidence of clipping, even in runs that are too short
 * to be plateaus. */
#ifndef UNCLIP_RAIL_H
#define UNCLIP_RAIL_H

#include "box_buffer.h"

typedef struct {
    float touches;       /* a count that is forgotten */
    float idle;          /* seconds since it rose */
    float before, after; /* the neighbours of the latest run that counted */
} unclip_rail;

/* Call after each push. Once clipping at the limit is proved, it sets the magnitudes at which the hop touched
 * the upper and the lower one, and leaves the others. */
void unclip_rail_observe(unclip_rail *rail, const unclip_box_buffer *buffer, float input_step, float *levels);

#endif

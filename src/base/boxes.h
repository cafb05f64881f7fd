/* The bounds on one channel's samples: the true sample lies in [lo, hi]. */
#ifndef UNCLIP_BOXES_H
#define UNCLIP_BOXES_H

#include <stddef.h>
#include <stdint.h>

/* Stands for infinity in a box. */
#define UNCLIP_OPEN 1e15F
/* Channels are repaired alone or in pairs. */
#define UNCLIP_GROUP_CHANNELS 2

/* The newest `span` samples, oldest first, valid until the next push. A reliable sample has lo == hi,
 * which is the sample itself unless a soft curve was inverted. The solver starts from the sample
 * clamped to its box. Boxes may be revised while their samples are in the span. */
typedef struct {
    const float *sample, *lo, *hi;
    float scale; /* the clip level in force, in the boxes' terms; positive wherever a box is open, and 0
                  * while the channel does not clip */
} unclip_boxes;

/* How many of the `count` samples from `first` on are not reliable. */
static inline uint32_t unclip_boxes_damaged(unclip_boxes boxes, size_t first, size_t count)
{
    uint32_t damaged = 0;
    for (size_t n = first; n < first + count; n++) {
        damaged += boxes.lo[n] < boxes.hi[n];
    }
    return damaged;
}

#endif

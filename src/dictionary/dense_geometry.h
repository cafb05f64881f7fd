/* How a stream cuts audio into a dense dictionary's frames. Each hop brings a batch of frames that start a
 * stride apart, and the newest of them ends on the newest sample. */
#ifndef UNCLIP_DENSE_GEOMETRY_H
#define UNCLIP_DENSE_GEOMETRY_H

#include "dictionary.h"

#define UNCLIP_BATCH_FRAMES 4U
#define UNCLIP_BATCH_ITERATIONS 40U
#define UNCLIP_BATCH_FADE 8U

/* For atoms of `length` samples, at any rate. */
static inline unclip_framing unclip_batch_framing(uint32_t length)
{
    uint32_t hop = 16;
    while (2 * hop <= length) {
        hop *= 2;
    }
    const uint32_t stride = hop / UNCLIP_BATCH_FRAMES;
    const uint32_t lookahead =
        hop + (length > stride + UNCLIP_BATCH_FADE ? length - stride : UNCLIP_BATCH_FADE);
    uint32_t span = 2048;
    while (span < lookahead + length) {
        span *= 2;
    }
    return (unclip_framing){span, hop, lookahead, UNCLIP_BATCH_FADE, 0};
}

#endif

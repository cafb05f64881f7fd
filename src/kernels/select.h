/* Hard thresholding for any instruction set. Define count_above() first. */
#ifndef UNCLIP_SELECT_H
#define UNCLIP_SELECT_H

#include "kernels.h"

#include <math.h>

static float float_of(uint32_t bits)
{
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Positive floats are ordered as their bits are, so halving on the bits finds a level that parts the kept
 * from the rest. Counting has no branch to mispredict, unlike a quickselect. */
static void keep_largest(float *codes, size_t keep, size_t count)
{
    size_t above = count_above(codes, 0, count);
    if (above <= keep) {
        return;
    }
    uint32_t low = 0;           /* too many lie above this */
    uint32_t high = 0x7F800000; /* and not too many above this, which is infinity */
    for (above = 0; above < keep && high - low > 1;) {
        const uint32_t middle = low + (high - low) / 2;
        const size_t found = count_above(codes, float_of(middle), count);
        low = found > keep ? middle : low;
        high = found > keep ? high : middle;
        above = found > keep ? above : found;
    }
    const float level = float_of(high);
    size_t n = 0;
    for (size_t ties = keep - above; ties > 0 && n < count; n++) {
        ties -= fabsf(codes[n]) == level;
        codes[n] = fabsf(codes[n]) >= level ? codes[n] : 0;
    }
    for (; n < count; n++) {
        codes[n] = fabsf(codes[n]) > level ? codes[n] : 0;
    }
}

#endif

/* Tells dropouts from other runs of zeros: programme stops dead, and soon goes on as it was. */
#ifndef UNCLIP_DROPOUT_H
#define UNCLIP_DROPOUT_H

#include <stddef.h>
#include <stdint.h>

/* Lengths are in samples. */
typedef struct {
    size_t span, shortest, longest;
    size_t edge, context; /* what is read beside a run, and further before it */
    size_t zeros;         /* the present run, up to `longest` + 1 */
} unclip_dropouts;

void unclip_dropouts_init(unclip_dropouts *dropouts, uint32_t rate_hz, size_t span);
void unclip_dropouts_reset(unclip_dropouts *dropouts);

/* Opens the boxes of the dropouts that the newest `fresh` samples of the span bring to light. */
void unclip_dropouts_open(unclip_dropouts *dropouts, const float *sample, float *lo, float *hi, size_t fresh);

#endif

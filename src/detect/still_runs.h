/* Whatever the filter, a plateau lies between two corners that bend the same way, and has no treble. That is
 * cheap to look for, and right often enough to start a fit from. A codec hides it. */
#ifndef UNCLIP_STILL_RUNS_H
#define UNCLIP_STILL_RUNS_H

#include "inverse_filter.h"

typedef struct {
    size_t count;
    size_t irregular; /* unlike the runs before them in length and corner, as a synthesiser's never are */
} unclip_still_runs;

/* Writes +1 or -1 to `marks[i / stride]` for each sample i in such a run.
 * `peak` is the audio's, and `scratch` is as long as it. */
unclip_still_runs unclip_find_still_runs(const float *audio, size_t count, float peak, uint32_t rate_hz,
                                         size_t stride, float *marks, float *scratch);

#endif

/* Whatever the filter, a plateau lies between two corners that bend the same way, and has no treble. That is
 * cheap to look for, and right often enough to start a fit from. A codec hides it. */
#ifndef UNCLIP_STILL_RUNS_H
#define UNCLIP_STILL_RUNS_H

#include "inverse_filter.h"

/* Writes +1 or -1 to `marks[i / stride]` for each sample i in such a run, and returns the count of runs.
 * `peak` is the audio's, and `scratch` is as long as it. */
size_t unclip_find_still_runs(const float *audio, size_t count, float peak, uint32_t rate_hz, size_t stride,
                              float *marks, float *scratch);

#endif

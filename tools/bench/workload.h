/* Audio to time streams on. `unclip bench` and the benchmark share it. */
#ifndef UNCLIP_BENCH_WORKLOAD_H
#define UNCLIP_BENCH_WORKLOAD_H

#include "unclip.h"

#include <stdbool.h>

#define WORKLOAD_BLOCK ((size_t)256)

/* A stream, and stereo audio that its channels play in a loop. */
typedef struct {
    unclip *stream;
    uint32_t channels;
    float *audio; /* the left channel, then the right */
    size_t frames, position;
} workload;

/* With a chord that is clipped in every hop, which is the most work that a stream can get. */
bool workload_open(workload *work, const unclip_config *config);
void workload_close(workload *work);

/* The next WORKLOAD_BLOCK frames, for each channel. */
void workload_next(workload *work, const float **in);
void workload_play(workload *work, size_t blocks);

/* Plays a stream for each of `count` workloads at once, and returns the seconds until the last has ended, or
 * a negative number if a thread did not start. */
double workloads_play_together(workload *works, size_t count, size_t blocks);

#endif

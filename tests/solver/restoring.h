/* Runs whole signals through the worker's half of a stream. */
#ifndef UNCLIP_RESTORING_H
#define UNCLIP_RESTORING_H

#include "stream/repair.h"

typedef struct {
    unclip_repair_config config;
    unclip_settings settings;
    uint32_t most_iterations;
    unsigned pauses; /* calls of unclip_repair_solve() in each hop */
} restoring;

/* With the threshold set to `level`, which is linear. */
restoring restoring_with(const unclip_dictionary *dictionary, uint32_t rate_hz, uint32_t channels,
                         float level);

/* Channels follow each other in `clipped`, and in the result, which is lined up with it. Free the result. */
float *new_restored(const restoring *how, const float *clipped, size_t frames);

#endif

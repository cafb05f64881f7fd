/* The delay from input to output, for everything that runs or describes a stream. */
#ifndef UNCLIP_LATENCY_H
#define UNCLIP_LATENCY_H

#include "dictionary/dictionary.h"
#include "output.h"

/* In frames: the dictionary's look-ahead, the time to solve a hop, and the limiter's look-ahead. That time is
 * one hop, or `slack` if that is longer, as a long JACK period is. */
static inline uint32_t unclip_latency_of(const unclip_dictionary *dictionary, uint32_t rate_hz,
                                         uint32_t slack)
{
    const unclip_geometry geometry = unclip_dictionary_geometry(dictionary, rate_hz);
    return geometry.lookahead + (slack > geometry.hop ? slack : geometry.hop) +
           unclip_output_lookahead(rate_hz);
}

#endif

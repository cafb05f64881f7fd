/* The callback's half of a stream, for all its channels: delay the input, add the corrections, and
 * apply gain and limiter. It works sample by sample, so blocks of any size give the same result. */
#ifndef UNCLIP_OUTPUT_H
#define UNCLIP_OUTPUT_H

#include "base/arena.h"
#include "params/settings.h"

typedef struct unclip_output unclip_output;

/* Each member has a buffer per channel. Any buffer that is written may be one of `in`. */
typedef struct {
    const float *const *in;
    /* For the input of `delay` frames ago. A NULL buffer means that the worker is late: that channel's
     * last correction decays over 1 ms, and the next ones fade in. */
    const float *const *corrections;
    float *const *out;
    /* Optional taps, aligned with `out` and at its gain: the input, and the repair alone, bypassed or not. */
    float *const *dry;
    float *const *repair;
} unclip_output_block;

/* The limiter's look-ahead in frames (1 ms). It adds to `delay`, limiter on or off. */
uint32_t unclip_output_lookahead(uint32_t rate_hz);

/* See arena.h. The delay starts at `longest_delay`. */
unclip_output *unclip_output_new(unclip_arena *arena, uint32_t rate_hz, uint32_t channels,
                                 uint32_t longest_delay);
/* Forgets all audio, and keeps delay and settings. */
UNCLIP_REALTIME void unclip_output_reset(unclip_output *output);

/* These two apply at once before the first frame, and fade across after it. */
UNCLIP_REALTIME void unclip_output_set_delay(unclip_output *output, uint32_t delay);
UNCLIP_REALTIME void unclip_output_apply(unclip_output *output, const unclip_settings *settings);

/* Gives each channel's unclip_repair_cut_db() for the corrections that come next. The gain glides there over
 * `hop` frames. Repeating the values changes nothing. */
UNCLIP_REALTIME void unclip_output_set_cuts(unclip_output *output, const float *cuts_db, uint32_t hop);

UNCLIP_REALTIME void unclip_output_process(unclip_output *output, const unclip_output_block *block,
                                           size_t frames);

/* The present cut in dB, by fit and limiters together, of one channel or the deepest of all; 0 when idle. */
UNCLIP_REALTIME float unclip_output_channel_reduction_db(const unclip_output *output, uint32_t channel);
UNCLIP_REALTIME float unclip_output_reduction_db(const unclip_output *output);

#endif

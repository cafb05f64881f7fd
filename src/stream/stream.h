/* What unclip's own programs may do with a stream, beyond the public header. */
#ifndef UNCLIP_STREAM_H
#define UNCLIP_STREAM_H

#include "detect/first_pass.h"

/* Each member has a buffer per channel. Any buffer that is written may be one of `in`. */
typedef struct {
    const float *const *in;
    float *const *out;
    /* Optional taps, aligned with `out` and at its gain: the input, and the repair alone, bypassed or not. */
    float *const *dry;
    float *const *repair;
} unclip_stream_block;

/* unclip_process() with taps. */
UNCLIP_REALTIME void unclip_stream_process(unclip *stream, const unclip_stream_block *block, size_t frames);

/* Before the first frame: what is known of each channel's clipping. */
void unclip_stream_prime(unclip *stream, const unclip_clip_prior *priors);

/* Replaces all parameters. `settings` must have been made for the stream's dictionary. */
UNCLIP_REALTIME void unclip_stream_apply(unclip *stream, const unclip_settings *settings);
UNCLIP_REALTIME unclip_detection unclip_stream_detection(const unclip *stream, uint32_t channel);

#endif

/* The library's stream on interleaved doubles, with its delay taken out. */
#ifndef UNCLIP_CLI_RESTORE_ALIGNED_STREAM_H
#define UNCLIP_CLI_RESTORE_ALIGNED_STREAM_H

#include "io/format.h"
#include "support/tuning.h"

/* Starts as all zeros, but for the first three members, which are optional. */
typedef struct {
    bool keeps_input;
    void (*after_hop)(void *context);
    void *context;

    unclip *stream;
    double *input;            /* with `keeps_input`: the frames that went in, beside those last given out */
    uint64_t fed;             /* frames, the silence that flushes the stream among them */
    uint64_t invalid_samples; /* which became silence */
    uint32_t channels, hop, latency, flushed;
    float *planes;
    double *delay_line; /* so that the samples which the stream leaves alone keep more bits than a float's */
} aligned_stream;

/* Close it whether this succeeds or not. */
bool aligned_open(aligned_stream *self, const audio_format *format, const tuning *tune, failure *why);
/* Works in place on up to BLOCK_FRAMES, and returns how many it gives: fewer at first. No frames mean the end
 * of the input; it then gives what is left, call by call, and at last 0. */
size_t aligned_process(aligned_stream *self, double *samples, size_t frames);
void aligned_close(aligned_stream *self);

#endif

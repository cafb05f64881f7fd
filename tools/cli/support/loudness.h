/* A recording's integrated loudness and true peak, by ITU-R BS.1770, in fixed memory. */
#ifndef UNCLIP_CLI_LOUDNESS_H
#define UNCLIP_CLI_LOUDNESS_H

#include "io/format.h"

typedef struct loudness loudness;

/* NULL if there is no memory. */
loudness *loudness_new(const audio_format *format, bool with_true_peak);
/* Takes interleaved, finite samples. */
void loudness_add(loudness *meter, const double *samples, size_t frames);
/* -INFINITY for silence, or for less than 400 ms. */
double loudness_lufs(loudness *meter);
/* The highest of any channel, linear. */
double loudness_true_peak(loudness *meter);
/* Does nothing for NULL. */
void loudness_free(loudness *meter);

#endif

/* The outline of one channel of any length, in fixed memory: when the columns run out, pairs merge. */
#ifndef UNCLIP_CLI_ENVELOPE_H
#define UNCLIP_CLI_ENVELOPE_H

#include <stddef.h>
#include <stdint.h>

#define ENVELOPE_COLUMNS 2400

/* Starts as all zeros. Each column's span includes 0. */
typedef struct {
    float low[ENVELOPE_COLUMNS], high[ENVELOPE_COLUMNS];
    unsigned shift; /* a column holds 2^shift frames */
    uint64_t frames;
} envelope;

/* Takes every `stride`th sample. Those that are no audio, such as NaN, count as 0. */
void envelope_add(envelope *outline, const double *samples, size_t frames, size_t stride);
size_t envelope_columns(const envelope *outline);
double envelope_peak(const envelope *outline);

#endif

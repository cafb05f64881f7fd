/* Momentary and short-term loudness, and true peak, after ITU-R BS.1770. libebur128 keeps 3 s of filtered
 * audio for these, over 1 MB a channel; this keeps a sum for each 100 ms. */
#ifndef UNCLIP_LOUDNESS_H
#define UNCLIP_LOUDNESS_H

#include "unclip.h"

enum {
    LOUDNESS_BLOCKS = 30,
    TRUE_PEAK_TAPS = 12,
    TRUE_PEAK_PHASES = 4
};

typedef struct {
    double b[3], a[2];
} biquad;

typedef struct {
    uint32_t channels, block_frames, phases;
    biquad weighting[2];
    float taps[TRUE_PEAK_PHASES][TRUE_PEAK_TAPS];
    struct {
        double state[2][2];
        float recent[TRUE_PEAK_TAPS];
    } past[UNCLIP_MAX_CHANNELS];
    double energy; /* of the block that is being filled */
    uint32_t filled;
    double blocks[LOUDNESS_BLOCKS]; /* newest first */
} loudness;

void loudness_init(loudness *meter, uint32_t channels, uint32_t rate_hz);

/* Takes finite samples, a channel every `frames`, and raises each channel's true peak, which is linear. */
void loudness_measure(loudness *meter, const float *samples, uint32_t frames, float *true_peaks);

/* In LUFS, or FLOOR_DB. */
double loudness_momentary(const loudness *meter);
double loudness_short_term(const loudness *meter);

#endif

/* What the window remembers of the audio: an outline, a close-up, a histogram and peaks. */
#ifndef UNCLIP_WINDOW_SCOPE_H
#define UNCLIP_WINDOW_SCOPE_H

#include "lv2/messages.h"

enum {
    OUTLINE_SECONDS = 4,
    COLUMNS = 400,
    CLOSE_UP_MS = 12,
    MOST_CLOSE_UP = UNCLIP_MAX_RATE / 1000 * CLOSE_UP_MS,
    /* Bins are even in dB, so that a plateau stands out at any level. */
    BINS_PER_DB = 5,
    LOWEST_BIN_DB = -72,
    BINS = (24 - LOWEST_BIN_DB) * BINS_PER_DB
};

typedef struct {
    sample_pair lowest, highest;
} column;

typedef struct {
    uint64_t frames;
    column columns[COLUMNS];
    uint32_t newest;
    float range;              /* the magnitude at the picture's top */
    float histogram[2][BINS]; /* of positive and of negative input */
    float input_peak, output_peak;
    float upper[PLUGIN_MAX_CHANNELS], lower[PLUGIN_MAX_CHANNELS];
    bool threshold_missed;
    double clipped_samples;
    uint32_t clipping_columns; /* until the last clipping has left the outline */

    /* The close-up is of the largest repair in each half second. */
    uint32_t close_up_frames;
    sample_pair recent[PLUGIN_MAX_CHANNELS][MOST_CLOSE_UP], candidate[MOST_CLOSE_UP], close_up[MOST_CLOSE_UP];
    float largest_repair;
} scope;

/* `self` starts zeroed. */
void scope_add(scope *self, const excerpt *audio, uint32_t frames, uint32_t channels);

#endif

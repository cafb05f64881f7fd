/* What passes between the plugin and its window, as atoms. */
#ifndef UNCLIP_MESSAGES_H
#define UNCLIP_MESSAGES_H

#include "common/ports.h"

#define WINDOW_URI "urn:unclip:window"

/* From the window, with a float: send audio for that many seconds from now. An open window keeps asking, so
 * that one which has crashed soon costs nothing either. */
#define REQUEST_URI WINDOW_URI "#request"

/* To the window, with an excerpt. */
#define EXCERPT_URI WINDOW_URI "#excerpt"

/* Both at the input's level, whatever gain and limiter do. */
typedef struct {
    float input, repaired;
} sample_pair;

typedef struct {
    double clipped_samples; /* so far, in all channels */
    uint32_t rate_hz;
    uint32_t threshold_missed;
    float upper[PLUGIN_MAX_CHANNELS], lower[PLUGIN_MAX_CHANNELS]; /* as in unclip_detection */
    float output_peak;
    sample_pair samples[]; /* interleaved, to the end of the atom */
} excerpt;

/* Holds the excerpts of a run of 8192 stereo frames. Those that a host has no room for are left out. */
#define TO_WINDOW_BYTES 135168

#endif

/* Finds dead air and dead channels in a recording, by the daemon's measure of sound. */
#ifndef UNCLIP_CLI_SCAN_SILENCES_H
#define UNCLIP_CLI_SCAN_SILENCES_H

#include "monitor/silence.h"
#include "passage.h"
#include "unclip.h"

#define DEFAULT_SILENCE ((silence_rule){.level = 0.001, .seconds = 20})

typedef struct {
    double level;   /* a linear peak */
    double seconds; /* the shortest that is listed */
} silence_rule;

/* Set the first five members, and leave the rest 0. */
typedef struct {
    silence_rule rule;
    uint32_t rate_hz, channels;
    GArray *silences, *dead_channels; /* passages are added as they end */
    silence_tracker trackers[UNCLIP_MAX_CHANNELS];
    uint64_t frames;
    double last_sound, channel_last_sound[UNCLIP_MAX_CHANNELS]; /* in seconds */
    double missed[UNCLIP_MAX_CHANNELS]; /* seconds of the others' sound since the channel's last */
} silence_finder;

void silences_add(silence_finder *finder, float *const *planes, size_t frames);
void silences_finish(silence_finder *finder);

#endif

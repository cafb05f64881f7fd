/* A feed's metering thread. It reads the pipeline's taps, so nothing it does can hold up the audio. */
#ifndef UNCLIP_ANALYSER_H
#define UNCLIP_ANALYSER_H

#include "audio/pipeline.h"
#include "monitor/capture.h"
#include "monitor/severity.h"
#include "monitor/silence.h"
#include "monitor/waveform.h"

typedef struct analyser analyser;

/* One channel over some time. */
typedef struct {
    float in, out, true_peak; /* linear peaks */
    float dry, repaired;      /* those of the same audio without and with its repair */
    float swing;              /* that of the input without its offset */
    float energy, shared;     /* the input's sums of products with itself, and with the other of its pair */
    severity_sums severity;
} channel_levels;

typedef struct {
    channel_levels channels[UNCLIP_MAX_CHANNELS];
    float reduction_db;
    double momentary_lufs, short_term_lufs;
} levels;

/* The two alarms that listen for sound each have a level. */
typedef enum {
    QUIET_FEED,
    QUIET_CHANNEL,
    QUIET_LEVEL_COUNT
} quiet_level;

/* What a running feed's threads have measured. The totals are those of its pipeline. */
typedef struct {
    uint32_t rate_hz;
    levels levels; /* since the last measurement; the loudness is that of now */
    channel_totals totals[UNCLIP_MAX_CHANNELS];
    unclip_detection detection[UNCLIP_MAX_CHANNELS];
    silence_tracker quiet[QUIET_LEVEL_COUNT][UNCLIP_MAX_CHANNELS];
} measurement;

/* Any thread may make or stop one; a pipeline has one at most. NULL on failure. */
analyser *analyser_new(pipeline *p, const pipeline_config *audio, const config *c, const feed_config *feed,
                       failure *why);
void analyser_stop(analyser *a);

/* Also takes up the levels in `feed`. `latest` changes if there is a newer repair. */
void analyser_measure(analyser *a, const feed_config *feed, measurement *fresh, waveform *latest);

/* NULL if the feed saves no audio. */
capture *analyser_capture(analyser *a);

#endif

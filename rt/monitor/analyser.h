/* A feed's metering thread. It reads the pipeline's taps, so nothing it does can hold up the audio. */
#ifndef UNCLIP_ANALYSER_H
#define UNCLIP_ANALYSER_H

#include "audio/pipeline.h"
#include "monitor/capture.h"

#define WAVEFORM_POINTS 600

typedef struct analyser analyser;

/* Linear peaks. `dry` and `repaired` are the same audio without and with its repair. */
typedef struct {
    float in, out, true_peak, dry, repaired;
} channel_peaks;

typedef struct {
    channel_peaks peaks[UNCLIP_MAX_CHANNELS];
    float reduction_db;
    double momentary_lufs, short_term_lufs;
} levels;

/* A strip of one channel, at the output's gain. */
typedef struct {
    double unix_time; /* 0 until something was repaired */
    double seconds;
    uint32_t channel;
    float clipped[WAVEFORM_POINTS], repaired[WAVEFORM_POINTS];
} waveform;

/* What a running feed's threads have measured. The totals are those of its pipeline. */
typedef struct {
    uint32_t rate_hz;
    levels levels;
    channel_totals totals[UNCLIP_MAX_CHANNELS];
    unclip_detection detection[UNCLIP_MAX_CHANNELS];
} measurement;

/* Any thread may make or stop one; a pipeline has one at most. NULL on failure. */
analyser *analyser_new(pipeline *p, const pipeline_config *audio, const config *c, const feed_config *feed,
                       failure *why);
void analyser_measure(analyser *a, measurement *fresh, waveform *latest);

/* `recording` may be NULL. The analyser takes it over, also on failure. */
analyser *analyser_start(ring *taps, const pipeline_config *audio, capture *recording, failure *why);
void analyser_stop(analyser *a);

/* The peaks since the last call, and the loudness now. `latest` changes if there is a newer repair. */
void analyser_take(analyser *a, levels *since, waveform *latest);

/* Saves the seconds around now, if there is a capture. */
void analyser_save(analyser *a);

#endif

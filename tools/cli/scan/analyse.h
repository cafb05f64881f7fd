/* What the detector and the meters find in one recording, without repairing it. */
#ifndef UNCLIP_CLI_SCAN_ANALYSE_H
#define UNCLIP_CLI_SCAN_ANALYSE_H

#include "detect/first_pass.h"
#include "silences.h"
#include "support/batch.h"
#include "support/clip_stats.h"
#include "support/envelope.h"
#include "support/tuning.h"

/* Clipping with no pause of this length is one passage. */
#define PASSAGE_GAP_SECONDS 0.25

/* Of one channel, or of all. */
typedef struct {
    verdict judged;
    double peak;
    uint64_t full_scale_samples; /* whatever the detector makes of them */
    uint64_t invalid_samples;    /* NaN, infinite or absurdly large; they are measured as 0 */
} channel_result;

typedef struct {
    const char *name;
    uint32_t rate_hz, channels;
    double seconds, lufs, true_peak;
    channel_result all, channel[UNCLIP_MAX_CHANNELS];
    GArray *passages;      /* of clipping */
    GArray *silences;      /* of all channels */
    GArray *dead_channels; /* of one channel beside others that sound */
    envelope *outlines;    /* one per channel, or NULL */
} scan_result;

typedef struct analysis analysis;

/* `name` must outlive the result, and `tune` the analysis. NULL if there is no memory. */
analysis *analysis_new(const char *name, const audio_format *format, const tuning *tune, bool wants_outlines);
/* Optional, before any audio: what a first pass has learned. */
void analysis_prime(analysis *self, const unclip_clip_prior *priors);
/* Takes up to BLOCK_FRAMES interleaved frames. */
void analysis_add(analysis *self, const double *samples, size_t frames);
/* Frees the analysis. Free the result with scan_result_free(). */
scan_result *analysis_finish(analysis *self);

/* The same for a whole file. NULL on failure. */
scan_result *scan_file(const char *path, const tuning *tune, silence_rule silence, bool wants_outlines,
                       job *progress, failure *why);
void scan_result_free(scan_result *result);

#endif

/* What the detector and the meters find in one recording, without repairing it. */
#ifndef UNCLIP_CLI_SCAN_ANALYSE_H
#define UNCLIP_CLI_SCAN_ANALYSE_H

#include "support/batch.h"
#include "support/clip_stats.h"
#include "support/envelope.h"
#include "support/tuning.h"

#include <glib.h>

/* Clipping with no pause of this length is one passage. */
#define PASSAGE_GAP_SECONDS 0.25

typedef struct {
    double start, end; /* in seconds */
    uint64_t clipped_samples;
    uint64_t channels; /* a bit for each that it concerns */
} passage;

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
    GArray *passages;
    envelope *outlines; /* one per channel, or NULL */
} scan_result;

static inline passage *passage_at(const GArray *passages, size_t index)
{
    return &g_array_index(passages, passage, index);
}

typedef struct analysis analysis;

/* `name` must outlive the result, and `tune` the analysis. NULL if there is no memory. */
analysis *analysis_new(const char *name, const audio_format *format, const tuning *tune, bool wants_outlines);
/* Takes up to BLOCK_FRAMES interleaved frames. */
void analysis_add(analysis *self, const double *samples, size_t frames);
/* Frees the analysis. Free the result with scan_result_free(). */
scan_result *analysis_finish(analysis *self);

/* The same for a whole file. NULL on failure. */
scan_result *scan_file(const char *path, const tuning *tune, bool wants_outlines, job *progress,
                       failure *why);
void scan_result_free(scan_result *result);

#endif

/* What the detector finds in one file, without repairing it. */
#ifndef UNCLIP_CLI_SCAN_ANALYSE_H
#define UNCLIP_CLI_SCAN_ANALYSE_H

#include "support/batch.h"
#include "support/clip_stats.h"
#include "support/envelope.h"
#include "support/tuning.h"

/* Clipping with no pause of this length is one passage. */
#define PASSAGE_GAP_SECONDS 0.25

typedef struct {
    double start, end; /* in seconds */
    uint64_t clipped_samples;
    uint64_t channels; /* a bit for each that clips */
} passage;

typedef struct {
    const char *name;
    uint32_t rate_hz, channels;
    double seconds;
    verdict judged, channel_verdicts[UNCLIP_MAX_CHANNELS];
    double peak, channel_peaks[UNCLIP_MAX_CHANNELS];
    passage *passages;
    size_t passage_count, passage_capacity;
    envelope *outlines; /* one per channel, or NULL */
} scan_result;

/* Free the result with scan_result_free(). NULL on failure. */
scan_result *scan_file(const char *path, const tuning *tune, bool wants_outlines, job *progress,
                       failure *why);
void scan_result_free(scan_result *result);

#endif

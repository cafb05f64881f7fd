/* Sums up what the detector says over a whole file. A kind or a level weighs as much as the number of
 * samples that were clipped under it, so that pauses and first guesses do not count. */
#ifndef UNCLIP_CLI_CLIP_STATS_H
#define UNCLIP_CLI_CLIP_STATS_H

#include "detect/detector.h"
#include "text.h"

#define ALL_CHANNELS UINT32_MAX

typedef struct clip_stats clip_stats;

typedef struct {
    uint64_t clipped_samples;
    double clipped_percent;
    unclip_kind kind;       /* the commonest */
    double upper, lower;    /* the median levels, as magnitudes; 0 where that sign does not clip */
    double lowest, highest; /* the span of the levels, less the outermost twentieth at each end */
    double corner_hz;       /* of the low cut behind which it clips, as last found; or 0 */
    bool threshold_missed;
    double plateau; /* a level that was detected, whether or not it was used; or 0 */
} verdict;

/* Free it with free(). `settings` must outlive it. */
clip_stats *clip_stats_new(uint32_t channels, const unclip_settings *settings);
/* Tells of one hop of one channel. */
void clip_stats_add(clip_stats *found, uint32_t channel, uint64_t clipped_samples,
                    unclip_detection detection);
/* For one channel or ALL_CHANNELS of a file of that many frames. */
verdict clip_stats_verdict(const clip_stats *found, uint32_t channel, uint64_t frames);

/* Such as "flat clipping at -6.0 dBFS", or "no clipping". */
phrase verdict_phrase(const verdict *judged);
void warn_of_missed_threshold(const char *name, const verdict *judged);

#endif

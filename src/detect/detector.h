/* Finds one channel's clipping, and turns its samples into boxes: the true sample lies in [lo, hi]. */
#ifndef UNCLIP_DETECTOR_H
#define UNCLIP_DETECTOR_H

#include "base/arena.h"
#include "base/boxes.h"
#include "base/samples.h"
#include "clip_decision.h"
#include "params/settings.h"

typedef struct unclip_detector unclip_detector;

typedef struct {
    unclip_kind kind;
    float upper, lower;    /* detected levels as magnitudes; 0 where that sign does not clip */
    float blur;            /* a plateau's width as a share of its level */
    float corner_hz;       /* of the low cut behind which the audio clips, or 0 */
    bool is_rounded;       /* plateaus are approached gradually, as an amplifier's rails are */
    bool threshold_missed; /* the threshold is set by hand, and the audio shows no plateau near it */
} unclip_detection;

/* The first ceiling of each sign in a file, as it stood once it was well known. */
typedef struct {
    unclip_clip_decision sides[2];
    double found[2]; /* in seconds */
    unclip_tilt tilt;
} unclip_ceiling_prior;

/* See arena.h. Each push brings `hop` samples; the span starts as silence. */
unclip_detector *unclip_detector_new(unclip_arena *arena, uint32_t rate_hz, uint32_t span, uint32_t hop,
                                     float input_step);
UNCLIP_REALTIME void unclip_detector_reset(unclip_detector *detector);
/* Takes any bit pattern. The caller has set flush-to-zero. */
UNCLIP_REALTIME void unclip_detector_push(unclip_detector *detector, const float *samples,
                                          const unclip_settings *settings);
UNCLIP_REALTIME unclip_boxes unclip_detector_boxes(const unclip_detector *detector);
UNCLIP_REALTIME unclip_detection unclip_detector_state(const unclip_detector *detector);

/* Drops the ceilings and the tilt, for one who knows that the clipping has ended. */
UNCLIP_REALTIME void unclip_detector_let_go(unclip_detector *detector);

/* What its plateaus look like; see waveform.h. */
UNCLIP_REALTIME bool unclip_detector_is_programme(const unclip_detector *detector);
UNCLIP_REALTIME bool unclip_detector_is_synthetic(const unclip_detector *detector);

/* How many of the span's `count` samples from `first` on are clipped: the open boxes, or what was detected if
 * a threshold that was set by hand misses it. */
UNCLIP_REALTIME uint32_t unclip_detector_count(const unclip_detector *detector, size_t first, size_t count);

/* In a first pass over a file: call after each push, starting from zeros. */
void unclip_detector_learn(const unclip_detector *detector, unclip_ceiling_prior *prior);
/* In the second: call before the first push. A reset forgets it. */
void unclip_detector_prime(unclip_detector *detector, const unclip_ceiling_prior *prior);

/* "none", "flat", "blurred", "tilted", "soft", "filtered" or "overload". */
const char *unclip_kind_name(unclip_kind kind);

#endif

/* Finds one channel's clipping, and turns its samples into boxes: the true sample lies in [lo, hi]. */
#ifndef UNCLIP_DETECTOR_H
#define UNCLIP_DETECTOR_H

#include "base/arena.h"
#include "params/settings.h"

#include <math.h>

/* Stands for infinity in a box. */
#define UNCLIP_OPEN 1e15F
/* Larger samples, like NaN, are no audio: the boxes hold 0 in their place. */
#define UNCLIP_LARGEST_SAMPLE 1e6F

static inline bool unclip_is_sample(float value)
{
    return fabsf(value) <= UNCLIP_LARGEST_SAMPLE;
}

static inline float unclip_sample_or_zero(float value)
{
    return unclip_is_sample(value) ? value : 0;
}

typedef struct unclip_detector unclip_detector;

typedef struct {
    unclip_kind kind;
    float upper, lower;    /* detected levels as magnitudes; 0 where that sign does not clip */
    float blur;            /* a plateau's width as a share of its level */
    bool threshold_missed; /* the threshold is set by hand, and the audio shows no plateau near it */
} unclip_detection;

/* The newest `span` samples, oldest first, valid until the next push. A reliable sample has lo == hi,
 * which is the sample itself unless a soft curve was inverted. The solver starts from the sample
 * clamped to its box. Boxes may be revised while their samples are in the span. */
typedef struct {
    const float *sample, *lo, *hi;
    float scale; /* the clip level in force, in the boxes' terms; positive wherever a box is open, and 0
                  * while the channel does not clip */
} unclip_boxes;

/* How many of the `count` samples from `first` on are not reliable. */
static inline uint32_t unclip_boxes_damaged(unclip_boxes boxes, size_t first, size_t count)
{
    uint32_t damaged = 0;
    for (size_t n = first; n < first + count; n++) {
        damaged += boxes.lo[n] < boxes.hi[n];
    }
    return damaged;
}

/* See arena.h. Each push brings `hop` samples; the span starts as silence. */
unclip_detector *unclip_detector_new(unclip_arena *arena, uint32_t rate_hz, uint32_t span, uint32_t hop,
                                     float input_step);
UNCLIP_REALTIME void unclip_detector_reset(unclip_detector *detector);
/* Takes any bit pattern. The caller has set flush-to-zero. */
UNCLIP_REALTIME void unclip_detector_push(unclip_detector *detector, const float *samples,
                                          const unclip_settings *settings);
UNCLIP_REALTIME unclip_boxes unclip_detector_boxes(const unclip_detector *detector);
UNCLIP_REALTIME unclip_detection unclip_detector_state(const unclip_detector *detector);

/* "none", "flat", "blurred", "tilted" or "soft". */
const char *unclip_kind_name(unclip_kind kind);

#endif

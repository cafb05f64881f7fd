/* A series of plateaus at about one height: its level, blur and drift. */
#ifndef UNCLIP_LEVEL_TRACKER_H
#define UNCLIP_LEVEL_TRACKER_H

#include "crest.h"

/* Heights this close, as a share, may belong to one level. */
#define UNCLIP_NEARBY 0.12F

typedef struct {
    unclip_height height;
    float variance;            /* of the plateaus' samples about that height */
    float weight;              /* how much the two rest on; 0 for no level */
    float travel, travel_time; /* fading sums, whose ratio is the height's relative drift per second */
    uint32_t exact_streak;     /* the latest plateaus in a row that were exact and of one height */
    float inexact;             /* the recent share of clear plateaus that were not exact */
    float creeping;            /* and that crept up to their height */
    float lid;                 /* a height at which tops are cut off and that none has passed, or 0 */
    double time;               /* of the latest plateau */
    unclip_height latest;
    unclip_height voted; /* the last plateau that counted toward the two shares */
} unclip_level_tracker;

/* Where samples count as lying at a tracked level, as levelled magnitudes. */
typedef struct {
    float level; /* 0 for no level */
    float blur;  /* the standard deviation of plateau samples */
    float bottom, top;
} unclip_band;

static inline bool unclip_is_nearby(float level, float other)
{
    return level > (1 - UNCLIP_NEARBY) * other && level < (1 + UNCLIP_NEARBY) * other;
}

static inline float unclip_tracked_level(const unclip_level_tracker *tracker, float tilt)
{
    return tracker->weight > 0 ? unclip_height_at(tracker->height, tilt) : 0;
}

unclip_level_tracker unclip_level_tracker_start(const unclip_crest *crest);

/* Returns whether the level jumped to the crest's plateau. */
bool unclip_level_tracker_extend(unclip_level_tracker *tracker, const unclip_crest *crest, float tilt);

unclip_band unclip_tracked_band(const unclip_level_tracker *tracker, float tilt, double time);

#endif

/* Cuts a feed's clipping into episodes: at pauses, and where it turns markedly worse or eases. */
#ifndef UNCLIP_EPISODES_H
#define UNCLIP_EPISODES_H

#include "monitor/meters.h"

/* The worst readings over some time. */
typedef struct {
    double percent, severity;
    uint32_t channel; /* of the worst share, from 1 */
    unclip_detection detection;
} clipping_extent;

typedef struct {
    double since, until; /* Unix times of its first and last clipped samples */
    clipping_extent worst;
    bool alarmed;
    char capture[CAPTURE_STEM_SIZE];
} episode;

/* A time of milder clipping, up to now. */
typedef struct {
    double since;
    clipping_extent worst;
} lull;

/* Starts zeroed. */
typedef struct {
    bool lasts;
    episode current;
    clipping_extent earlier[TICKS_PER_SECOND]; /* circular: its worst at each of the last ticks */
    size_t tick;
    clipping_extent known; /* what the clipping has shown itself to be, and so is no news */
    double learning_until;
    lull eased; /* since it was last about as bad as that */
    lull calm;  /* since it was last annoying */
} episodes;

typedef struct {
    const char *ending; /* "cleared", "worse" or "eased" if `ended` is filled in, or else NULL */
    episode ended;
    bool began, is_worse;
} episode_news;

/* Once a tick. While `alarmed`, "worse" is judged against what raised the alarm, across pauses too. */
episode_news episodes_update(episodes *e, const meters *m, uint32_t channels, bool alarmed, double unix_time);

#endif

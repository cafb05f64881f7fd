/* Bounds for clipping that a filter has followed: y = H clip(x). With an inverse G, the plateaus of G y are
 * flat again. The boxes are those of G y, so their corrections must pass through the filter. */
#ifndef UNCLIP_UNFILTER_H
#define UNCLIP_UNFILTER_H

#include "detector.h"
#include "filter_search.h"

typedef struct unclip_unfilter unclip_unfilter;

/* The first filter in a file, as it stood once it was well known. */
typedef struct {
    unclip_filter_finding finding;
    double found; /* in seconds */
} unclip_filter_prior;

/* As in detector.h. */
unclip_unfilter *unclip_unfilter_new(unclip_arena *arena, uint32_t rate_hz, uint32_t span, uint32_t hop);
UNCLIP_REALTIME void unclip_unfilter_reset(unclip_unfilter *unfilter);

/* `plain` is what the detector makes of the same audio. Returns whether the unfilter explains it better, and
 * only then do the next three calls mean anything. */
UNCLIP_REALTIME bool unclip_unfilter_push(unclip_unfilter *unfilter, const float *samples,
                                          const unclip_settings *settings, unclip_detection plain);
UNCLIP_REALTIME unclip_boxes unclip_unfilter_boxes(const unclip_unfilter *unfilter);
UNCLIP_REALTIME unclip_detection unclip_unfilter_state(const unclip_unfilter *unfilter);
/* What the boxes' samples have passed through. */
UNCLIP_REALTIME unclip_inverse unclip_unfilter_inverse(const unclip_unfilter *unfilter);

/* Whether the latest push found that the clipping behind the filter has ended. */
UNCLIP_REALTIME bool unclip_unfilter_has_lapsed(const unclip_unfilter *unfilter);
/* Whether overload is evident that neither explains. */
UNCLIP_REALTIME bool unclip_unfilter_sees_overload(const unclip_unfilter *unfilter);

/* In a first pass over a file, in place of the push. `prior` starts as zeros. */
void unclip_unfilter_learn(unclip_unfilter *unfilter, const float *samples, const unclip_settings *settings,
                           unclip_detection plain, unclip_filter_prior *prior);
/* In the second, before the first push. */
void unclip_unfilter_prime(unclip_unfilter *unfilter, const unclip_filter_prior *prior);

#endif

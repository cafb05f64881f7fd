/* The callback's share of the fit: the worker's cut, and a plain fast limiter for whatever still passes the
 * ceiling, such as a late hop, a change of gain or a peak between samples. */
#ifndef UNCLIP_SAFETY_H
#define UNCLIP_SAFETY_H

#include "limiter.h"
#include "params/settings.h"
#include "ramp.h"
#include "true_peak.h"

typedef struct {
    float cut_db;    /* what `cut` is aimed at */
    unclip_ramp cut; /* as a gain; the caller steps it */
    unclip_limiter limiter;
    unclip_true_peak_track true_peak;
} unclip_safety_channel;

typedef struct {
    uint32_t channels, lookahead;
    bool is_on, is_fitting, is_linked, wants_true_peak;
    bool is_limiting;       /* on any channel */
    unclip_ramp least_gain; /* rises to 1 when it is turned off */
    unclip_true_peak true_peak;
    unclip_safety_channel *channel;
    double *entering; /* for the caller to fill: the next frame, cut, and relative to the ceiling */
} unclip_safety;

/* See arena.h. Reset it before use. */
void unclip_safety_init(unclip_safety *safety, unclip_arena *arena, uint32_t rate_hz, uint32_t channels,
                        uint32_t lookahead);
void unclip_safety_reset(unclip_safety *safety);
void unclip_safety_apply(unclip_safety *safety, const unclip_settings *settings, uint32_t fade_frames);
void unclip_safety_set_cuts(unclip_safety *safety, const float *cuts_db, uint32_t frames);

/* Looks at `entering`, which will leave `lookahead` calls from now. */
void unclip_safety_watch(unclip_safety *safety);

/* Whether frames under the ceiling may go by unwatched. */
bool unclip_safety_is_idle(const unclip_safety *safety);

#endif

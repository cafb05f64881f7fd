/* Learns the filter behind which a channel clips, from one stretch of audio after another. The work is done
 * in small steps, and is rationed while it leads to nothing. */
#ifndef UNCLIP_FILTER_SEARCH_H
#define UNCLIP_FILTER_SEARCH_H

#include "filter_proof.h"

typedef struct unclip_filter_search unclip_filter_search;

/* See arena.h. */
unclip_filter_search *unclip_filter_search_new(unclip_arena *arena, uint32_t rate_hz, uint32_t hop);
UNCLIP_REALTIME void unclip_filter_search_reset(unclip_filter_search *search);

/* Call once a hop. `end` follows the newest of unclip_filter_trial_length() samples; `peak` is the hop's,
 * and `plain` what the detector makes of the audio. */
UNCLIP_REALTIME void unclip_filter_search_advance(unclip_filter_search *search, const float *end, float peak,
                                                  unclip_detection plain);

/* Whether the latest seconds had too many still runs for clean audio, whatever the filter. */
UNCLIP_REALTIME bool unclip_filter_search_sees_overload(const unclip_filter_search *search);
/* Call while the clipping is explained. */
UNCLIP_REALTIME void unclip_filter_search_forget_overload(unclip_filter_search *search);

/* The best so far. The caller may put an earlier finding in its place. */
UNCLIP_REALTIME unclip_filter_finding *unclip_filter_search_finding(unclip_filter_search *search);

#endif

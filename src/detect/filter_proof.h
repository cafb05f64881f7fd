/* Weighs the evidence for a filter: enough inverses, or enough weights, flatten a few crests of any audio. */
#ifndef UNCLIP_FILTER_PROOF_H
#define UNCLIP_FILTER_PROOF_H

#include "detector.h"
#include "filter_trial.h"

/* A stretch with this score shows plateaus. */
#define UNCLIP_CONFIRMING_SCORE 6.0F
#define UNCLIP_DORMANT_SECONDS 3.0F

typedef struct {
    unclip_filter_belief belief;
    bool is_proved, is_rounded;
    float score;              /* its sum over the stretches that confirmed the filter */
    float doubt;              /* from those that denied it; at 1 it is dropped */
    float idle;               /* seconds of programme since it was last confirmed */
    float held[2], passed[2]; /* fading counts of samples on the upper and the lower plateau, and beyond */
} unclip_filter_finding;

/* The plain detector, on unfiltered stretches. It knows chance plateaus, limiters and synthesisers. */
typedef struct {
    unclip_detector *detector;
    size_t spacing, segments;
} unclip_filter_judge;

/* See arena.h. */
unclip_filter_judge unclip_filter_judge_new(unclip_arena *arena, const unclip_plateau_fit *fit);

static inline bool unclip_finding_exists(const unclip_filter_finding *finding)
{
    return finding->belief.model.inverse.order > 0;
}

/* A filter belongs to the equipment and is kept, but clean audio behind it is left alone. */
static inline bool unclip_finding_is_active(const unclip_filter_finding *finding)
{
    return finding->is_proved && finding->idle < UNCLIP_DORMANT_SECONDS;
}

/* `side` is 0 for the upper sign. */
bool unclip_finding_clips(const unclip_filter_finding *finding, int side);

/* Whether the two have about the same corner and ceiling. */
bool unclip_finding_is_like(const unclip_filter_finding *finding, const unclip_filter_model *model);

/* Takes another filter, which inherits the evidence if it is like the last. */
void unclip_finding_replace(unclip_filter_finding *finding, const unclip_filter_belief *belief,
                            const unclip_filter_judge *judge);

/* Takes a stretch as the finding's filter has levelled it. `share` of its score counts toward the proof.
 * Returns whether it bears the filter out, so that more work is in order. */
bool unclip_finding_weigh(unclip_filter_finding *finding, const unclip_filter_judge *judge,
                          const float *levelled, unclip_fit_quality quality, float share);

#endif

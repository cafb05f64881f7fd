#include "filter_proof.h"

#include <math.h>

/* In nats. A coded filter has two or three weights to flatter the audio with, and any other up to 21. */
#define PROOF 40.0F
#define CODED_PROOF 20.0F
#define WAKING_SHARE 0.75F /* of the proof, in one stretch: clean peaks near the ceiling score a little */
#define PATIENCE 600.0F    /* a score at which the judge should long have been convinced */

/* A stretch that lies on its plateaus for this share of the time may be a square wave, and proves nothing. */
#define SQUARE_DUTY 0.55F
#define COARSE_SQUARE_DUTY 0.36F /* over a band, part of its plateaus is lost in the blur */
#define SQUARE_CRESTED 0.65F     /* a sine has 0.59 */
#define COARSE_BLUR 0.03F

#define RETAINED 0.85F
#define PASSING_DOUBT 0.2F
#define UNPROVED_PASSING_DOUBT 0.5F
#define UNPROVED_DOUBT 0.03F

/* As logarithms of ratios. */
#define LIKE_GAIN 0.12F
#define LIKE_CORNER 0.25F

unclip_filter_judge unclip_filter_judge_new(unclip_arena *arena, const unclip_plateau_fit *fit)
{
    const uint32_t hop = (uint32_t)fit->spacing;
    return (unclip_filter_judge){unclip_detector_new(arena, (uint32_t)fit->rate_hz, hop, hop, 0),
                                 fit->spacing, fit->segments};
}

static bool convinces(const unclip_filter_judge *judge, const float *levelled)
{
    unclip_settings settings;
    unclip_settings_init(&settings, 1);
    for (size_t segment = UNCLIP_SETTLING_SEGMENTS; segment < judge->segments; segment++) {
        unclip_detector_push(judge->detector, levelled + segment * judge->spacing, &settings);
    }
    const unclip_detection found = unclip_detector_state(judge->detector);
    return unclip_detector_is_programme(judge->detector) && found.kind != UNCLIP_KIND_SOFT &&
           (unclip_is_nearby(found.upper, 1) || unclip_is_nearby(found.lower, 1));
}

bool unclip_finding_clips(const unclip_filter_finding *finding, int side)
{
    return finding->passed[side] <= finding->held[side] / 2 + 10;
}

bool unclip_finding_is_like(const unclip_filter_finding *finding, const unclip_filter_model *model)
{
    const unclip_inverse_facts own = finding->belief.model.facts;
    return unclip_finding_exists(finding) && fabsf(logf(own.gain / model->facts.gain)) < LIKE_GAIN &&
           fabsf(logf((own.corner_hz + 10) / (model->facts.corner_hz + 10))) < LIKE_CORNER;
}

void unclip_finding_replace(unclip_filter_finding *finding, const unclip_filter_belief *belief,
                            const unclip_filter_judge *judge)
{
    if (!unclip_finding_is_like(finding, &belief->model)) {
        *finding = (unclip_filter_finding){0};
        unclip_detector_reset(judge->detector);
    }
    finding->belief = *belief;
}

static void confirm(unclip_filter_finding *finding, unclip_fit_quality quality, float share)
{
    unclip_filter_model *model = &finding->belief.model;
    const float pull = fminf(quality.score / (finding->score + quality.score) + 0.15F, 0.7F);
    model->blur *= powf(fmaxf(quality.blur, UNCLIP_LEAST_BLUR) / model->blur, pull);
    finding->score += share * quality.score;
    finding->doubt /= 2;
    finding->idle = 0;
    for (int side = 0; side < 2; side++) {
        finding->held[side] = RETAINED * finding->held[side] + quality.held[side];
        finding->passed[side] = RETAINED * finding->passed[side] + quality.passed[side];
    }
}

bool unclip_finding_weigh(unclip_filter_finding *finding, const unclip_filter_judge *judge,
                          const float *levelled, unclip_fit_quality quality, float share)
{
    const float held = quality.held[0] + quality.held[1];
    const float most_duty = quality.blur > COARSE_BLUR ? COARSE_SQUARE_DUTY : SQUARE_DUTY;
    const bool is_square =
        held > most_duty * (float)(judge->spacing * judge->segments) || quality.crested > SQUARE_CRESTED;
    if (!finding->is_proved && is_square) {
        finding->score /= 4;
        return false;
    }
    const float proof = finding->belief.model.is_coded ? CODED_PROOF : PROOF;
    const bool is_dormant = finding->is_proved && !unclip_finding_is_active(finding);
    if (quality.score > (is_dormant ? WAKING_SHARE * proof : UNCLIP_CONFIRMING_SCORE)) {
        const bool is_overdue = finding->score > PATIENCE;
        confirm(finding, quality, share);
        const bool is_convinced = convinces(judge, levelled);
        finding->is_proved |= is_convinced && finding->score > proof && !is_overdue;
        finding->is_rounded = unclip_detector_state(judge->detector).is_rounded;
        const bool is_synthetic = unclip_detector_is_synthetic(judge->detector);
        finding->is_proved &= !is_synthetic;
        return finding->is_proved || (!is_synthetic && !is_overdue);
    }
    if (quality.passed[0] + quality.passed[1] > held / 3 + 5) {
        finding->doubt += finding->is_proved ? PASSING_DOUBT : UNPROVED_PASSING_DOUBT;
        finding->score /= 2;
    } else if (!finding->is_proved) {
        finding->doubt += UNPROVED_DOUBT;
    }
    if (finding->doubt >= 1) {
        *finding = (unclip_filter_finding){0};
    }
    return false;
}

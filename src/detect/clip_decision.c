#include "clip_decision.h"

#include <math.h>

#define PROOF 12.0F           /* nats */
#define HINTED_SHARE 0.4F     /* of the proof, where clipping at that level is expected */
#define FAMILIAR_SHARE 0.75F  /* where the channel clipped a moment ago */
#define OVERTOPPED_SHARE 2.0F /* where louder audio has just passed unharmed */
#define ROUGHER_SHARE 1.5F
#define ROUGHER 4.0F
#define FINE_BLUR 0.005F
#define LOUDEST_SECONDS 10.0F
#define FAMILIAR_SECONDS 10.0F

/* A limiter lands its peaks on the ceiling, where a clipper's peaks seldom just reach it. A fast one also
 * flattens a few crests, which must not pass for clipping. */
#define GRAZE_TOLERANCE 3e-4F
#define GRAZES_BY_CHANCE 1.5F
#define GRAZE_SHARE 0.5F /* of the proof, added for each further one */
#define GRAZE_DISCOUNT 0.8F
#define MOST_GRAZES 20.0F
#define GRAZE_SECONDS 10.0F
#define GRAZES_PER_PLATEAU 0.5F

#define HOLD_SECONDS 5.0F
#define PAUSE_HOLD_SECONDS 60.0F
#define PAUSE_SHARE 0.05F /* of the ceiling */
#define PASSING_DOUBT 0.2F
#define SQUARE_DOUBT 0.2F
#define GRAZE_DOUBT 0.05F
#define ROUND_DOUBT 0.01F

static void add_doubt(unclip_clip_decision *decision, float doubt)
{
    decision->doubt += doubt;
    if (decision->doubt >= 1) {
        decision->held = (unclip_level_tracker){0};
    }
}

void unclip_clip_decision_begin_hop(unclip_clip_decision *decision, float seconds, float peak)
{
    decision->has_moved = false;
    unclip_candidate_age(&decision->candidate, seconds);
    decision->grazes /= 1 + seconds / GRAZE_SECONDS;
    decision->loudest /= 1 + seconds / LOUDEST_SECONDS;
    decision->familiarity /= 1 + seconds / FAMILIAR_SECONDS;
    if (decision->held.weight > 0) {
        const bool is_pause = peak < PAUSE_SHARE * decision->held.height.sample;
        decision->familiarity = 1;
        decision->idle += is_pause ? seconds * HOLD_SECONDS / PAUSE_HOLD_SECONDS : seconds;
        add_doubt(decision, decision->idle > HOLD_SECONDS ? 1 : 0);
    }
}

void unclip_clip_decision_assume(unclip_clip_decision *decision, float level, double time)
{
    if (!unclip_is_nearby(unclip_tracked_level(&decision->held, 0), level)) {
        const unclip_crest crest = {
            .time = time,
            .mean = {level, 0},
            .plateau = {.dwell = UNCLIP_SURE_DWELL, .summit = level, .is_exact = true, .is_cut = true}};
        *decision = (unclip_clip_decision){
            .held = unclip_level_tracker_start(&crest), .loudest = level, .has_moved = true};
    }
    decision->idle = 0;
}

void unclip_clip_decision_deny(unclip_clip_decision *decision)
{
    decision->candidate.evidence = 0;
    add_doubt(decision, SQUARE_DOUBT);
}

/* A square wave repeats one plateau between jumps. Heavy clipping has jumps too, but of any spacing. */
static bool repeats_jumps(unclip_clip_decision *decision, const unclip_crest *crest)
{
    const uint32_t previous = decision->jump_length;
    decision->jump_length = crest->is_between_jumps ? crest->length : 0;
    return crest->is_between_jumps && crest->length + 1 >= previous && crest->length <= previous + 1;
}

static bool is_within(unclip_band band, float level)
{
    return level >= band.bottom && level <= band.top;
}

static void confirm(unclip_clip_decision *decision, const unclip_crest *crest, unclip_tilt *tilt)
{
    const unclip_plateau *plateau = &crest->plateau;
    unclip_tilt_observe(tilt, crest, &decision->held);
    decision->has_moved |= unclip_level_tracker_extend(&decision->held, crest, tilt->rate);
    decision->doubt *= sqrtf(UNCLIP_FLAT_DWELL / plateau->dwell);
    if (plateau->dwell > UNCLIP_CLEAR_DWELL || plateau->is_exact) {
        decision->idle = 0;
    }
}

static float doubt_from(const unclip_crest *crest, unclip_band band)
{
    const unclip_plateau *plateau = &crest->plateau;
    if (plateau->summit - plateau->depth > band.top + 0.01F * band.level) {
        return PASSING_DOUBT;
    }
    if (plateau->summit < band.bottom) {
        return 0;
    }
    return crest->is_tangent && band.blur < GRAZE_TOLERANCE * band.level ? GRAZE_DOUBT : ROUND_DOUBT;
}

/* Returns whether the crest is a plateau of the ceiling in force. */
static bool check_held(unclip_clip_decision *decision, const unclip_crest *crest, unclip_tilt *tilt)
{
    const unclip_band band = unclip_tracked_band(&decision->held, tilt->rate, crest->time);
    const unclip_plateau *plateau = &crest->plateau;
    const float level = unclip_height_at(crest->mean, tilt->rate);
    if (crest->is_finished && repeats_jumps(decision, crest)) {
        add_doubt(decision, SQUARE_DOUBT);
        return false;
    }
    /* In noise the runs are too short to dwell, but they stop at the very same value. */
    if (band.blur == 0 && crest->is_finished && !crest->is_tangent && !crest->is_between_jumps &&
        is_within(band, crest->peak)) {
        decision->doubt /= 2;
    }
    if (plateau->dwell > UNCLIP_FLAT_DWELL && is_within(band, level)) {
        if (crest->is_finished) {
            confirm(decision, crest, tilt);
        }
        return true;
    }
    const bool touches = plateau->dwell > UNCLIP_CLEAR_DWELL && is_within(band, plateau->summit);
    const bool has_shifted =
        plateau->dwell > UNCLIP_SURE_DWELL && !crest->is_step && unclip_is_nearby(level, band.level);
    if (has_shifted || touches) {
        if (crest->is_finished || !touches) {
            confirm(decision, crest, tilt);
        }
        return true;
    }
    if (crest->is_finished) {
        add_doubt(decision, doubt_from(crest, band));
    }
    return false;
}

static void count_grazes(unclip_clip_decision *decision, const unclip_crest *crest)
{
    const float dwell = crest->plateau.dwell;
    if (crest->peak > (1 + GRAZE_TOLERANCE) * decision->limit ||
        !unclip_is_nearby(decision->loudest, decision->limit)) {
        decision->limit = crest->peak;
        decision->grazes = 0;
    } else if (crest->peak > (1 - GRAZE_TOLERANCE) * decision->limit) {
        if (crest->is_tangent && dwell < UNCLIP_FLAT_DWELL) {
            decision->grazes = fminf(decision->grazes + 1, MOST_GRAZES);
            decision->candidate.evidence *= decision->grazes > GRAZES_BY_CHANCE ? GRAZE_DISCOUNT : 1;
        } else if (dwell > UNCLIP_SURE_DWELL) {
            decision->grazes = fmaxf(decision->grazes - GRAZES_PER_PLATEAU, 0);
        }
    }
}

static float limiter_share(const unclip_clip_decision *decision, float level)
{
    const float grazes = unclip_is_nearby(level, decision->limit) ? decision->grazes : 0;
    return GRAZE_SHARE * fmaxf(grazes - GRAZES_BY_CHANCE, 0);
}

/* Both signs take one path, so a much rougher top than the known plateaus is no part of their clipping. */
static bool is_rougher(const unclip_level_tracker *tracker, const unclip_level_tracker *known, float level)
{
    return known->weight > 0 &&
           sqrtf(tracker->variance) > ROUGHER * sqrtf(known->variance) + FINE_BLUR * level;
}

static bool is_proved(const unclip_clip_decision *decision, const unclip_candidate *candidate,
                      const unclip_clip_decision *opposite, float tilt, float expected)
{
    const float level = unclip_tracked_level(&candidate->tracker, tilt);
    float evidence = candidate->evidence;
    if (unclip_is_nearby(level, unclip_tracked_level(&opposite->candidate.tracker, tilt))) {
        evidence += fminf(opposite->candidate.evidence, evidence);
    }
    const bool is_familiar = decision->familiarity > 0.5F;
    float share = is_familiar ? FAMILIAR_SHARE : 1;
    if (is_rougher(&candidate->tracker, &opposite->held, level)) {
        share = ROUGHER_SHARE;
    } else if (unclip_is_nearby(level, unclip_tracked_level(&opposite->held, tilt)) ||
               unclip_is_nearby(level, expected)) {
        share = HINTED_SHARE;
    } else if (level < (1 - 2 * UNCLIP_NEARBY) * decision->loudest) {
        share = is_familiar ? 1 : OVERTOPPED_SHARE;
    }
    share += fmaxf(limiter_share(decision, level), limiter_share(opposite, level));
    return evidence >= share * PROOF;
}

void unclip_clip_decision_observe(unclip_clip_decision *decision, const unclip_crest *crest,
                                  unclip_tilt *tilt, const unclip_clip_decision *opposite, float expected)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float height = plateau->summit - plateau->depth;
    decision->loudest = height > decision->loudest ? height : decision->loudest;
    if (decision->held.weight > 0) {
        if (check_held(decision, crest, tilt)) {
            decision->candidate.evidence /= 2;
            return;
        }
    } else if (crest->is_finished) {
        count_grazes(decision, crest);
    }
    /* A steep tilt hides the plateaus until it is known, but leaves them straight. */
    if (decision->held.weight == 0 && opposite->held.weight == 0) {
        if (crest->denies_tilt) {
            *tilt = (unclip_tilt){0};
        } else if (crest->is_finished && crest->is_straight) {
            unclip_tilt_observe(tilt, crest, NULL);
        }
    }
    if (plateau->dwell <= UNCLIP_CHANCE_DWELL || crest->is_square) {
        if (crest->is_finished) {
            unclip_candidate_add_round_crest(&decision->candidate, crest, tilt->rate);
        }
        return;
    }
    /* An unfinished crest may complete the proof, but is kept only when it comes again, finished. */
    unclip_candidate candidate = decision->candidate;
    unclip_candidate_add_plateau(&candidate, crest, tilt->rate);
    if (is_proved(decision, &candidate, opposite, tilt->rate, expected)) {
        *decision =
            (unclip_clip_decision){.held = candidate.tracker, .loudest = crest->peak, .has_moved = true};
    } else if (crest->is_finished) {
        decision->candidate = candidate;
    }
}

#include "ceiling.h"

#include <math.h>

/* In unclipped audio about one crest in a hundred dwells longer than CHANCE_DWELL, and that share falls
 * with the fourth power of the dwell. */
#define CHANCE_DWELL 9.0F
#define TAIL_POWER 4.0F
#define LUCK_SHARE 0.4F /* thousands of summits a second get to try their luck */
#define PROOF 12.0F
#define HINTED_SHARE 0.4F     /* of the proof, where clipping at that level is expected */
#define FAMILIAR_SHARE 0.75F  /* where the channel clipped a moment ago */
#define OVERTOPPED_SHARE 2.0F /* where louder audio has just passed unharmed */
#define EVIDENCE_SECONDS 1.0F
#define ROUND_TOP_COST 0.15F
#define SAME_SHAPE 0.06F
#define SAME_VALUE_EVIDENCE 2.0F /* for an exact plateau at the very value of the last */
#define EXACT_EVIDENCE_SECONDS 8.0F

/* A limiter lands its peaks on the ceiling, where a clipper's peaks seldom just reach it. A fast one also
 * flattens a few crests, which must not pass for clipping. */
#define GRAZE_TOLERANCE 3e-4F
#define GRAZES_BY_CHANCE 1.5F
#define GRAZE_SHARE 0.5F /* of the proof, added for each further one */
#define GRAZE_DISCOUNT 0.8F
#define MOST_GRAZES 20.0F
#define GRAZE_SECONDS 10.0F
#define GRAZES_PER_PLATEAU 0.5F

#define NEARBY 0.12F /* plateaus this close, as a share, belong to one ceiling */
#define SURE_DWELL 25.0F
#define CLEAR_DWELL 12.0F
#define SURELY_EXACT_DWELL 400.0F
#define INEXACT_RATE 0.1F
#define MOSTLY_INEXACT 0.3F
#define STRAIGHT 0.01F /* of a top's variance, at most, is left about a sloping line */
#define STRAIGHT_SAMPLES 8
#define MOST_WEIGHT 24.0F
#define SURELY_EXACT 4
#define DRIFT_SECONDS 2.0F
/* Blur has long tails, and a clipped sample taken for true costs far more than the reverse. Yet a wide
 * band leaves the solver too little, so the margin is fewer widths where the blur is large. */
#define FINE_WIDTHS 8.0F
#define COARSE_WIDTHS 2.2F
#define COARSE_EXTRA 0.035F
#define WIDEST_MARGIN 0.2F
#define JUMP_EDGE 0.13F /* from one ceiling to the other with no sample between */
#define ROUNDING 2e-6F

#define DOUBT_POWER 0.5F
#define HOLD_SECONDS 5.0F
#define PAUSE_HOLD_SECONDS 60.0F
#define PAUSE_SHARE 0.05F
#define LOUDEST_SECONDS 10.0F
#define FAMILIAR_SECONDS 10.0F

static float level_of(const unclip_track *track, float tilt)
{
    return track->weight > 0 ? unclip_height_at(track->height, tilt) : 0;
}

static bool is_near(float level, float other)
{
    return fabsf(level - other) < NEARBY * other;
}

static float evidence_of(const unclip_plateau *plateau)
{
    return fminf(TAIL_POWER * logf(plateau->dwell / CHANCE_DWELL), LUCK_SHARE * plateau->luck);
}

static float weight_of(const unclip_plateau *plateau)
{
    return fminf(logf(plateau->dwell / UNCLIP_FLAT_DWELL), 2) + 0.01F;
}

static unclip_track start_track(const unclip_crest *crest)
{
    return (unclip_track){.height = crest->mean,
                          .variance = crest->variance,
                          .weight = weight_of(&crest->plateau),
                          .exact_streak = crest->plateau.is_exact,
                          .time = crest->time,
                          .latest = crest->mean};
}

static void learn_tilt(unclip_tilt *tilt, const unclip_track *track, const unclip_crest *crest)
{
    const float noise = sqrtf(crest->roughness) + 1e-4F * crest->peak;
    unclip_tilt_observe(tilt, crest->rise, noise);
    if (crest->time - track->time < 0.05) {
        const unclip_height change = {crest->mean.sample - track->latest.sample,
                                      crest->mean.integral - track->latest.integral};
        unclip_tilt_observe(tilt, change, 2 * noise);
    }
}

/* Returns whether the track jumped to the plateau. */
static bool extend_track(unclip_track *track, const unclip_crest *crest, float tilt)
{
    const unclip_plateau *plateau = &crest->plateau;
    if (plateau->dwell > CLEAR_DWELL) {
        track->inexact += INEXACT_RATE * ((float)!plateau->is_exact - track->inexact);
    }
    /* Two exact plateaus with a dip between them look blurred; and a blurred plateau that is cut off again,
     * as when a codec's output is stored as integers, has exact pieces. The majority decides. */
    const bool is_blurred = track->inexact > MOSTLY_INEXACT;
    if (plateau->is_exact
            ? is_blurred && plateau->dwell < SURELY_EXACT_DWELL
            : !is_blurred && track->exact_streak > 0 && plateau->summit == track->latest.sample) {
        track->time = crest->time;
        return false;
    }
    const float level = level_of(track, tilt);
    const float error = unclip_height_at(crest->mean, tilt) - level;
    const float usual = 9 * (track->variance + crest->variance);
    const bool jumps = error * error > usual;
    const bool repeats = plateau->is_exact && crest->mean.sample == track->latest.sample;
    track->exact_streak =
        repeats ? track->exact_streak + (track->exact_streak < SURELY_EXACT) : plateau->is_exact;

    const float weight = weight_of(plateau);
    const float share = weight / (track->weight + weight);
    const float pull = jumps ? 1 : share;
    track->height.sample += pull * (crest->mean.sample - track->height.sample);
    track->height.integral += pull * (crest->mean.integral - track->height.integral);
    track->variance += share * (crest->variance + fminf(error * error, usual) - track->variance);
    track->weight = fminf(track->weight + weight, MOST_WEIGHT);

    const float elapsed = (float)(crest->time - track->time);
    const float retained = DRIFT_SECONDS / (DRIFT_SECONDS + elapsed);
    track->travel = retained * track->travel + pull * error;
    track->travel_time = retained * track->travel_time + elapsed;
    track->time = crest->time;
    track->latest = crest->mean;
    if (track->exact_streak == SURELY_EXACT) {
        track->height = crest->mean;
        track->variance = 0;
        track->travel = 0;
    }
    return jumps;
}

unclip_band unclip_ceiling_band(const unclip_ceiling *ceiling, float tilt, double time)
{
    const unclip_track *track = &ceiling->held;
    const float level = level_of(track, tilt);
    if (level <= 0) {
        return (unclip_band){0};
    }
    const float blur = sqrtf(track->variance);
    const float coarse = fminf(COARSE_WIDTHS * blur + COARSE_EXTRA * level, WIDEST_MARGIN * level);
    const float margin = fminf(FINE_WIDTHS * blur + ROUNDING * level, coarse);
    const float travel = copysignf(fmaxf(fabsf(track->travel) - 2 * blur, 0), track->travel);
    const float drift = travel / fmaxf(track->travel_time, 0.05F);
    const float reach = fminf(2 * fabsf(drift * (float)(time - track->time)), NEARBY * level);
    return (unclip_band){.level = level,
                         .blur = blur,
                         .bottom = level - margin - (drift < 0 ? reach : 0),
                         .top = level + margin + (drift > 0 ? reach : 0)};
}

static void add_doubt(unclip_ceiling *ceiling, float doubt)
{
    ceiling->doubt += doubt;
    if (ceiling->doubt >= 1) {
        ceiling->held = (unclip_track){0};
    }
}

void unclip_ceiling_begin_hop(unclip_ceiling *ceiling, float seconds, float peak)
{
    ceiling->has_moved = false;
    const bool is_exact = ceiling->suspect.track.exact_streak > 0;
    ceiling->suspect.evidence /= 1 + seconds / (is_exact ? EXACT_EVIDENCE_SECONDS : EVIDENCE_SECONDS);
    ceiling->grazes /= 1 + seconds / GRAZE_SECONDS;
    ceiling->loudest /= 1 + seconds / LOUDEST_SECONDS;
    ceiling->familiarity /= 1 + seconds / FAMILIAR_SECONDS;
    if (ceiling->held.weight > 0) {
        const bool is_pause = peak < PAUSE_SHARE * ceiling->held.height.sample;
        ceiling->familiarity = 1;
        ceiling->idle += is_pause ? seconds * HOLD_SECONDS / PAUSE_HOLD_SECONDS : seconds;
        add_doubt(ceiling, ceiling->idle > HOLD_SECONDS ? 1 : 0);
    }
}

/* A square wave repeats one plateau between jumps. Heavy clipping has jumps too, but of any spacing. */
static bool repeats_step(unclip_ceiling *ceiling, const unclip_crest *crest)
{
    const bool is_jump = crest->plateau.edge < JUMP_EDGE;
    const bool repeats = is_jump && fabsf(crest->plateau.duration - ceiling->step_duration) < 1.5F;
    ceiling->step_duration = is_jump ? crest->plateau.duration : 0;
    return repeats;
}

/* Returns whether the crest is a plateau of the ceiling in force. */
static bool check_held(unclip_ceiling *ceiling, const unclip_crest *crest, unclip_tilt *tilt)
{
    const unclip_band band = unclip_ceiling_band(ceiling, tilt->rate, crest->time);
    const unclip_plateau *plateau = &crest->plateau;
    if (plateau->dwell > UNCLIP_FLAT_DWELL) {
        const float level = unclip_height_at(crest->mean, tilt->rate);
        const bool fits = level >= band.bottom && level <= band.top;
        const bool is_sure = plateau->dwell > SURE_DWELL && !crest->is_step;
        if (fits && crest->is_finished && repeats_step(ceiling, crest)) {
            add_doubt(ceiling, 0.2F);
            return true;
        }
        const bool touches =
            plateau->dwell > CLEAR_DWELL && plateau->summit >= band.bottom && plateau->summit <= band.top;
        if (fits || touches || (is_sure && is_near(level, band.level))) {
            if (crest->is_finished || !fits) {
                learn_tilt(tilt, &ceiling->held, crest);
                ceiling->has_moved |= extend_track(&ceiling->held, crest, tilt->rate);
                ceiling->doubt /= powf(plateau->dwell / UNCLIP_FLAT_DWELL, DOUBT_POWER);
                ceiling->idle = plateau->dwell > CLEAR_DWELL || plateau->is_exact ? 0 : ceiling->idle;
            }
            return true;
        }
    }
    if (crest->is_finished && plateau->dwell > 0) {
        if (plateau->summit - plateau->depth > band.top + 0.01F * band.level) {
            add_doubt(ceiling, 0.2F);
        } else if (plateau->summit >= band.bottom) {
            add_doubt(ceiling, 0.01F);
        }
    }
    return false;
}

/* A steady note repeats its chance shape in every period, which is no news. */
static float novel_part(unclip_suspect *suspect, const unclip_plateau *plateau, float evidence)
{
    const float duration = plateau->duration;
    for (uint32_t i = 0; i < UNCLIP_REMEMBERED_SHAPES; i++) {
        const bool is_as_steep =
            fabsf(suspect->shapes[i].dwell - plateau->dwell) < SAME_SHAPE * plateau->dwell;
        if (fabsf(suspect->shapes[i].duration - duration) < SAME_SHAPE * duration + 0.5F &&
            (is_as_steep || !plateau->is_exact)) {
            const float more = fmaxf(evidence - suspect->shapes[i].evidence, 0);
            suspect->shapes[i].evidence += more;
            return more;
        }
    }
    suspect->shapes[suspect->next_shape].duration = duration;
    suspect->shapes[suspect->next_shape].dwell = plateau->dwell;
    suspect->shapes[suspect->next_shape].evidence = evidence;
    suspect->next_shape = (suspect->next_shape + 1) % UNCLIP_REMEMBERED_SHAPES;
    return evidence;
}

static void add_plateau(unclip_suspect *suspect, const unclip_crest *crest, float tilt)
{
    const float level = unclip_height_at(crest->mean, tilt);
    const float suspected = level_of(&suspect->track, tilt);
    const float evidence = evidence_of(&crest->plateau);
    if (is_near(level, suspected) && suspect->evidence > 0.1F * evidence) {
        extend_track(&suspect->track, crest, tilt);
    } else if (level > suspected || evidence > suspect->evidence) {
        *suspect = (unclip_suspect){.track = start_track(crest)};
    } else {
        return;
    }
    const bool repeats_value = crest->plateau.is_exact && suspect->track.exact_streak > 1;
    suspect->evidence +=
        novel_part(suspect, &crest->plateau, evidence + (repeats_value ? SAME_VALUE_EVIDENCE : 0));
}

static void add_round_crest(unclip_suspect *suspect, const unclip_crest *crest, float tilt)
{
    const float suspected = level_of(&suspect->track, tilt);
    const unclip_plateau *plateau = &crest->plateau;
    if (plateau->summit - plateau->depth > (1 + NEARBY) * suspected) {
        suspect->evidence /= 2;
    } else if (plateau->summit > suspected && plateau->dwell < UNCLIP_FLAT_DWELL) {
        suspect->evidence = fmaxf(suspect->evidence - ROUND_TOP_COST, 0);
    }
}

static void count_grazes(unclip_ceiling *ceiling, const unclip_crest *crest)
{
    const float dwell = crest->plateau.dwell;
    if (crest->peak > (1 + GRAZE_TOLERANCE) * ceiling->limit || !is_near(ceiling->loudest, ceiling->limit)) {
        ceiling->limit = crest->peak;
        ceiling->grazes = 0;
    } else if (crest->peak > (1 - GRAZE_TOLERANCE) * ceiling->limit) {
        if (crest->is_tangent && dwell < UNCLIP_FLAT_DWELL) {
            ceiling->grazes = fminf(ceiling->grazes + 1, MOST_GRAZES);
            ceiling->suspect.evidence *= ceiling->grazes > GRAZES_BY_CHANCE ? GRAZE_DISCOUNT : 1;
        } else if (dwell > SURE_DWELL) {
            ceiling->grazes = fmaxf(ceiling->grazes - GRAZES_PER_PLATEAU, 0);
        }
    }
}

static float limiter_share(const unclip_ceiling *ceiling, float level)
{
    return is_near(level, ceiling->limit) ? GRAZE_SHARE * fmaxf(ceiling->grazes - GRAZES_BY_CHANCE, 0) : 0;
}

static bool is_proved(const unclip_ceiling *ceiling, const unclip_suspect *suspect,
                      const unclip_ceiling *opposite, float tilt, float expected)
{
    const float level = level_of(&suspect->track, tilt);
    float evidence = suspect->evidence;
    if (is_near(level, level_of(&opposite->suspect.track, tilt))) {
        evidence += fminf(opposite->suspect.evidence, evidence);
    }
    float share = 1;
    if (is_near(level, level_of(&opposite->held, tilt)) || is_near(level, expected)) {
        share = HINTED_SHARE;
    } else if (level < (1 - 2 * NEARBY) * ceiling->loudest) {
        share = ceiling->familiarity > 0.5F ? 1 : OVERTOPPED_SHARE;
    } else if (ceiling->familiarity > 0.5F) {
        share = FAMILIAR_SHARE;
    }
    share += fmaxf(limiter_share(ceiling, level), limiter_share(opposite, level));
    return evidence >= share * PROOF;
}

void unclip_ceiling_observe(unclip_ceiling *ceiling, const unclip_crest *crest, unclip_tilt *tilt,
                            const unclip_ceiling *opposite, float expected)
{
    const unclip_plateau *plateau = &crest->plateau;
    ceiling->loudest = fmaxf(ceiling->loudest, plateau->summit - plateau->depth);
    if (crest->is_finished && ceiling->held.weight == 0) {
        count_grazes(ceiling, crest);
    }
    if (ceiling->held.weight > 0 && check_held(ceiling, crest, tilt)) {
        ceiling->suspect.evidence /= 2;
        return;
    }
    if (plateau->dwell > UNCLIP_FLAT_DWELL && crest->is_finished && !crest->is_square &&
        plateau->last - plateau->first >= STRAIGHT_SAMPLES && crest->roughness < STRAIGHT * crest->variance) {
        /* A steep tilt hides the plateaus until it is known, but leaves them straight. */
        unclip_tilt_observe(tilt, crest->rise, sqrtf(crest->roughness) + 1e-4F * crest->peak);
    }
    if (plateau->dwell <= CHANCE_DWELL || crest->is_square) {
        if (crest->is_finished) {
            add_round_crest(&ceiling->suspect, crest, tilt->rate);
        }
        return;
    }
    unclip_suspect suspect = ceiling->suspect;
    add_plateau(&suspect, crest, tilt->rate);
    if (is_proved(ceiling, &suspect, opposite, tilt->rate, expected)) {
        *ceiling = (unclip_ceiling){.held = suspect.track, .loudest = crest->peak, .has_moved = true};
    } else if (crest->is_finished) {
        ceiling->suspect = suspect;
    }
}

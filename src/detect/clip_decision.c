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
#define SAME_LENGTH 0.15F
#define ROUND_DOUBT 0.01F

static void add_doubt(unclip_ceiling *ceiling, float doubt)
{
    ceiling->doubt += doubt;
    if (ceiling->doubt >= 1) {
        ceiling->held = (unclip_ridge){0};
    }
}

void unclip_ceiling_begin_hop(unclip_ceiling *ceiling, float seconds, float peak)
{
    ceiling->has_moved = false;
    unclip_suspect_age(&ceiling->suspect, seconds);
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
static bool repeats_jumps(unclip_ceiling *ceiling, const unclip_crest *crest)
{
    const uint32_t previous = ceiling->jump_length;
    ceiling->jump_length = crest->is_between_jumps ? crest->length : 0;
    return crest->is_between_jumps && crest->length + 1 >= previous && crest->length <= previous + 1;
}

static void watch_squareness(unclip_ceiling *ceiling, const unclip_crest *crest)
{
    const float length = (float)ceiling->square_length;
    const bool is_alike = fabsf((float)crest->length - length) < 2 + SAME_LENGTH * length;
    ceiling->square_length = length > 0 && is_alike && crest->is_squarish ? crest->length : 0;
}

static bool is_within(unclip_band band, float level)
{
    return level >= band.bottom && level <= band.top;
}

static void confirm(unclip_ceiling *ceiling, const unclip_crest *crest, unclip_tilt *tilt)
{
    const unclip_plateau *plateau = &crest->plateau;
    unclip_tilt_observe(tilt, crest, &ceiling->held);
    ceiling->has_moved |= unclip_ridge_extend(&ceiling->held, crest, tilt->rate);
    ceiling->doubt *= sqrtf(UNCLIP_FLAT_DWELL / plateau->dwell);
    if (plateau->dwell > UNCLIP_CLEAR_DWELL || plateau->is_exact) {
        ceiling->idle = 0;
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
static bool check_held(unclip_ceiling *ceiling, const unclip_crest *crest, unclip_tilt *tilt)
{
    const unclip_band band = unclip_ridge_band(&ceiling->held, tilt->rate, crest->time);
    const unclip_plateau *plateau = &crest->plateau;
    const float level = unclip_height_at(crest->mean, tilt->rate);
    if (crest->is_finished && repeats_jumps(ceiling, crest)) {
        add_doubt(ceiling, SQUARE_DOUBT);
        return false;
    }
    if (plateau->dwell > UNCLIP_FLAT_DWELL && is_within(band, level)) {
        if (crest->is_finished) {
            confirm(ceiling, crest, tilt);
        }
        return true;
    }
    const bool touches = plateau->dwell > UNCLIP_CLEAR_DWELL && is_within(band, plateau->summit);
    const bool has_shifted =
        plateau->dwell > UNCLIP_SURE_DWELL && !crest->is_step && unclip_is_nearby(level, band.level);
    if (has_shifted || touches) {
        if (crest->is_finished || !touches) {
            confirm(ceiling, crest, tilt);
        }
        return true;
    }
    if (crest->is_finished) {
        add_doubt(ceiling, doubt_from(crest, band));
    }
    return false;
}

static void count_grazes(unclip_ceiling *ceiling, const unclip_crest *crest)
{
    const float dwell = crest->plateau.dwell;
    if (crest->peak > (1 + GRAZE_TOLERANCE) * ceiling->limit ||
        !unclip_is_nearby(ceiling->loudest, ceiling->limit)) {
        ceiling->limit = crest->peak;
        ceiling->grazes = 0;
    } else if (crest->peak > (1 - GRAZE_TOLERANCE) * ceiling->limit) {
        if (crest->is_tangent && dwell < UNCLIP_FLAT_DWELL) {
            ceiling->grazes = fminf(ceiling->grazes + 1, MOST_GRAZES);
            ceiling->suspect.evidence *= ceiling->grazes > GRAZES_BY_CHANCE ? GRAZE_DISCOUNT : 1;
        } else if (dwell > UNCLIP_SURE_DWELL) {
            ceiling->grazes = fmaxf(ceiling->grazes - GRAZES_PER_PLATEAU, 0);
        }
    }
}

static float limiter_share(const unclip_ceiling *ceiling, float level)
{
    const float grazes = unclip_is_nearby(level, ceiling->limit) ? ceiling->grazes : 0;
    return GRAZE_SHARE * fmaxf(grazes - GRAZES_BY_CHANCE, 0);
}

/* Both signs take one path, so a much rougher top than the known plateaus is no part of their clipping. */
static bool is_rougher(const unclip_ridge *ridge, const unclip_ridge *known, float level)
{
    return known->weight > 0 && sqrtf(ridge->variance) > ROUGHER * sqrtf(known->variance) + FINE_BLUR * level;
}

static bool is_proved(const unclip_ceiling *ceiling, const unclip_suspect *suspect,
                      const unclip_ceiling *opposite, float tilt, float expected)
{
    const float level = unclip_ridge_level(&suspect->ridge, tilt);
    float evidence = suspect->evidence;
    if (unclip_is_nearby(level, unclip_ridge_level(&opposite->suspect.ridge, tilt))) {
        evidence += fminf(opposite->suspect.evidence, evidence);
    }
    const bool is_familiar = ceiling->familiarity > 0.5F;
    float share = is_familiar ? FAMILIAR_SHARE : 1;
    if (is_rougher(&suspect->ridge, &opposite->held, level)) {
        share = ROUGHER_SHARE;
    } else if (unclip_is_nearby(level, unclip_ridge_level(&opposite->held, tilt)) ||
               unclip_is_nearby(level, expected)) {
        share = HINTED_SHARE;
    } else if (level < (1 - 2 * UNCLIP_NEARBY) * ceiling->loudest) {
        share = is_familiar ? 1 : OVERTOPPED_SHARE;
    }
    share += fmaxf(limiter_share(ceiling, level), limiter_share(opposite, level));
    return evidence >= share * PROOF;
}

void unclip_ceiling_observe(unclip_ceiling *ceiling, const unclip_crest *crest, unclip_tilt *tilt,
                            const unclip_ceiling *opposite, float expected)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float height = plateau->summit - plateau->depth;
    ceiling->loudest = height > ceiling->loudest ? height : ceiling->loudest;
    if (ceiling->held.weight > 0) {
        if (crest->is_finished) {
            watch_squareness(ceiling, crest);
        }
        if (check_held(ceiling, crest, tilt)) {
            ceiling->suspect.evidence /= 2;
            return;
        }
    } else if (crest->is_finished) {
        count_grazes(ceiling, crest);
    }
    /* A steep tilt hides the plateaus until it is known, but leaves them straight. */
    if (ceiling->held.weight == 0 && opposite->held.weight == 0) {
        if (crest->denies_tilt) {
            *tilt = (unclip_tilt){0};
        } else if (crest->is_finished && crest->is_straight) {
            unclip_tilt_observe(tilt, crest, NULL);
        }
    }
    if (plateau->dwell <= UNCLIP_CHANCE_DWELL || crest->is_square) {
        if (crest->is_finished) {
            unclip_suspect_add_round_crest(&ceiling->suspect, crest, tilt->rate);
        }
        return;
    }
    /* An unfinished crest may complete the proof, but is kept only when it comes again, finished. */
    unclip_suspect suspect = ceiling->suspect;
    unclip_suspect_add_plateau(&suspect, crest, tilt->rate);
    if (is_proved(ceiling, &suspect, opposite, tilt->rate, expected)) {
        *ceiling = (unclip_ceiling){.held = suspect.ridge,
                                    .square_length = crest->is_squarish ? crest->length : 0,
                                    .loudest = crest->peak,
                                    .has_moved = true};
    } else if (crest->is_finished) {
        ceiling->suspect = suspect;
    }
}

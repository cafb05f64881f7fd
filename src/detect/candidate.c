#include "candidate.h"

#include <math.h>

#define TAIL_POWER 4.0F          /* chance dwells get rarer with about this power */
#define LUCK_SHARE 0.4F          /* thousands of summits a second get to try their luck */
#define SAME_VALUE_EVIDENCE 2.0F /* for an exact plateau at the very value of the last */
#define ROUND_TOP_COST 0.15F
#define FINE_DEPTH 0.004F
#define SAME_SHAPE 0.06F
#define SAME_LENGTH 0.03F
#define EVIDENCE_SECONDS 1.0F
#define EXACT_EVIDENCE_SECONDS 8.0F

void unclip_candidate_age(unclip_candidate *candidate, float seconds)
{
    const bool is_exact = candidate->tracker.exact_streak > 0;
    candidate->evidence /= 1 + seconds / (is_exact ? EXACT_EVIDENCE_SECONDS : EVIDENCE_SECONDS);
}

/* On a coarse grid, equal samples are common by chance. */
static bool is_precise(const unclip_plateau *plateau)
{
    return plateau->is_exact &&
           (plateau->depth < FINE_DEPTH * plateau->summit || plateau->dwell > UNCLIP_SURE_DWELL);
}

static bool has_shape(const unclip_crest *crest, unclip_top_shape shape)
{
    const unclip_plateau *plateau = &crest->plateau;
    if (!is_precise(plateau) && plateau->dwell < UNCLIP_SURE_DWELL &&
        fabsf(shape.length - (float)crest->length) < SAME_LENGTH * shape.length) {
        return true;
    }
    const bool is_as_long = fabsf(shape.duration - plateau->duration) < SAME_SHAPE * plateau->duration + 0.5F;
    const bool is_as_steep = fabsf(shape.dwell - plateau->dwell) < SAME_SHAPE * plateau->dwell;
    return is_as_long && (is_as_steep || !is_precise(plateau));
}

/* A steady note repeats its chance shape in every period, which is no news. */
static float novel_part(unclip_candidate *candidate, const unclip_crest *crest, float evidence)
{
    for (uint32_t i = 0; i < UNCLIP_REMEMBERED_SHAPES; i++) {
        if (has_shape(crest, candidate->shapes[i])) {
            const float more = fmaxf(evidence - candidate->shapes[i].evidence, 0);
            candidate->shapes[i].evidence += more;
            return more;
        }
    }
    candidate->shapes[candidate->next_shape] =
        (unclip_top_shape){(float)crest->length, crest->plateau.duration, crest->plateau.dwell, evidence};
    candidate->next_shape = (candidate->next_shape + 1) % UNCLIP_REMEMBERED_SHAPES;
    return evidence;
}

void unclip_candidate_add_plateau(unclip_candidate *candidate, const unclip_crest *crest, float tilt)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float level = unclip_height_at(crest->mean, tilt);
    const float suspected = unclip_tracked_level(&candidate->tracker, tilt);
    float evidence =
        fminf(TAIL_POWER * logf(plateau->dwell / UNCLIP_CHANCE_DWELL), LUCK_SHARE * plateau->luck);
    /* Beside a far better plateau, the earlier ones were chance, and would only blur it. */
    const bool is_far_better =
        candidate->evidence < 0.1F * evidence ||
        (is_precise(plateau) && plateau->dwell > UNCLIP_SURE_DWELL && level > suspected &&
         candidate->tracker.exact_streak == 0 && evidence > candidate->evidence);
    if (unclip_is_nearby(level, suspected) && !is_far_better) {
        unclip_level_tracker_extend(&candidate->tracker, crest, tilt);
    } else if (level > suspected || evidence > candidate->evidence) {
        *candidate = (unclip_candidate){.tracker = unclip_level_tracker_start(crest)};
    } else {
        return;
    }
    if (is_precise(plateau) && candidate->tracker.exact_streak > 1) {
        evidence += SAME_VALUE_EVIDENCE;
    }
    candidate->evidence += novel_part(candidate, crest, evidence);
}

void unclip_candidate_add_round_crest(unclip_candidate *candidate, const unclip_crest *crest, float tilt)
{
    const float suspected = unclip_tracked_level(&candidate->tracker, tilt);
    const unclip_plateau *plateau = &crest->plateau;
    if (plateau->summit - plateau->depth > (1 + UNCLIP_NEARBY) * suspected) {
        candidate->evidence /= 2;
    } else if (plateau->summit > suspected && plateau->dwell < UNCLIP_FLAT_DWELL) {
        candidate->evidence = fmaxf(candidate->evidence - ROUND_TOP_COST, 0);
    }
}

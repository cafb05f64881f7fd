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

void unclip_suspect_age(unclip_suspect *suspect, float seconds)
{
    const bool is_exact = suspect->ridge.exact_streak > 0;
    suspect->evidence /= 1 + seconds / (is_exact ? EXACT_EVIDENCE_SECONDS : EVIDENCE_SECONDS);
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
static float novel_part(unclip_suspect *suspect, const unclip_crest *crest, float evidence)
{
    for (uint32_t i = 0; i < UNCLIP_REMEMBERED_SHAPES; i++) {
        if (has_shape(crest, suspect->shapes[i])) {
            const float more = fmaxf(evidence - suspect->shapes[i].evidence, 0);
            suspect->shapes[i].evidence += more;
            return more;
        }
    }
    suspect->shapes[suspect->next_shape] =
        (unclip_top_shape){(float)crest->length, crest->plateau.duration, crest->plateau.dwell, evidence};
    suspect->next_shape = (suspect->next_shape + 1) % UNCLIP_REMEMBERED_SHAPES;
    return evidence;
}

void unclip_suspect_add_plateau(unclip_suspect *suspect, const unclip_crest *crest, float tilt)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float level = unclip_height_at(crest->mean, tilt);
    const float suspected = unclip_ridge_level(&suspect->ridge, tilt);
    float evidence =
        fminf(TAIL_POWER * logf(plateau->dwell / UNCLIP_CHANCE_DWELL), LUCK_SHARE * plateau->luck);
    /* Beside a far better plateau, the earlier ones were chance, and would only blur it. */
    const bool is_far_better =
        suspect->evidence < 0.1F * evidence ||
        (is_precise(plateau) && plateau->dwell > UNCLIP_SURE_DWELL && level > suspected &&
         suspect->ridge.exact_streak == 0 && evidence > suspect->evidence);
    if (unclip_is_nearby(level, suspected) && !is_far_better) {
        unclip_ridge_extend(&suspect->ridge, crest, tilt);
    } else if (level > suspected || evidence > suspect->evidence) {
        *suspect = (unclip_suspect){.ridge = unclip_ridge_start(crest)};
    } else {
        return;
    }
    if (is_precise(plateau) && suspect->ridge.exact_streak > 1) {
        evidence += SAME_VALUE_EVIDENCE;
    }
    suspect->evidence += novel_part(suspect, crest, evidence);
}

void unclip_suspect_add_round_crest(unclip_suspect *suspect, const unclip_crest *crest, float tilt)
{
    const float suspected = unclip_ridge_level(&suspect->ridge, tilt);
    const unclip_plateau *plateau = &crest->plateau;
    if (plateau->summit - plateau->depth > (1 + UNCLIP_NEARBY) * suspected) {
        suspect->evidence /= 2;
    } else if (plateau->summit > suspected && plateau->dwell < UNCLIP_FLAT_DWELL) {
        suspect->evidence = fmaxf(suspect->evidence - ROUND_TOP_COST, 0);
    }
}

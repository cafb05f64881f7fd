#include "waveform.h"

#include "candidate.h"

#include <math.h>

#define PROGRAMME_ODDS 2.5F
#define SYNTHETIC_ODDS (-6.0F)
#define MOST_ODDS 12.0F
#define ODDS_SECONDS 20.0F

/* Each is roughly the logarithm of how much more often programme shows the sign than a synthesiser. */
#define EXACT_CORNER_VOTE 3.0F
#define SHARP_CORNER_VOTE 2.2F
#define BLUNT_CORNER_VOTE 0.6F
#define GRAZE_VOTE 1.0F
#define ROUND_VOTE (-0.3F)
#define IRREGULAR_VOTE 0.8F
#define SYMMETRY_VOTE (-0.4F)
#define STEP_VOTE (-0.8F)

#define CORNER_SLOPE 0.6F /* of the summit a sample; on steeper flanks no corner can be seen */
#define DEEP 3.0F         /* slope times duration, over the summit, at which a repair adds well over 3 dB */
#define GRAZE_DWELL 15.0F

void unclip_waveform_age(unclip_waveform *waveform, float seconds)
{
    waveform->odds /= 1 + seconds / ODDS_SECONDS;
}

static float ratio(float a, float b)
{
    return fmaxf(a, b) / fmaxf(fminf(a, b), 1e-9F);
}

/* A square wave that arrives as fast as a clipped one overshoots, which makes its plateau deep. */
static float corner_vote(const unclip_plateau *plateau, float steepest)
{
    const float speed = plateau->depth * plateau->dwell / (plateau->duration * steepest);
    const float depth = plateau->depth / plateau->summit;
    return (plateau->is_exact && !plateau->creeps && speed > 0.1F ? EXACT_CORNER_VOTE : 0) +
           (depth < 0.02F && speed > 0.35F ? SHARP_CORNER_VOTE : 0) +
           (depth < 0.03F && speed > 0.2F ? BLUNT_CORNER_VOTE : 0);
}

static float vote(const unclip_waveform *waveform, const unclip_crest *crest)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float steepest = fmaxf(fmaxf(crest->rise_slope, crest->fall_slope), 1e-9F);
    const float unevenness = ratio(crest->rise_slope, crest->fall_slope);
    const float change = ratio(steepest, waveform->steepest);
    const bool is_deep = steepest * plateau->duration > DEEP * plateau->summit;
    const bool is_visible = fminf(crest->rise_slope, crest->fall_slope) < CORNER_SLOPE * plateau->summit;
    const float corners = is_visible ? corner_vote(plateau, steepest) : 0;
    /* A deeply clipped tone is a square wave as well, and leaves the question open. */
    if (corners > 0 && crest->is_squarish && plateau->is_exact && unevenness < 1.1F) {
        return -waveform->odds / 4;
    }
    return corners + (is_deep ? 0 : ROUND_VOTE) +
           (!is_deep && plateau->dwell > GRAZE_DWELL ? GRAZE_VOTE : 0) +
           (unevenness > 1.2F && change > 1.1F ? IRREGULAR_VOTE : 0) +
           (unevenness < 1.05F ? SYMMETRY_VOTE : 0) +
           (is_deep && unevenness < 1.1F && change < 1.1F ? STEP_VOTE : 0);
}

void unclip_waveform_observe(unclip_waveform *waveform, unclip_crest *crest)
{
    if (crest->plateau.dwell <= UNCLIP_CHANCE_DWELL) {
        return;
    }
    const float said = vote(waveform, crest);
    if (unclip_waveform_is_programme(waveform)) {
        /* Clipped noise has edges as fast as any. */
        crest->is_square &= !crest->plateau.is_exact || said <= 0;
    } else {
        crest->is_square |= !crest->plateau.is_exact && said <= SYMMETRY_VOTE;
    }
    if (crest->is_finished) {
        waveform->odds = fmaxf(fminf(waveform->odds + said, MOST_ODDS), -MOST_ODDS);
        waveform->steepest = fmaxf(crest->rise_slope, crest->fall_slope);
    }
}

bool unclip_waveform_is_programme(const unclip_waveform *waveform)
{
    return waveform->odds > PROGRAMME_ODDS;
}

bool unclip_waveform_is_synthetic(const unclip_waveform *waveform)
{
    return waveform->odds < SYNTHETIC_ODDS;
}

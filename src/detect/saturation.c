#include "saturation.h"

#include "crest.h"

#include <math.h>

#define LOUDEST_SECONDS 20.0F
#define LARGEST_JUMP 1.5F      /* beyond full scale, so that one wild sample hides little */
#define LOUD_SHARE 0.55F       /* quieter blocks say little about the curve */
#define FOUND_LOUD_SHARE 0.33F /* but they may show that it is gone */

/* Depths are how far up a curve a peak reaches. */
#define TRIAL_DEPTH 0.55F
#define LEAST_DEPTH 0.74F /* mixes and instruments are often saturated a little on purpose */
#define EASED_DEPTH 0.45F
#define MOST_DEPTH 0.9995F

/* Gains are in nats a sample. No one block may decide. */
#define MOST_GAIN 0.08F
#define CLEAR_GAIN 0.03F
#define SLIGHT_GAIN 0.012F
#define DEPTH_TOLL 0.03F /* times the depth squared: any true curve gains more */
#define SOFT_PROOF 0.6F
#define CONSTANCY_PROOF 0.15F
#define LEAD_PROOF 0.05F
#define SOFTER_SHARE 0.92F
#define STEADY 1e-3F /* a block as loud as the last one, as in a tone, cannot prove a curve */
/* A synthesiser's edges are all the same step, at any pitch and volume. Its rounded tops are no saturation.
 */
#define LEAST_VARIETY 0.1F
#define MOST_CHANGE 0.2F /* as from one note to the next */
#define VARIETY_RATE 0.15F
#define MOST_LOSS 0.15F
#define RETAINED 0.97F
#define HOLD_SECONDS 5.0F
#define PAUSE_HOLD_SECONDS 60.0F
#define PAUSE_SHARE 0.05F

/* Audio that keeps proving clean is judged less often. */
#define REFUSALS_TO_REST 20
#define RESTED_INTERVALS 3

void unclip_saturation_forget(unclip_saturation *saturation)
{
    memset(saturation->fits, 0, sizeof saturation->fits);
    saturation->is_found = false;
    saturation->idle = 0;
}

void unclip_saturation_reset(unclip_saturation *saturation)
{
    *saturation = (unclip_saturation){0};
    unclip_curve_judge_init(&saturation->judge);
}

typedef struct {
    const unclip_curve_judge *judge;
    const float *samples;
    float peak;
    float plain; /* the likelihood with no curve */
} block;

static float gain_at(const block *loud, unclip_curve curve, float drive)
{
    return unclip_curve_likelihood(loud->judge, loud->samples, curve, drive) - loud->plain;
}

/* The likelihood is close to a parabola in this measure of depth, which has no upper end. */
static float stretch_of(float depth)
{
    return -logf(1 - depth * depth);
}

static float depth_of(float stretch)
{
    return fminf(sqrtf(1 - expf(-stretch)), MOST_DEPTH);
}

/* One Newton step on this block, weighed against the blocks before it. */
static void refine(unclip_curve_fit *fit, const block *loud, unclip_curve curve, float gain)
{
    const float stretch = stretch_of(fit->drive * loud->peak);
    const float step = fminf(0.2F * stretch, 0.4F);
    const float below = gain_at(loud, curve, depth_of(stretch - step) / loud->peak);
    const float above = gain_at(loud, curve, depth_of(stretch + step) / loud->peak);
    const float slope = (above - below) / 2;
    const float curvature = fmaxf(2 * gain - above - below, fabsf(slope) / 3) + 1e-9F;
    const float best = depth_of(stretch + step * slope / curvature) / loud->peak;

    const float step_share = 1 - depth_of(stretch - step) / depth_of(stretch) + 1e-5F;
    const float precision = curvature / (step_share * step_share);
    fit->precision = RETAINED * fit->precision + precision;
    fit->drive += (best - fit->drive) * precision / fit->precision;
    if (gain > CLEAR_GAIN) {
        fit->peak = fmaxf(loud->peak, fit->peak + (1 - RETAINED) * (loud->peak - fit->peak));
    }
}

/* Scores the block under the fit as it stood, then refines the fit. Returns the gain. */
static float judge_curve(unclip_curve_fit *fit, const block *loud, unclip_curve curve, float loudest)
{
    if (fit->drive == 0) {
        fit->drive = TRIAL_DEPTH / fmaxf(loudest, loud->peak);
    }
    if (fit->drive * loud->peak > MOST_DEPTH) {
        /* The audio has passed the level that the curve cannot pass. */
        fit->evidence -= fit->drive * loud->peak > 1.1F ? SOFT_PROOF : 0;
        fit->drive = 0.98F / loud->peak;
    }
    const float gain = gain_at(loud, curve, fit->drive);
    const float depth = fit->drive * loud->peak;
    const float toll = DEPTH_TOLL * depth * depth;
    fit->evidence =
        fminf(fit->evidence + fmaxf(fminf(gain, MOST_GAIN), -MOST_LOSS) - toll, 1.5F * SOFT_PROOF);
    if (fit->evidence > 0) {
        if (loud->peak < SOFTER_SHARE * fit->peak && fit->constancy < CONSTANCY_PROOF) {
            const float timbre = gain_at(loud, curve, fminf(fit->drive * fit->peak, MOST_DEPTH) / loud->peak);
            const float lead = fmaxf(fminf(gain - timbre, MOST_GAIN), -MOST_LOSS);
            fit->constancy = fmaxf(fit->constancy + (gain > 0 ? lead : fminf(lead, 0)), -CONSTANCY_PROOF);
        }
        refine(fit, loud, curve, gain);
    } else {
        *fit = (unclip_curve_fit){0};
    }
    return gain;
}

/* Returns the curve to use from now on. */
static unclip_curve judge_rivals(unclip_saturation *saturation, const block *loud, unclip_curve leader,
                                 float leading_gain)
{
    unclip_curve best = leader;
    for (unclip_curve curve = 0; curve < UNCLIP_CURVE_COUNT; curve++) {
        unclip_curve_fit *fit = &saturation->fits[curve];
        if (curve == leader) {
            continue;
        }
        if (fit->drive == 0) {
            /* The two curves then bend alike where they begin. */
            const float bend = sqrtf(unclip_curve_power(leader) / unclip_curve_power(curve));
            fit->drive =
                fminf(bend * saturation->fits[leader].drive, 0.95F / fmaxf(saturation->loudest, loud->peak));
        }
        const float gain = judge_curve(fit, loud, curve, saturation->loudest);
        fit->lead = fmaxf(RETAINED * fit->lead + gain - leading_gain, 0);
        if (fit->evidence >= SOFT_PROOF && fit->lead > LEAD_PROOF) {
            fit->lead = 0;
            best = curve;
        }
    }
    return best;
}

/* Returns the block's gain under the curve in use. */
static float judge_block(unclip_saturation *saturation, const float *samples, float peak, bool tops_creep)
{
    block loud = {.judge = &saturation->judge, .samples = samples, .peak = peak};
    loud.plain = unclip_curve_likelihood(loud.judge, samples, UNCLIP_CURVE_TANH, 0);

    /* Clean audio pays for one curve only. */
    unclip_curve_fit *fits = saturation->fits;
    const unclip_curve leader = saturation->is_found ? saturation->curve : UNCLIP_CURVE_TANH;
    const float leading_gain = judge_curve(&fits[leader], &loud, leader, saturation->loudest);
    const bool has_eased = saturation->is_found && fits[leader].drive * saturation->loudest < EASED_DEPTH;
    if (fits[leader].evidence <= 0 || has_eased) {
        unclip_saturation_forget(saturation);
        saturation->refusals += saturation->refusals < REFUSALS_TO_REST;
        saturation->rest = saturation->refusals == REFUSALS_TO_REST ? RESTED_INTERVALS : 0;
        return leading_gain;
    }
    saturation->refusals = fits[leader].evidence > SLIGHT_GAIN ? 0 : saturation->refusals;
    const bool is_likely = saturation->is_found || fits[leader].constancy > 0;
    const unclip_curve best = is_likely ? judge_rivals(saturation, &loud, leader, leading_gain) : leader;
    const bool is_deep = fits[best].drive * peak >= LEAST_DEPTH && leading_gain > CLEAR_GAIN &&
                         (tops_creep || fits[best].constancy >= CONSTANCY_PROOF);
    saturation->is_found |=
        fits[best].evidence >= SOFT_PROOF && is_deep && saturation->variety > LEAST_VARIETY;
    saturation->curve = best;
    return leading_gain;
}

static uint32_t loudest_index(const float *samples, uint32_t from, uint32_t to)
{
    uint32_t loudest = from;
    float peak = 0;
    for (uint32_t i = from; i < to; i++) {
        if (fabsf(samples[i]) > peak) {
            peak = fabsf(samples[i]);
            loudest = i;
        }
    }
    return loudest;
}

static void measure_variety(unclip_saturation *saturation, const float *samples, float peak)
{
    float steepest = 0;
    for (size_t i = 3; i < UNCLIP_CURVE_BLOCK; i++) {
        const float slope = fabsf(samples[i] - samples[i - 3]);
        steepest = slope > steepest ? slope : steepest;
    }
    const float steepness = steepest / peak + UNCLIP_QUIET;
    const float change = fminf(fabsf(logf(steepness / (saturation->steepness + UNCLIP_QUIET))), MOST_CHANGE);
    saturation->variety += VARIETY_RATE * (change - saturation->variety);
    saturation->steepness = steepness;
}

void unclip_saturation_observe(unclip_saturation *saturation, const unclip_box_buffer *buffer,
                               bool tops_creep)
{
    saturation->waiting += buffer->hop;
    const float seconds = (float)saturation->waiting / (float)buffer->rate_hz;
    const bool is_suspect =
        !saturation->is_found && saturation->fits[UNCLIP_CURVE_TANH].evidence > SLIGHT_GAIN;
    if (seconds < (is_suspect ? 0.5F : 1) * UNCLIP_SATURATION_SECONDS ||
        saturation->waiting < UNCLIP_CURVE_BLOCK / 2) {
        return;
    }
    if (saturation->rest > 0) {
        saturation->rest--;
        saturation->waiting = 0;
        return;
    }
    const uint32_t end = buffer->length - UNCLIP_CURVE_BLOCK / 2;
    const uint32_t middle = loudest_index(buffer->sample, end - saturation->waiting, end);
    const float *samples = buffer->sample + middle - UNCLIP_CURVE_BLOCK / 2;
    const float peak = fabsf(samples[loudest_index(samples, 0, UNCLIP_CURVE_BLOCK)]);
    saturation->waiting = 0;
    const float credible = fminf(peak, LARGEST_JUMP * fmaxf(saturation->loudest, 1));
    saturation->loudest = fmaxf(saturation->loudest / (1 + seconds / LOUDEST_SECONDS), credible);
    const bool is_loud = peak > UNCLIP_QUIET &&
                         peak > (saturation->is_found ? FOUND_LOUD_SHARE : LOUD_SHARE) * saturation->loudest;
    const bool is_steady = !tops_creep && fabsf(peak - saturation->judged_peak) < STEADY * peak;
    saturation->idle +=
        peak < PAUSE_SHARE * saturation->loudest ? seconds * HOLD_SECONDS / PAUSE_HOLD_SECONDS : seconds;
    if (saturation->idle > HOLD_SECONDS) {
        unclip_saturation_forget(saturation);
    } else if (is_loud && (saturation->is_found || !is_steady)) {
        saturation->judged_peak = peak;
        measure_variety(saturation, samples, peak);
        if (judge_block(saturation, samples, peak, tops_creep) > SLIGHT_GAIN / 2 && !is_steady) {
            saturation->idle = 0;
        }
    }
}

float unclip_saturation_drive(const unclip_saturation *saturation)
{
    return saturation->is_found ? saturation->fits[saturation->curve].drive : 0;
}

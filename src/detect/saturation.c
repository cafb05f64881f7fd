#include "saturation.h"

#include "crest.h"

#include <math.h>

#define LOUDEST_SECONDS 20.0F
#define LARGEST_JUMP 1.5F /* beyond full scale, so that one wild sample hides little */
#define LOUD_SHARE 0.55F  /* quieter blocks say little about the curve */

/* Depths are how far up a curve a peak reaches. */
#define TRIAL_DEPTH 0.55F
#define LEAST_DEPTH 0.55F /* any less distorts by under 3 %, as instruments and microphones do themselves */
#define MOST_DEPTH 0.9995F

/* Gains are in nats a sample. No one block may decide. */
#define MOST_GAIN 0.06F
#define TOLL 0.012F
#define SOFT_PROOF 0.6F
#define CONSTANCY_PROOF 0.15F
#define SOFTER_SHARE 0.92F
#define STEADY 1e-3F /* a block as loud as the last one, as in a tone, cannot prove a curve */
#define MOST_LOSS 0.15F
#define RETAINED 0.97F
#define HOLD_SECONDS 10.0F

static void forget(unclip_saturation *saturation)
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
    fit->peak += (loud->peak - fit->peak) * precision / fit->precision;
}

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
    const float toll = TOLL * depth * depth;
    fit->evidence =
        fminf(fit->evidence + fmaxf(fminf(gain, MOST_GAIN), -MOST_LOSS) - toll, 1.5F * SOFT_PROOF);
    fit->merit = RETAINED * fit->merit + gain;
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
    return gain - toll;
}

static void judge_block(unclip_saturation *saturation, const float *samples, float peak)
{
    block loud = {.judge = &saturation->judge, .samples = samples, .peak = peak};
    loud.plain = unclip_curve_likelihood(loud.judge, samples, UNCLIP_CURVE_TANH, 0);

    /* Clean audio pays for one curve only. */
    unclip_curve_fit *fits = saturation->fits;
    unclip_curve best = saturation->is_found ? saturation->curve : UNCLIP_CURVE_TANH;
    const unclip_curve leader = best;
    if (judge_curve(&fits[leader], &loud, leader, saturation->loudest) > 0) {
        saturation->idle = 0;
    }
    const bool has_eased =
        saturation->is_found && fits[leader].drive * saturation->loudest < 0.7F * LEAST_DEPTH;
    if (fits[leader].evidence <= 0 || has_eased) {
        forget(saturation);
        return;
    }
    for (unclip_curve curve = 0; curve < UNCLIP_CURVE_COUNT; curve++) {
        if (curve != leader && fits[leader].constancy > 0) {
            judge_curve(&fits[curve], &loud, curve, saturation->loudest);
            if (fits[curve].evidence >= SOFT_PROOF && fits[curve].merit > 1.1F * fits[best].merit) {
                best = curve;
            }
        }
    }
    const bool is_deep =
        fits[best].drive * fits[best].peak >= LEAST_DEPTH && fits[best].constancy >= CONSTANCY_PROOF;
    saturation->is_found |= fits[best].evidence >= SOFT_PROOF && is_deep;
    saturation->curve = best;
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

void unclip_saturation_observe(unclip_saturation *saturation, const unclip_history *history,
                               bool has_plateaus)
{
    saturation->waiting += history->hop;
    const float seconds = (float)saturation->waiting / (float)history->rate_hz;
    const bool is_suspect = !saturation->is_found && saturation->fits[UNCLIP_CURVE_TANH].evidence > TOLL;
    if (seconds < (is_suspect ? 0.5F : 1) * UNCLIP_SATURATION_SECONDS ||
        saturation->waiting < UNCLIP_CURVE_BLOCK / 2) {
        return;
    }
    const uint32_t end = history->length - UNCLIP_CURVE_BLOCK / 2;
    const uint32_t middle = loudest_index(history->sample, end - saturation->waiting, end);
    const float *samples = history->sample + middle - UNCLIP_CURVE_BLOCK / 2;
    const float peak = fabsf(samples[loudest_index(samples, 0, UNCLIP_CURVE_BLOCK)]);
    saturation->waiting = 0;
    const float credible = fminf(peak, LARGEST_JUMP * fmaxf(saturation->loudest, 1));
    saturation->loudest = fmaxf(saturation->loudest / (1 + seconds / LOUDEST_SECONDS), credible);
    saturation->idle += seconds;
    if (has_plateaus || saturation->idle > HOLD_SECONDS) {
        forget(saturation);
    } else if (peak > UNCLIP_QUIET &&
               peak > (saturation->is_found ? 0.6F : 1) * LOUD_SHARE * saturation->loudest &&
               (saturation->is_found || fabsf(peak - saturation->judged_peak) > STEADY * peak)) {
        saturation->judged_peak = peak;
        judge_block(saturation, samples, peak);
    }
}

float unclip_saturation_drive(const unclip_saturation *saturation)
{
    return saturation->is_found ? saturation->fits[saturation->curve].drive : 0;
}

#include "unfilter.h"

#include "base/sums.h"
#include "clip_boxes.h"

#include <math.h>

/* The unfilter goes before the plain detector if its blur is this share of the other's, or its corner high.
 */
#define TAKING_SHARE 0.6F
#define KEEPING_SHARE 2.0F
#define HIGH_CORNER_HZ 50.0F
#define LEAST_CORNER_HZ 12.0F
#define SHARP_PLAIN_BLUR 0.004F /* there is nothing to gain on such plateaus */
#define SOFT_BLUR 0.05F

#define AUDIBLE_PEAK 0.35F /* of the ceiling; under it, no filter hides clipping */
#define WIDEST 0.08F       /* from which plateaus are drawn to the ceiling */
#define CODED_NARROWING 0.4F
#define UNREST_WIDTHS 2.0F

#define FINE_MARGIN_BLURS 6.0F
#define MARGIN_BLURS 2.0F
#define MARGIN 0.03F
#define MOST_MARGIN 0.2F
#define ROUNDED_MARGIN 0.03F
#define LEAST_TOP 0.02F

#define STEP_SECONDS 1e-4F
#define STEP_BLUR 0.015F /* under it, the corners have shown what the plateaus are */
#define FORM_SEGMENTS 4
#define SQUARE_FORM 0.85F /* the mean magnitude squared, over the mean square; a sine has 0.81 */
#define STEP_SIZE 1.4F    /* of the ceiling */

#define PRIOR_SECONDS 2.5 /* ahead of its proof, from which a known filter is in force */

struct unclip_unfilter {
    unclip_filter_search *search;
    unclip_bank bank;
    unclip_plateau_fit fit;
    float *input; /* the newest samples, as many as the fit has */
    float *lo, *hi;
    uint32_t span, hop;
    float peak; /* of the newest hop */

    double seconds, hop_seconds;
    unclip_filter_prior prior;
    unclip_filter_model model; /* in use */
    bool clips[2], is_rounded;
    bool is_in_use, has_lapsed;
    uint32_t quiet; /* samples since the input neared the ceiling */
    unclip_boxes boxes;
};

unclip_unfilter *unclip_unfilter_new(unclip_arena *arena, uint32_t rate_hz, uint32_t span, uint32_t hop)
{
    unclip_unfilter *unfilter = unclip_arena_take(arena, 1, sizeof *unfilter);
    const size_t searched = unclip_filter_trial_length(rate_hz);
    size_t spacing = (size_t)lroundf(UNCLIP_SEGMENT_SECONDS * (float)rate_hz);
    if (span >= (UNCLIP_MOST_SEGMENTS - 2) * spacing) {
        spacing = span / (UNCLIP_MOST_SEGMENTS - 2) + 1;
    }
    const size_t wanted = span + spacing > searched ? span + spacing : searched;
    unclip_unfilter built = {
        .span = span, .hop = hop, .hop_seconds = (double)hop / rate_hz, .bank = unclip_bank_for(rate_hz)};
    built.fit = unclip_plateau_fit_new(arena, (float)rate_hz, (wanted + spacing - 1) / spacing, spacing);
    built.input = unclip_arena_floats(arena, built.fit.length);
    built.search = unclip_filter_search_new(arena, rate_hz, hop);
    built.lo = unclip_arena_floats(arena, built.fit.length);
    built.hi = unclip_arena_floats(arena, built.fit.length);
    if (unfilter) {
        *unfilter = built;
        unclip_unfilter_reset(unfilter);
    }
    return unfilter;
}

void unclip_unfilter_reset(unclip_unfilter *unfilter)
{
    memset(unfilter->input, 0, unfilter->fit.length * sizeof(float));
    unclip_filter_search_reset(unfilter->search);
    unfilter->is_in_use = false;
    unfilter->quiet = 0;
    unfilter->seconds = 0;
    unfilter->prior.finding.is_proved = false;
}

/* Levels the whole stretch anew, from the last hop's decisions. */
static bool level(unclip_unfilter *unfilter, bool goes_on)
{
    unclip_plateau_fit *fit = &unfilter->fit;
    unclip_filter_model *model = &unfilter->model;
    const size_t kept = goes_on ? fit->length - unfilter->hop : 0;
    memmove(fit->trust, fit->trust + fit->length - kept, kept * sizeof(float));
    memset(fit->trust + kept, 0, (fit->length - kept) * sizeof(float));
    unclip_inverse_apply(&model->inverse, &unfilter->bank, unfilter->input, fit->length, fit->levelled,
                         unfilter->lo);
    unclip_plateau_fit_begin(fit);
    const float blur = (model->is_coded ? CODED_NARROWING : 1) * model->blur;
    const float wide = fmaxf(WIDEST, blur);
    const float widths[] = {blur, wide, sqrtf(wide * blur), blur};
    for (size_t step = 0; step < sizeof widths / sizeof *widths; step++) {
        if (step > 0) {
            unclip_plateau_fit_decide(fit, widths[step], UNREST_WIDTHS * blur);
        }
        if (unclip_plateau_fit_solve(fit, model, NULL, widths[step]) < 0) {
            return false;
        }
    }
    return true;
}

/* Programme seldom goes from one ceiling most of the way to the other at once. A pulse wave does. */
static bool has_steps(const unclip_unfilter *unfilter)
{
    const float *levelled = unfilter->fit.levelled;
    const size_t reach = (size_t)(STEP_SECONDS * unfilter->fit.rate_hz);
    int steps = 0;
    for (size_t i = UNCLIP_SETTLING_SEGMENTS * unfilter->fit.spacing; i < unfilter->fit.length; i++) {
        steps += fabsf(levelled[i] - levelled[i - reach]) > STEP_SIZE;
    }
    return steps > 0;
}

/* Whether the newest samples all have about one magnitude. */
static bool is_two_level(const unclip_unfilter *unfilter)
{
    const size_t count = FORM_SEGMENTS * unfilter->fit.spacing;
    const float *newest = unfilter->fit.levelled + unfilter->fit.length - count;
    float sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += fabsf(newest[i]);
    }
    return sum * sum > SQUARE_FORM * (float)count * unclip_dot(newest, newest, count);
}

static void open_boxes(unclip_unfilter *unfilter)
{
    const unclip_filter_model *model = &unfilter->model;
    const float ceiling = 1 / model->facts.gain;
    const bool may_be_square = (model->blur > STEP_BLUR || is_two_level(unfilter)) && has_steps(unfilter);
    const float most_lift = may_be_square ? UNCLIP_SQUARE_LIFT : 0;
    float *sample = unfilter->fit.levelled + unfilter->fit.length - unfilter->span;
    for (size_t i = 0; i < unfilter->span; i++) {
        sample[i] = unclip_sample_or_zero(ceiling * sample[i]);
    }
    unclip_box_buffer span = {.sample = sample,
                              .integral = sample,
                              .lo = unfilter->lo,
                              .hi = unfilter->hi,
                              .length = unfilter->span};
    unclip_boxes_close(&span);
    const float blurred =
        fminf(fminf(FINE_MARGIN_BLURS * model->blur, MARGIN_BLURS * model->blur + MARGIN), MOST_MARGIN);
    const float margin = unfilter->is_rounded ? fmaxf(blurred, ROUNDED_MARGIN) : blurred;
    for (int side = 0; side < 2; side++) {
        const unclip_box_rule rule = {.sign = side ? -1 : 1,
                                      .bottom = ceiling * (1 - margin),
                                      .ceiling = ceiling,
                                      .top = ceiling * (1 + 2 * margin + LEAST_TOP),
                                      .overshoot = 0.5F * ceiling,
                                      .most_lift = most_lift,
                                      .rail = unfilter->is_rounded ? ceiling : 0};
        if (unfilter->clips[side]) {
            unclip_boxes_open(&span, &rule, 0);
        }
    }
    unfilter->boxes = (unclip_boxes){sample, unfilter->lo, unfilter->hi, ceiling};
}

static bool is_better(const unclip_unfilter *unfilter, const unclip_filter_model *model,
                      unclip_detection plain)
{
    const float blur = plain.kind == UNCLIP_KIND_SOFT ? SOFT_BLUR : plain.blur;
    const bool is_sharper = model->blur < (unfilter->is_in_use ? KEEPING_SHARE : TAKING_SHARE) * blur;
    return model->facts.corner_hz >
           (plain.kind == UNCLIP_KIND_NONE || is_sharper ? LEAST_CORNER_HZ : HIGH_CORNER_HZ);
}

/* Returns whether a filter is worth looking for. */
static bool search(unclip_unfilter *unfilter, const float *samples, const unclip_settings *settings,
                   unclip_detection plain)
{
    const size_t hop = unfilter->hop;
    float *restrict fresh = unfilter->input + unfilter->fit.length - hop;
    memmove(unfilter->input, unfilter->input + hop, (unfilter->fit.length - hop) * sizeof(float));
    for (size_t i = 0; i < hop; i++) {
        fresh[i] = unclip_sample_or_zero(samples[i]);
    }
    unfilter->seconds += unfilter->hop_seconds;
    const bool is_plain = plain.kind != UNCLIP_KIND_NONE && plain.kind != UNCLIP_KIND_SOFT &&
                          plain.blur < SHARP_PLAIN_BLUR &&
                          !(unfilter->is_in_use && plain.kind == UNCLIP_KIND_TILTED);
    if (settings->value[UNCLIP_UNFILTER] == 0 || settings->value[UNCLIP_AUTO] == 0 || is_plain) {
        return false;
    }
    unfilter->peak = unclip_peak(fresh, hop);
    unclip_filter_search_advance(unfilter->search, fresh + hop, unfilter->peak, plain);
    return true;
}

void unclip_unfilter_learn(unclip_unfilter *unfilter, const float *samples, const unclip_settings *settings,
                           unclip_detection plain, unclip_filter_prior *prior)
{
    search(unfilter, samples, settings, plain);
    const unclip_filter_finding *found = unclip_filter_search_finding(unfilter->search);
    if (found->is_proved && !prior->finding.is_proved) {
        *prior = (unclip_filter_prior){*found, unfilter->seconds};
    } else if (found->is_proved && found->score > prior->finding.score &&
               unclip_finding_is_like(&prior->finding, &found->belief.model)) {
        prior->finding = *found;
    }
}

/* Until it is due, the filter is known but dormant: plateaus that the first pass could not prove wake it. */
void unclip_unfilter_prime(unclip_unfilter *unfilter, const unclip_filter_prior *prior)
{
    unfilter->prior = *prior;
    unfilter->prior.finding.idle = UNCLIP_DORMANT_SECONDS;
    *unclip_filter_search_finding(unfilter->search) = unfilter->prior.finding;
}

bool unclip_unfilter_push(unclip_unfilter *unfilter, const float *samples, const unclip_settings *settings,
                          unclip_detection plain)
{
    unclip_filter_finding *found = unclip_filter_search_finding(unfilter->search);
    if (unfilter->prior.finding.is_proved && unfilter->seconds > unfilter->prior.found - PRIOR_SECONDS) {
        *found = unfilter->prior.finding;
        found->idle = 0;
        unfilter->prior.finding.is_proved = false;
    }
    const bool was_in_use = unfilter->is_in_use;
    const bool is_searched = search(unfilter, samples, settings, plain);
    unfilter->is_in_use =
        is_searched && unclip_finding_is_active(found) && is_better(unfilter, &found->belief.model, plain);
    unfilter->has_lapsed = was_in_use && found->is_proved && !unclip_finding_is_active(found);
    if (!is_searched || unfilter->is_in_use || plain.kind != UNCLIP_KIND_NONE) {
        unclip_filter_search_forget_overload(unfilter->search);
    }
    if (!unfilter->is_in_use) {
        return false;
    }
    unfilter->model = found->belief.model;
    unfilter->is_rounded = found->is_rounded || (plain.is_rounded && plain.kind == UNCLIP_KIND_TILTED);
    for (int side = 0; side < 2; side++) {
        unfilter->clips[side] = unclip_finding_clips(found, side);
    }
    const bool goes_on = was_in_use && unfilter->quiet < unfilter->span;
    const bool is_loud = !was_in_use || unfilter->peak * unfilter->model.facts.gain > AUDIBLE_PEAK;
    unfilter->quiet = is_loud ? 0 : unfilter->quiet + (goes_on ? unfilter->hop : 0);
    if (unfilter->quiet < unfilter->span && level(unfilter, goes_on)) {
        open_boxes(unfilter);
    } else {
        const float *sample = unfilter->input + unfilter->fit.length - unfilter->span;
        unfilter->boxes = (unclip_boxes){sample, sample, sample, 1 / unfilter->model.facts.gain};
    }
    return true;
}

unclip_boxes unclip_unfilter_boxes(const unclip_unfilter *unfilter)
{
    return unfilter->boxes;
}

unclip_detection unclip_unfilter_state(const unclip_unfilter *unfilter)
{
    return (unclip_detection){.kind = UNCLIP_KIND_FILTERED,
                              .upper = unfilter->clips[0] ? unfilter->boxes.scale : 0,
                              .lower = unfilter->clips[1] ? unfilter->boxes.scale : 0,
                              .blur = unfilter->model.blur,
                              .corner_hz = unfilter->model.facts.corner_hz};
}

bool unclip_unfilter_has_lapsed(const unclip_unfilter *unfilter)
{
    return unfilter->has_lapsed;
}

bool unclip_unfilter_sees_overload(const unclip_unfilter *unfilter)
{
    return unclip_filter_search_sees_overload(unfilter->search);
}

unclip_inverse unclip_unfilter_inverse(const unclip_unfilter *unfilter)
{
    unclip_inverse inverse = unfilter->model.inverse;
    for (size_t k = 0; k < UNCLIP_TERMS; k++) {
        inverse.weights[k] *= unfilter->boxes.scale;
    }
    return inverse;
}

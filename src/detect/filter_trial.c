#include "filter_trial.h"

#include "base/sums.h"

#include <math.h>

/* The noise in the lowest band, as a share of the ceiling. */
#define LEAST_NOISE 2e-5F
#define PRECISE_NOISE 1e-4F
#define CODED_NOISE 5e-3F
#define NOISE_PER_VARIANCE 3.0F

#define BAND_SPREAD 0.25F  /* of the gain */
#define GUESS_SPREAD 0.05F /* of each weight */
#define RETAINED 0.85F     /* of the precision, from stretch to stretch */

/* The stretch's peak, over the ceiling, behind any filter. Else the baseline alone has made the plateaus. */
#define LEAST_REACH 0.45F
#define MOST_REACH 5.0F

#define MARKED_SHRINK 0.6F
#define UNREST_WIDTHS 3.0F
#define HOPELESS_SCORE 4.0F

#define STEP_WORK 8.0F
#define SAMPLE_WORK 0.02F
#define TERM_WORK 0.006F

enum {
    ROW_RATE = 22050, /* the fit works at this rate, or up to twice as much */
    SEGMENTS = 16,
    MARKED_STEPS = 4
};

static size_t stride_at(uint32_t rate_hz)
{
    return rate_hz > ROW_RATE ? rate_hz / ROW_RATE : 1;
}

static size_t spacing_at(uint32_t rate_hz)
{
    return (size_t)lroundf(UNCLIP_SEGMENT_SECONDS * (float)rate_hz / (float)stride_at(rate_hz));
}

size_t unclip_filter_trial_length(uint32_t rate_hz)
{
    return SEGMENTS * spacing_at(rate_hz) * stride_at(rate_hz);
}

unclip_filter_trial unclip_filter_trial_new(unclip_arena *arena, uint32_t rate_hz)
{
    unclip_filter_trial trial = {.stride = stride_at(rate_hz),
                                 .length = unclip_filter_trial_length(rate_hz),
                                 .bank = unclip_bank_for(rate_hz)};
    trial.fit =
        unclip_plateau_fit_new(arena, (float)rate_hz / (float)trial.stride, SEGMENTS, spacing_at(rate_hz));
    trial.audio = unclip_arena_floats(arena, trial.length);
    trial.scratch = unclip_arena_floats(arena, trial.length);
    trial.rows = unclip_arena_floats(arena, UNCLIP_TERMS * trial.fit.length);
    trial.terms.rows = trial.rows;
    return trial;
}

/* How sure a weight is before any audio. */
static double first_precision(const unclip_filter_model *model, size_t term)
{
    double spread =
        model->facts.gain * (term < UNCLIP_LOW_CUT_TERMS ? pow(3, (double)term + 1) : BAND_SPREAD);
    if (model->is_coded && term <= model->inverse.order) {
        spread = GUESS_SPREAD * model->inverse.weights[term];
    }
    return 1 / (spread * spread);
}

unclip_filter_belief unclip_filter_belief_new(uint32_t order, float corner_hz, float gain, bool is_coded)
{
    unclip_filter_belief belief = {.model = {.inverse = unclip_inverse_butterworth(order, corner_hz, gain),
                                             .facts = {.gain = gain, .corner_hz = corner_hz},
                                             .noise = is_coded ? CODED_NOISE : PRECISE_NOISE,
                                             .is_coded = is_coded}};
    for (size_t k = 0; k < UNCLIP_TERMS; k++) {
        belief.precision[k][k] = first_precision(&belief.model, k);
    }
    return belief;
}

void unclip_filter_trial_load(unclip_filter_trial *trial, const float *end)
{
    memcpy(trial->audio, end - trial->length, trial->length * sizeof(float));
    trial->peak = unclip_peak(trial->audio, trial->length);
    trial->rows_ready = 0;
}

static void write_integrals(const unclip_filter_trial *trial)
{
    const size_t rows = trial->fit.length;
    memcpy(trial->scratch, trial->audio, trial->length * sizeof(float));
    for (size_t k = 0; k < UNCLIP_LOW_CUT_TERMS; k++) {
        if (k > 0) {
            unclip_integrate(trial->scratch, trial->length, trial->bank.rate_hz);
        }
        for (size_t row = 0; row < rows; row++) {
            trial->rows[k * rows + row] = trial->scratch[row * trial->stride];
        }
    }
}

static void write_bands(const unclip_filter_trial *trial)
{
    const size_t rows = trial->fit.length;
    unclip_bank_state state = {0};
    for (size_t row = 0; row < rows; row++) {
        float terms[UNCLIP_TERMS];
        for (size_t i = 0; i < trial->stride; i++) {
            unclip_bank_step(&trial->bank, &state, trial->audio[row * trial->stride + i],
                             terms + UNCLIP_LOW_CUT_TERMS);
            for (size_t k = UNCLIP_LOW_CUT_TERMS; k < UNCLIP_TERMS && i == 0; k++) {
                trial->rows[k * rows + row] = terms[k];
            }
        }
    }
}

/* A stretch's terms are made when a trial first needs them. */
static void prepare_rows(unclip_filter_trial *trial, size_t count)
{
    if (trial->rows_ready == 0) {
        write_integrals(trial);
    }
    if (trial->rows_ready < count && count == UNCLIP_TERMS) {
        write_bands(trial);
    }
    for (; trial->rows_ready < count; trial->rows_ready++) {
        const size_t k = trial->rows_ready;
        unclip_plateau_fit_moments(&trial->fit, trial->rows + k * trial->fit.length, trial->terms.moments[k]);
        trial->work += STEP_WORK;
    }
}

void unclip_filter_trial_begin(unclip_filter_trial *trial, unclip_trial_kind kind,
                               const unclip_filter_belief *belief, const float *decisions, float blur)
{
    /* The width shrinks from step to step, from this down to the blur. */
    const struct {
        float width;
        int steps;
    } plans[] = {[UNCLIP_TRIAL_TEST] = {0.1F, 5},
                 [UNCLIP_TRIAL_REFINE] = {0.01F, 5},
                 [UNCLIP_TRIAL_MARKED] = {0.2F, 6},
                 [UNCLIP_TRIAL_GUESSED] = {0.12F, 5}};
    unclip_plateau_fit *fit = &trial->fit;
    const float *weights = belief->model.inverse.weights;
    trial->terms.count = belief->model.is_coded ? UNCLIP_LOW_CUT_TERMS : UNCLIP_TERMS;
    prepare_rows(trial, trial->terms.count);
    memset(fit->levelled, 0, fit->length * sizeof(float));
    for (size_t k = 0; k < trial->terms.count; k++) {
        unclip_add_scaled(fit->levelled, trial->rows + k * fit->length, weights[k], fit->length);
    }
    unclip_plateau_fit_begin(fit);
    for (size_t i = 0; i < fit->length; i++) {
        fit->trust[i] = decisions ? decisions[i] : 0;
    }
    memcpy(trial->terms.expected, weights, sizeof trial->terms.expected);
    memcpy(trial->terms.precision, belief->precision, sizeof belief->precision);
    trial->belief = *belief;
    trial->kind = kind;
    trial->marks = decisions;
    trial->is_free = decisions != NULL;
    trial->width = fmaxf(plans[kind].width, 2 * blur);
    trial->last_width = blur;
    trial->steps_left = plans[kind].steps;
    trial->marked_steps = kind == UNCLIP_TRIAL_MARKED ? MARKED_STEPS : 0;
}

/* Returns whether the trial is worth going on with. */
static bool narrow(unclip_filter_trial *trial)
{
    trial->width *= powf(trial->last_width / trial->width, 1 / (float)trial->steps_left);
    if (trial->kind == UNCLIP_TRIAL_TEST || trial->steps_left % 2 == 0) {
        return true;
    }
    /* Below the plateaus' own blur, a narrower width would only fit the noise. */
    const unclip_fit_quality quality = unclip_plateau_fit_quality(&trial->fit);
    trial->work += STEP_WORK;
    trial->last_width = fmaxf(UNCLIP_LEAST_BLUR, quality.blur / 2);
    return trial->kind == UNCLIP_TRIAL_REFINE || trial->steps_left > 3 || quality.score >= HOPELESS_SCORE;
}

bool unclip_filter_trial_step(unclip_filter_trial *trial)
{
    unclip_plateau_fit *fit = &trial->fit;
    const bool is_test = trial->kind == UNCLIP_TRIAL_TEST;
    const float terms = trial->is_free ? (float)trial->terms.count : 0;
    const int used = unclip_plateau_fit_solve(fit, &trial->belief.model,
                                              trial->is_free ? &trial->terms : NULL, trial->width);
    trial->work += STEP_WORK + terms + (float)used * (SAMPLE_WORK + TERM_WORK * terms);
    if (used < 0) {
        memset(fit->levelled, 0, fit->length * sizeof(float));
        return false;
    }
    /* False marks are weeded out before the fit may choose samples for itself. */
    if (trial->marked_steps > 1) {
        trial->marked_steps--;
        trial->width *= MARKED_SHRINK;
        unclip_plateau_fit_doubt(fit, trial->marks, trial->width);
        return true;
    }
    if (trial->marked_steps == 0 && (--trial->steps_left == 0 || (used > 0 && !narrow(trial)))) {
        return false;
    }
    trial->marked_steps = 0;
    unclip_plateau_fit_decide(fit, trial->width,
                              UNREST_WIDTHS * (is_test ? trial->last_width : trial->width));
    trial->is_free = !is_test;
    return true;
}

bool unclip_filter_trial_conclude(unclip_filter_trial *trial, unclip_fit_quality quality)
{
    unclip_filter_belief *belief = &trial->belief;
    unclip_filter_model *model = &belief->model;
    model->facts = unclip_inverse_examine(&model->inverse, &trial->bank);
    trial->work += 3 * STEP_WORK;
    const float reach = model->facts.gain * trial->peak;
    if (!(reach > LEAST_REACH && reach < MOST_REACH)) {
        return false;
    }
    model->blur = model->blur > 0 ? model->blur : fmaxf(quality.blur, UNCLIP_LEAST_BLUR);
    if (!model->is_coded) {
        model->noise =
            fminf(fmaxf(NOISE_PER_VARIANCE * model->blur * model->blur, LEAST_NOISE), 2 * CODED_NOISE);
    }
    unclip_plateau_fit_precision(&trial->fit, trial->terms.count, belief->precision);
    for (size_t k = 0; k < trial->terms.count; k++) {
        for (size_t l = 0; l < trial->terms.count; l++) {
            belief->precision[k][l] *= RETAINED;
        }
        belief->precision[k][k] += (1 - RETAINED) * first_precision(model, k);
    }
    return true;
}

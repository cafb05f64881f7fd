#include "batch_solver.h"

#include "sums.h"

#define TINY 1e-30F
#define LARGEST_CODE 1e8F

void unclip_batch_solver_init(unclip_batch_solver *solver, unclip_arena *arena,
                              const unclip_dictionary *dictionary, const unclip_damage_spec *damage)
{
    *solver = (unclip_batch_solver){.dense = unclip_dense_new(arena, dictionary),
                                    .damage = *damage,
                                    .recipe = unclip_batch_recipe_for(damage->kind)};
    const size_t length = solver->dense.facts.frame;
    solver->geometry = unclip_batch_geometry(solver->dense.facts.frame);
    solver->batch = unclip_batch_new(arena, &solver->dense, UNCLIP_BATCH_FRAMES);
    solver->trust = unclip_arena_floats(arena, length);
    solver->taper = unclip_arena_floats(arena, length);
    solver->energies = unclip_arena_floats(arena, UNCLIP_BATCH_FRAMES * solver->dense.atoms.count);
    solver->shared = unclip_arena_floats(arena, solver->dense.atoms.count + 2);
    unclip_frame *frame = &solver->frame;
    *frame = (unclip_frame){.channels = 1, .size = solver->geometry.frame};
    float **arrays[] = {&frame->lo,       &frame->hi,       &frame->measured, &frame->estimate,
                        &solver->weights, &solver->earlier, &solver->to_mean};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, frame->size);
    }
    for (size_t n = 0; n < length && !unclip_arena_measuring(arena); n++) {
        const double sine = sin(M_PI * ((double)n + 0.5) / (double)length);
        solver->trust[n] = (float)pow(sine, solver->recipe->trust_power);
        solver->taper[n] = (float)pow(sine, solver->recipe->taper_power);
    }
}

static size_t first_sample(const unclip_batch_solver *solver)
{
    return solver->frame.size - solver->geometry.lookahead;
}

static bool has_damage(const unclip_frame *frame, size_t start, size_t length)
{
    for (size_t n = start; n < start + length; n++) {
        if (frame->lo[n] < frame->hi[n]) {
            return true;
        }
    }
    return false;
}

void unclip_batch_solver_begin(unclip_batch_solver *solver, const float *earlier_weights, float *past,
                               unclip_schedule schedule)
{
    const unclip_frame *frame = &solver->frame;
    const size_t length = solver->dense.facts.frame;
    solver->count = 0;
    memset(solver->weights, 0, frame->size * sizeof(float));
    for (size_t later = UNCLIP_BATCH_FRAMES; later-- > 0;) {
        const size_t start = frame->size - length - later * solver->geometry.hop / UNCLIP_BATCH_FRAMES;
        if (has_damage(frame, start, length)) {
            solver->starts[solver->count++] = start;
            unclip_add_scaled(solver->weights + start, solver->taper, 1, length);
        }
    }
    for (size_t n = first_sample(solver); n < frame->size; n++) {
        const float weight = solver->recipe->warmth * earlier_weights[n] + TINY;
        solver->earlier[n] = weight * frame->estimate[n];
        solver->to_mean[n] = 1 / (weight + solver->weights[n]);
    }
    memset(solver->batch.codes, 0, solver->count * solver->dense.atoms.count * sizeof(float));
    unclip_dense_start(&solver->dense, &solver->batch, solver->count);
    solver->past = past;
    solver->schedule = schedule;
    solver->done = 0;
}

/* Adds the frames' signals to the estimate, each under its taper. */
static void overlap(const unclip_batch_solver *solver)
{
    for (size_t at = 0; at < solver->count; at++) {
        float *restrict sum = solver->frame.estimate + solver->starts[at];
        const float *signal = solver->batch.signals + at * solver->dense.atoms.length;
        for (size_t n = 0; n < solver->dense.facts.frame; n++) {
            sum[n] += solver->taper[n] * signal[n];
        }
    }
}

/* The estimate becomes the mean of all the frames that cover a sample, those of earlier hops too. */
static void agree(const unclip_batch_solver *solver)
{
    const size_t first = first_sample(solver);
    float *restrict estimate = solver->frame.estimate;
    memcpy(estimate + first, solver->earlier + first, solver->geometry.lookahead * sizeof(float));
    overlap(solver);
    for (size_t n = first; n < solver->frame.size; n++) {
        estimate[n] *= solver->to_mean[n];
    }
}

/* Each frame is drawn toward the others, into the boxes, and toward their middles. Returns the cost. */
static float find_residuals(const unclip_batch_solver *solver, float agreement)
{
    const unclip_frame frame = solver->frame;
    const size_t length = solver->dense.facts.frame;
    const bool has_middle = solver->damage.kind == UNCLIP_DAMAGE_QUANTIZE;
    const float *one_end = has_middle ? frame.lo : frame.measured;
    const float *other_end = has_middle ? frame.hi : frame.measured;
    const float pull = solver->recipe->pull;
    const float *trust = solver->trust;
    for (size_t at = 0; at < solver->count; at++) {
        const size_t start = solver->starts[at];
        const float *signal = solver->batch.signals + at * solver->dense.atoms.length;
        float *restrict residual = solver->batch.residuals + at * solver->dense.atoms.length;
        for (size_t n = 0; n < length; n++) {
            const float agreed = signal[n] + agreement * (frame.estimate[start + n] - signal[n]);
            const float inside = unclip_clamp(agreed, frame.lo[start + n], frame.hi[start + n]);
            const float middle = (one_end[start + n] + other_end[start + n]) / 2;
            residual[n] = trust[n] * (inside + pull * (middle - inside) - signal[n]);
        }
    }
    return unclip_dot(solver->batch.residuals, solver->batch.residuals,
                      solver->count * solver->dense.atoms.length);
}

/* Scales each code by max(0, 1 - threshold^2 / e). The energy e looks around: at the next atoms, at the same
 * atom in the other frames, and at the last batch. */
static void shrink(const unclip_batch_solver *solver, float threshold)
{
    const unclip_batch_recipe recipe = *solver->recipe;
    const size_t count = solver->dense.atoms.count;
    float *restrict shared = solver->shared + 1;
    for (size_t k = 0; k < count; k++) {
        shared[k] = recipe.past * solver->past[k];
    }
    for (size_t at = 0; at < solver->count; at++) {
        const float *codes = solver->batch.codes + at * count;
        for (size_t k = 0; k < count; k++) {
            shared[k] += recipe.across / (float)solver->count * codes[k] * codes[k];
        }
    }
    float *restrict around = solver->energies;
    for (size_t k = 0; k < count; k++) {
        around[k] = solver->shared[k + 1] + recipe.near * (solver->shared[k] + solver->shared[k + 2]) + TINY;
    }
    const float squared = threshold * threshold * (1 + recipe.across * (1 + 2 * recipe.near));
    for (size_t at = 0; at < solver->count; at++) {
        float *restrict codes = solver->batch.codes + at * count;
        for (size_t k = 0; k < count; k++) {
            const float gain = 1 - squared / (codes[k] * codes[k] + around[k]);
            codes[k] = unclip_clamp(codes[k] * (gain > 0 ? gain : 0), -LARGEST_CODE, LARGEST_CODE);
        }
    }
}

static void finish(const unclip_batch_solver *solver)
{
    const unclip_frame *frame = &solver->frame;
    const size_t first = first_sample(solver);
    const size_t count = solver->dense.atoms.count;
    memset(frame->estimate + first, 0, solver->geometry.lookahead * sizeof(float));
    overlap(solver);
    float gain = 1;
    if (solver->damage.kind == UNCLIP_DAMAGE_SIGN) {
        float wanted = 0;
        for (size_t n = first; n < frame->size; n++) {
            wanted += solver->weights[n] * frame->measured[n] * frame->measured[n];
        }
        const float found =
            unclip_dot(frame->estimate + first, frame->measured + first, solver->geometry.lookahead);
        gain = unclip_clamp(wanted / (found + TINY), 0.25F, 4);
    }
    for (size_t n = first; n < frame->size; n++) {
        frame->estimate[n] *= gain / (solver->weights[n] + TINY);
    }
    memset(solver->past, 0, count * sizeof(float));
    for (size_t n = 0; n < solver->count * count; n++) {
        solver->past[n % count] += solver->batch.codes[n] * solver->batch.codes[n] / (float)solver->count;
    }
}

/* The RMS of the error, or else 1. */
static float unit_of(const unclip_damage_spec *damage)
{
    if (damage->kind == UNCLIP_DAMAGE_QUANTIZE) {
        return unclip_quantizer_step(damage->bits) / sqrtf(12);
    }
    return damage->kind == UNCLIP_DAMAGE_NOISE ? (float)damage->noise_level : 1;
}

/* The paper's stopping rule, less the share of the noise that the codes in use have taken up. */
static bool explains_noise(const unclip_batch_solver *solver, float cost)
{
    const size_t length = solver->dense.facts.frame;
    const float unit = unit_of(&solver->damage);
    const float noise = unit * unit * unclip_dot(solver->trust, solver->trust, length) * (float)solver->count;
    return solver->damage.kind == UNCLIP_DAMAGE_NOISE && cost <= solver->recipe->allowance * noise;
}

static void extrapolate(float *restrict values, float *restrict last, float momentum, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        const float value = values[n];
        values[n] = value + momentum * (value - last[n]);
        last[n] = value;
    }
}

bool unclip_batch_solver_iterate(unclip_batch_solver *solver)
{
    const unclip_batch_recipe *recipe = solver->recipe;
    const unclip_dense *dense = &solver->dense;
    const unclip_batch *batch = &solver->batch;
    const unclip_schedule schedule = solver->schedule;
    const bool is_first = solver->done++ == 0;
    const float progress = (float)solver->done / (float)schedule.iterations;
    const float lambda = recipe->first * powf(schedule.bend * recipe->last / recipe->first, progress);
    const float momentum = fminf(recipe->momentum, (float)(solver->done - 1) / ((float)solver->done + 2));
    extrapolate(batch->codes, batch->last_codes, momentum, solver->count * dense->atoms.count);
    extrapolate(batch->signals, batch->last_signals, momentum, solver->count * dense->atoms.length);
    if (!is_first) {
        agree(solver);
    }
    const bool is_explained =
        explains_noise(solver, find_residuals(solver, is_first ? 1 : recipe->agreement));
    if (!is_explained) {
        dense->kernels->correlate(batch->codes, batch->residuals, solver->count, &dense->atoms,
                                  recipe->step * dense->step);
        shrink(solver, recipe->step * dense->step * lambda * unit_of(&solver->damage));
        if (recipe->keep > 0)
            for (size_t at = 0; at < solver->count; at++)
                dense->kernels->keep_largest(batch->codes + at * dense->atoms.count,
                                             (size_t)(1 + recipe->keep * progress), dense->atoms.count);
        dense->kernels->synthesise(batch->signals, batch->codes, solver->count, &dense->atoms);
    }
    if (is_explained || solver->done == schedule.iterations) {
        finish(solver);
        return true;
    }
    return false;
}

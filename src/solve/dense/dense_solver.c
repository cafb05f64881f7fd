#include "dense_solver.h"

#include "base/sums.h"

#define TINY 1e-30F
#define LARGEST_CODE 1e8F
/* As a share of the frame. */
#define GAP_REACH 0.14F

void unclip_batch_solver_init(unclip_batch_solver *solver, unclip_arena *arena,
                              const unclip_dictionary *dictionary, const unclip_damage_spec *damage)
{
    *solver = (unclip_batch_solver){.dense = unclip_dense_new(arena, dictionary),
                                    .damage = *damage,
                                    .tuned = unclip_dense_constants_for(damage->kind)};
    const size_t length = solver->dense.facts.frame;
    solver->geometry = unclip_batch_geometry(solver->dense.facts.frame);
    solver->batch = unclip_batch_new(arena, &solver->dense, UNCLIP_BATCH_FRAMES);
    solver->trust = unclip_arena_floats(arena, length);
    solver->taper = unclip_arena_floats(arena, length);
    solver->energies = unclip_arena_floats(arena, solver->dense.atoms.count);
    solver->shared = unclip_arena_floats(arena, solver->dense.atoms.count + 2);
    unclip_frame *frame = &solver->frame;
    *frame = (unclip_frame){.channels = 1, .size = solver->geometry.frame};
    float **arrays[] = {&frame->lo,       &frame->hi,       &frame->measured, &frame->estimate,
                        &solver->weights, &solver->earlier, &solver->to_mean, &solver->likeliest};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, frame->size);
    }
    for (size_t n = 0; n < length && !unclip_arena_measuring(arena); n++) {
        const double sine = sin(M_PI * ((double)n + 0.5) / (double)length);
        solver->trust[n] = (float)pow(sine, solver->tuned->trust_power);
        solver->taper[n] = (float)pow(sine, solver->tuned->taper_power);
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
    const bool is_quantized = solver->damage.kind == UNCLIP_DAMAGE_QUANTIZE;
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
        const float weight = earlier_weights[n] + TINY;
        solver->earlier[n] = weight * frame->estimate[n];
        solver->to_mean[n] = 1 / (weight + solver->weights[n]);
        solver->likeliest[n] = is_quantized ? (frame->lo[n] + frame->hi[n]) / 2 : frame->measured[n];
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

/* With clipping and dropouts, a frame is drawn toward the estimate and into the boxes. With the rest every
 * sample is in doubt, and repeated projection would drift to the boxes' inner walls; so a frame is drawn to
 * the likeliest samples, and only the result is projected. Returns twice the cost. */
static float find_residuals(const unclip_batch_solver *solver, bool is_warming)
{
    const float agreement = is_warming ? 1 : solver->tuned->agreement;
    const unclip_frame frame = solver->frame;
    const unclip_damage kind = solver->damage.kind;
    const bool projects = kind == UNCLIP_DAMAGE_CLIP || kind == UNCLIP_DAMAGE_DROPOUT;
    const float *lo = projects ? frame.lo : solver->likeliest;
    const float *hi = projects ? frame.hi : solver->likeliest;
    /* Where every sample is given, the first steps fit them all, or the frame's ends would lag. */
    const float least_trust = is_warming && !projects ? 1 : 0;
    for (size_t at = 0; at < solver->count; at++) {
        const size_t start = solver->starts[at];
        const float *signal = solver->batch.signals + at * solver->dense.atoms.length;
        float *restrict residual = solver->batch.residuals + at * solver->dense.atoms.length;
        for (size_t n = 0; n < solver->dense.facts.frame; n++) {
            const float agreed = signal[n] + agreement * (frame.estimate[start + n] - signal[n]);
            const float trust = solver->trust[n] > least_trust ? solver->trust[n] : least_trust;
            residual[n] = trust * (unclip_clamp(agreed, lo[start + n], hi[start + n]) - signal[n]);
        }
    }
    return unclip_dot(solver->batch.residuals, solver->batch.residuals,
                      solver->count * solver->dense.atoms.length);
}

/* Adds each atom's mean energy in the batch, times `weight`. */
static void add_energies(const unclip_batch_solver *solver, float *restrict sums, float weight)
{
    const size_t count = solver->dense.atoms.count;
    const float share = weight / (float)solver->count;
    for (size_t at = 0; at < solver->count; at++) {
        const float *codes = solver->batch.codes + at * count;
        for (size_t k = 0; k < count; k++) {
            sums[k] += share * codes[k] * codes[k];
        }
    }
}

/* Scales each code by max(0, 1 - threshold^2 / e). The energy e looks around: at the next atoms, at the same
 * atom in the other frames, and at the last batch. */
static void shrink(const unclip_batch_solver *solver, float threshold)
{
    const unclip_dense_constants tuned = *solver->tuned;
    const size_t count = solver->dense.atoms.count;
    float *shared = solver->shared + 1;
    for (size_t k = 0; k < count; k++) {
        shared[k] = tuned.around.past * solver->past[k];
    }
    add_energies(solver, shared, tuned.around.across);
    float *restrict around = solver->energies;
    for (size_t k = 0; k < count; k++) {
        around[k] =
            solver->shared[k + 1] + tuned.around.near * (solver->shared[k] + solver->shared[k + 2]) + TINY;
    }
    const float squared = threshold * threshold * (1 + tuned.around.across * (1 + 2 * tuned.around.near));
    for (size_t at = 0; at < solver->count; at++) {
        float *restrict codes = solver->batch.codes + at * count;
        for (size_t k = 0; k < count; k++) {
            const float gain = 1 - squared / (codes[k] * codes[k] + around[k]);
            codes[k] = unclip_clamp(codes[k] * (gain > 0 ? gain : 0), -LARGEST_CODE, LARGEST_CODE);
        }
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

/* The share of a white error that a frame's codes leave out. They are shrunk, so each counts as half. */
static float share_left(const unclip_batch_solver *solver, size_t at)
{
    const float *codes = solver->batch.codes + at * solver->dense.atoms.count;
    uint32_t used = 0;
    for (size_t k = 0; k < solver->dense.atoms.count; k++) {
        used += codes[k] != 0;
    }
    return fmaxf(1 - (float)used / 2 / (float)solver->dense.facts.frame, 0);
}

/* The paper's stopping rule: what is left may be the noise. */
static bool explains_noise(const unclip_batch_solver *solver, float cost)
{
    if (solver->damage.kind != UNCLIP_DAMAGE_NOISE) {
        return false;
    }
    float frames = 0;
    for (size_t at = 0; at < solver->count; at++) {
        frames += share_left(solver, at);
    }
    const float unit = unit_of(&solver->damage);
    return cost <= unit * unit * unclip_dot(solver->trust, solver->trust, solver->dense.facts.frame) * frames;
}

/* What is taken from a frame can be its error only up to that error's energy. Any more is the dictionary's
 * own misfit, so the change is scaled back to the part that is likely to be right. */
static void temper(const unclip_batch_solver *solver)
{
    const size_t length = solver->dense.facts.frame;
    const float unit = unit_of(&solver->damage);
    for (size_t at = 0; at < solver->count; at++) {
        float *signal = solver->batch.signals + at * solver->dense.atoms.length;
        const float *given = solver->likeliest + solver->starts[at];
        float change = 0;
        for (size_t n = 0; n < length; n++) {
            change += solver->taper[n] * (signal[n] - given[n]) * (signal[n] - given[n]);
        }
        const float error = unit * unit * unclip_sum(solver->taper, length) * share_left(solver, at);
        const float share = fminf(error / (change + TINY), 1);
        for (size_t n = 0; n < length; n++) {
            signal[n] = given[n] + share * (signal[n] - given[n]);
        }
    }
}

/* Short frames say little of a sample that is far from any known one, so its estimate fades to silence. */
static void fade_into_gaps(const unclip_batch_solver *solver)
{
    const unclip_frame *frame = &solver->frame;
    const float reach = GAP_REACH * (float)solver->dense.facts.frame;
    for (size_t start = 0, end = 0; start < frame->size; start = end + 1) {
        for (end = start; end < frame->size && frame->lo[end] < frame->hi[end];) {
            end++;
        }
        for (size_t n = start; n < end; n++) {
            const float depth = fminf((float)(n - start), (float)(end - 1 - n)) / reach;
            frame->estimate[n] *= fmaxf(1 - depth * depth * depth * depth, 0);
        }
    }
}

static void finish(const unclip_batch_solver *solver)
{
    const unclip_frame *frame = &solver->frame;
    const size_t first = first_sample(solver);
    if (solver->damage.kind == UNCLIP_DAMAGE_QUANTIZE || solver->damage.kind == UNCLIP_DAMAGE_NOISE) {
        temper(solver);
    }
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
    if (solver->damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        fade_into_gaps(solver);
    }
    memset(solver->past, 0, solver->dense.atoms.count * sizeof(float));
    add_energies(solver, solver->past, 1);
}

/* Adds momentum to `values`, and leaves what they were in `last`. */
static void push_on(const unclip_kernels *kernels, float *values, float *last, float momentum, size_t count)
{
    kernels->mix(last, values, last, -1, count);
    kernels->mix(values, values, last, momentum, count);
    kernels->mix(last, values, last, -momentum, count);
}

bool unclip_batch_solver_iterate(unclip_batch_solver *solver)
{
    const unclip_dense_constants *tuned = solver->tuned;
    const unclip_dense *dense = &solver->dense;
    const unclip_batch *batch = &solver->batch;
    const unclip_schedule schedule = solver->schedule;
    const bool is_warming = (float)solver->done++ <= tuned->warm * (float)schedule.iterations;
    const float progress = (float)solver->done / (float)schedule.iterations;
    const float lambda = unclip_descent_at(tuned->lambda, schedule.bend, progress);
    const float momentum = fminf(tuned->momentum, (float)(solver->done - 1) / ((float)solver->done + 2));
    push_on(dense->kernels, batch->codes, batch->last_codes, momentum, solver->count * dense->atoms.count);
    push_on(dense->kernels, batch->signals, batch->last_signals, momentum,
            solver->count * dense->atoms.length);
    if (!is_warming && tuned->agreement > 0) {
        agree(solver);
    }
    const bool is_explained = explains_noise(solver, find_residuals(solver, is_warming)) && !is_warming;
    if (!is_explained) {
        dense->kernels->correlate(batch->codes, batch->residuals, solver->count, &dense->atoms, dense->step);
        shrink(solver, dense->step * lambda * unit_of(&solver->damage));
        dense->kernels->synthesise(batch->signals, batch->codes, solver->count, &dense->atoms);
    }
    if (is_explained || solver->done == schedule.iterations) {
        finish(solver);
        return true;
    }
    return false;
}

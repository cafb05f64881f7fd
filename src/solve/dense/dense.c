/* The solver for a dense dictionary: a hop's batch of overlapping frames, of one channel at a time.
 * docs/damage.md describes the iteration. */
#include "sparse/dense.h"
#include "base/sums.h"
#include "dictionary/dense_geometry.h"
#include "solve/solver.h"
#include "solve/tuned_constants.h"

#define WARM_WEIGHT 1e-3F
#define TINY 1e-30F
#define LARGEST_CODE 1e8F
/* As a share of the frame. */
#define GAP_REACH 0.14F

typedef struct {
    unclip_solver solver; /* its frame is the whole span */
    unclip_dense dense;
    unclip_batch batch;
    unclip_damage_spec damage;
    const unclip_dense_constants *tuned;
    unclip_framing framing;
    float *trust, *taper; /* along a frame: the weights of its samples in the cost, and of its estimates */
    float *energies, *shared;
    float *weights, *likeliest;
    float *earlier, *to_mean; /* the weighted estimates of earlier hops, and 1 over all the weights */
    size_t channels;
    float *pasts[UNCLIP_GROUP_CHANNELS]; /* each atom's energy in the channel's last batch */
    bool solved[UNCLIP_GROUP_CHANNELS];  /* in this hop */

    /* The solve in hand. */
    size_t starts[UNCLIP_BATCH_FRAMES], count;
    float *past;
} dense_solver;

static size_t first_sample(const dense_solver *self)
{
    return self->solver.frame.size - self->framing.lookahead;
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

static uint32_t begin(unclip_solver *solver, const unclip_job *job, const unclip_estimate *estimates)
{
    dense_solver *self = (dense_solver *)solver;
    const unclip_frame *frame = &self->solver.frame;
    const size_t length = self->dense.facts.frame;
    const bool is_quantized = self->damage.kind == UNCLIP_DAMAGE_QUANTIZE;
    self->count = 0;
    memset(self->weights, 0, frame->size * sizeof(float));
    for (size_t later = UNCLIP_BATCH_FRAMES; later-- > 0;) {
        const size_t start = frame->size - length - later * self->framing.hop / UNCLIP_BATCH_FRAMES;
        if (has_damage(frame, start, length)) {
            self->starts[self->count++] = start;
            unclip_add_scaled(self->weights + start, self->taper, 1, length);
        }
    }
    for (size_t n = first_sample(self); n < frame->size; n++) {
        const float weight = estimates[job->first].weights[n] + TINY;
        self->earlier[n] = weight * frame->estimate[n];
        self->to_mean[n] = 1 / (weight + self->weights[n]);
        self->likeliest[n] = is_quantized ? (frame->lo[n] + frame->hi[n]) / 2 : frame->measured[n];
    }
    memset(self->batch.codes, 0, self->count * self->dense.atoms.count * sizeof(float));
    unclip_dense_start(&self->dense, &self->batch, self->count);
    self->past = self->pasts[job->first];
    self->solved[job->first] = true;
    return 1;
}

/* Adds the frames' signals to the estimate, each under its taper. */
static void overlap(const dense_solver *self)
{
    for (size_t at = 0; at < self->count; at++) {
        float *restrict sum = self->solver.frame.estimate + self->starts[at];
        const float *signal = self->batch.signals + at * self->dense.atoms.length;
        for (size_t n = 0; n < self->dense.facts.frame; n++) {
            sum[n] += self->taper[n] * signal[n];
        }
    }
}

/* The estimate becomes the mean of all the frames that cover a sample, those of earlier hops too. */
static void agree(const dense_solver *self)
{
    const size_t first = first_sample(self);
    float *restrict estimate = self->solver.frame.estimate;
    memcpy(estimate + first, self->earlier + first, self->framing.lookahead * sizeof(float));
    overlap(self);
    for (size_t n = first; n < self->solver.frame.size; n++) {
        estimate[n] *= self->to_mean[n];
    }
}

/* With clipping and dropouts, a frame is drawn toward the estimate and into the boxes. With the rest every
 * sample is in doubt, and repeated projection would drift to the boxes' inner walls; so a frame is drawn to
 * the likeliest samples, and only the result is projected. Returns twice the cost. */
static float find_residuals(const dense_solver *self, bool is_warming)
{
    const float agreement = is_warming ? 1 : self->tuned->agreement;
    const unclip_frame frame = self->solver.frame;
    const unclip_damage kind = self->damage.kind;
    const bool projects = kind == UNCLIP_DAMAGE_CLIP || kind == UNCLIP_DAMAGE_DROPOUT;
    const float *lo = projects ? frame.lo : self->likeliest;
    const float *hi = projects ? frame.hi : self->likeliest;
    /* Where every sample is given, the first steps fit them all, or the frame's ends would lag. */
    const float least_trust = is_warming && !projects ? 1 : 0;
    for (size_t at = 0; at < self->count; at++) {
        const size_t start = self->starts[at];
        const float *signal = self->batch.signals + at * self->dense.atoms.length;
        float *restrict residual = self->batch.residuals + at * self->dense.atoms.length;
        for (size_t n = 0; n < self->dense.facts.frame; n++) {
            const float agreed = signal[n] + agreement * (frame.estimate[start + n] - signal[n]);
            const float trust = self->trust[n] > least_trust ? self->trust[n] : least_trust;
            residual[n] = trust * (unclip_clamp(agreed, lo[start + n], hi[start + n]) - signal[n]);
        }
    }
    return unclip_dot(self->batch.residuals, self->batch.residuals, self->count * self->dense.atoms.length);
}

/* Adds each atom's mean energy in the batch, times `weight`. */
static void add_energies(const dense_solver *self, float *restrict sums, float weight)
{
    const size_t count = self->dense.atoms.count;
    const float share = weight / (float)self->count;
    for (size_t at = 0; at < self->count; at++) {
        const float *codes = self->batch.codes + at * count;
        for (size_t k = 0; k < count; k++) {
            sums[k] += share * codes[k] * codes[k];
        }
    }
}

/* Scales each code by max(0, 1 - threshold^2 / e). The energy e looks around: at the next atoms, at the same
 * atom in the other frames, and at the last batch. */
static void shrink(const dense_solver *self, float threshold)
{
    const unclip_dense_constants tuned = *self->tuned;
    const size_t count = self->dense.atoms.count;
    float *shared = self->shared + 1;
    for (size_t k = 0; k < count; k++) {
        shared[k] = tuned.around.past * self->past[k];
    }
    add_energies(self, shared, tuned.around.across);
    float *restrict around = self->energies;
    for (size_t k = 0; k < count; k++) {
        around[k] = self->shared[k + 1] + tuned.around.near * (self->shared[k] + self->shared[k + 2]) + TINY;
    }
    const float squared = threshold * threshold * (1 + tuned.around.across * (1 + 2 * tuned.around.near));
    for (size_t at = 0; at < self->count; at++) {
        float *restrict codes = self->batch.codes + at * count;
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
static float share_left(const dense_solver *self, size_t at)
{
    const float *codes = self->batch.codes + at * self->dense.atoms.count;
    uint32_t used = 0;
    for (size_t k = 0; k < self->dense.atoms.count; k++) {
        used += codes[k] != 0;
    }
    return fmaxf(1 - (float)used / 2 / (float)self->dense.facts.frame, 0);
}

/* The paper's stopping rule: what is left may be the noise. */
static bool explains_noise(const dense_solver *self, float cost)
{
    if (self->damage.kind != UNCLIP_DAMAGE_NOISE) {
        return false;
    }
    float frames = 0;
    for (size_t at = 0; at < self->count; at++) {
        frames += share_left(self, at);
    }
    const float unit = unit_of(&self->damage);
    return cost <= unit * unit * unclip_dot(self->trust, self->trust, self->dense.facts.frame) * frames;
}

/* What is taken from a frame can be its error only up to that error's energy. Any more is the dictionary's
 * own misfit, so the change is scaled back to the part that is likely to be right. */
static void temper(const dense_solver *self)
{
    const size_t length = self->dense.facts.frame;
    const float unit = unit_of(&self->damage);
    for (size_t at = 0; at < self->count; at++) {
        float *signal = self->batch.signals + at * self->dense.atoms.length;
        const float *given = self->likeliest + self->starts[at];
        float change = 0;
        for (size_t n = 0; n < length; n++) {
            change += self->taper[n] * (signal[n] - given[n]) * (signal[n] - given[n]);
        }
        const float error = unit * unit * unclip_sum(self->taper, length) * share_left(self, at);
        const float share = fminf(error / (change + TINY), 1);
        for (size_t n = 0; n < length; n++) {
            signal[n] = given[n] + share * (signal[n] - given[n]);
        }
    }
}

/* Short frames say little of a sample that is far from any known one, so its estimate fades to silence. */
static void fade_into_gaps(const dense_solver *self)
{
    const unclip_frame *frame = &self->solver.frame;
    const float reach = GAP_REACH * (float)self->dense.facts.frame;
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

static void finish(const dense_solver *self)
{
    const unclip_frame *frame = &self->solver.frame;
    const size_t first = first_sample(self);
    if (self->damage.kind == UNCLIP_DAMAGE_QUANTIZE || self->damage.kind == UNCLIP_DAMAGE_NOISE) {
        temper(self);
    }
    memset(frame->estimate + first, 0, self->framing.lookahead * sizeof(float));
    overlap(self);
    float gain = 1;
    if (self->damage.kind == UNCLIP_DAMAGE_SIGN) {
        float wanted = 0;
        for (size_t n = first; n < frame->size; n++) {
            wanted += self->weights[n] * frame->measured[n] * frame->measured[n];
        }
        const float found =
            unclip_dot(frame->estimate + first, frame->measured + first, self->framing.lookahead);
        gain = unclip_clamp(wanted / (found + TINY), 0.25F, 4);
    }
    for (size_t n = first; n < frame->size; n++) {
        frame->estimate[n] *= gain / (self->weights[n] + TINY);
    }
    if (self->damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        fade_into_gaps(self);
    }
    memset(self->past, 0, self->dense.atoms.count * sizeof(float));
    add_energies(self, self->past, 1);
}

/* Adds momentum to `values`, and leaves what they were in `last`. */
static void push_on(const unclip_kernels *kernels, float *values, float *last, float momentum, size_t count)
{
    kernels->mix(last, values, last, -1, count);
    kernels->mix(values, values, last, momentum, count);
    kernels->mix(last, values, last, -momentum, count);
}

static uint32_t iterate(unclip_solver *solver)
{
    dense_solver *self = (dense_solver *)solver;
    const unclip_dense_constants *tuned = self->tuned;
    const unclip_dense *dense = &self->dense;
    const unclip_batch *batch = &self->batch;
    const unclip_schedule schedule = self->solver.schedule;
    const bool is_warming = (float)self->solver.done++ <= tuned->warm * (float)schedule.iterations;
    const float progress = (float)self->solver.done / (float)schedule.iterations;
    const float lambda = unclip_descent_at(tuned->lambda, schedule.bend, progress);
    const float momentum =
        fminf(tuned->momentum, (float)(self->solver.done - 1) / ((float)self->solver.done + 2));
    push_on(dense->kernels, batch->codes, batch->last_codes, momentum, self->count * dense->atoms.count);
    push_on(dense->kernels, batch->signals, batch->last_signals, momentum, self->count * dense->atoms.length);
    if (!is_warming && tuned->agreement > 0) {
        agree(self);
    }
    const bool is_explained = explains_noise(self, find_residuals(self, is_warming)) && !is_warming;
    if (!is_explained) {
        dense->kernels->correlate(batch->codes, batch->residuals, self->count, &dense->atoms, dense->step);
        shrink(self, dense->step * lambda * unit_of(&self->damage));
        dense->kernels->synthesise(batch->signals, batch->codes, self->count, &dense->atoms);
    }
    if (is_explained || unclip_solver_finished(solver)) {
        finish(self);
        solver->done = schedule.iterations;
    }
    return 1;
}

static uint32_t cost(const unclip_solver *solver, uint32_t iterations)
{
    (void)solver;
    return 1 + iterations;
}

static void end_hop(unclip_solver *solver, const unclip_estimate *estimates)
{
    (void)estimates;
    dense_solver *self = (dense_solver *)solver;
    for (size_t channel = 0; channel < self->channels; channel++) {
        if (!self->solved[channel]) {
            memset(self->pasts[channel], 0, self->dense.atoms.count * sizeof(float));
        }
    }
    memset(self->solved, 0, sizeof self->solved);
}

static void reset(unclip_solver *solver)
{
    dense_solver *self = (dense_solver *)solver;
    memset(self->solved, 0, sizeof self->solved);
    end_hop(solver, NULL);
}

unclip_solver *unclip_dense_solver_new(unclip_arena *arena, const unclip_solver_config *config)
{
    static const unclip_solver_ops ops = {reset, cost, begin, iterate, end_hop};
    dense_solver *self = unclip_arena_take(arena, 1, sizeof *self);
    dense_solver built = {.solver = {.ops = &ops, .warm_weight = WARM_WEIGHT},
                          .dense = unclip_dense_new(arena, config->dictionary),
                          .damage = config->damage,
                          .tuned = unclip_dense_constants_for(config->damage.kind),
                          .framing = unclip_dictionary_framing(config->dictionary, config->rate_hz),
                          .channels = config->channels};
    const size_t length = built.dense.facts.frame;
    built.batch = unclip_batch_new(arena, &built.dense, UNCLIP_BATCH_FRAMES);
    built.trust = unclip_arena_floats(arena, length);
    built.taper = unclip_arena_floats(arena, length);
    built.energies = unclip_arena_floats(arena, built.dense.atoms.count);
    built.shared = unclip_arena_floats(arena, built.dense.atoms.count + 2);
    for (size_t channel = 0; channel < built.channels; channel++) {
        built.pasts[channel] = unclip_arena_floats(arena, built.dense.atoms.count);
    }
    unclip_frame *frame = &built.solver.frame;
    frame->size = built.framing.frame;
    float *ones = unclip_arena_floats(arena, frame->size);
    float **arrays[] = {&frame->lo,     &frame->hi,     &frame->measured, &frame->estimate,
                        &built.weights, &built.earlier, &built.to_mean,   &built.likeliest};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, frame->size);
    }
    if (!self) {
        return NULL;
    }
    for (size_t n = 0; n < length; n++) {
        const double sine = sin(M_PI * ((double)n + 0.5) / (double)length);
        built.trust[n] = (float)pow(sine, built.tuned->trust_power);
        built.taper[n] = (float)pow(sine, built.tuned->taper_power);
    }
    for (size_t n = 0; n < frame->size; n++) {
        ones[n] = 1;
    }
    built.solver.window = ones;
    built.solver.blend = built.weights;
    *self = built;
    return &self->solver;
}

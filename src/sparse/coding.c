/* The paper's Algorithms 1 and 2. Frames end at different times, so each has a slot in one batch, and hands
 * it on to the next frame when it is done. */
#include "coding.h"

#include "base/flush.h"
#include "base/heap_arena.h"

#include <math.h>
#include <stdlib.h>

#define FIRST_CODING_SIZE (offsetof(unclip_coding, context) + sizeof(void *))
#define LARGEST_CODE 1e12F

enum {
    SLOTS = 12 /* whole tiles for every instruction set's `correlate` */
};

typedef struct {
    size_t index;
    uint32_t iteration, stage_iteration;
    float lambda, pace;
} frame_progress;

typedef struct {
    unclip_coding_job job;
    unclip_batch batch;
    float *lo, *hi; /* the slots' sets, side by side */
    frame_progress slots[SLOTS];
    unclip_float_mode callers_mode;
} coder;

double unclip_l1_norm(const float *codes, size_t count)
{
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        sum += fabsf(codes[n]);
    }
    return sum;
}

static void take_buffers(coder *self, unclip_arena *arena)
{
    self->batch = unclip_batch_new(arena, self->job.dense, SLOTS);
    self->lo = unclip_arena_floats(arena, SLOTS * self->job.dense->atoms.length);
    self->hi = unclip_arena_floats(arena, SLOTS * self->job.dense->atoms.length);
}

/* Leaves P(D a) - D a in the slot's residuals. */
static double slot_cost(const coder *self, const unclip_batch *one, size_t index)
{
    const unclip_dense *dense = self->job.dense;
    const unclip_sets sets = unclip_measurement_sets(self->job.measurement, index);
    unclip_residuals(dense->kernels, one->residuals, one->signals, &sets, 1, dense->atoms.length);
    return unclip_half_energy(one->residuals, dense->atoms.length);
}

/* |D^T P(0)|_inf, the least lambda at which all codes are 0. It uses the slot as scratch. */
static float first_lambda(const coder *self, const unclip_batch *one, size_t index)
{
    const unclip_dense *dense = self->job.dense;
    memset(one->signals, 0, dense->atoms.length * sizeof(float));
    memset(one->codes, 0, dense->atoms.count * sizeof(float));
    slot_cost(self, one, index);
    dense->kernels->correlate(one->codes, one->residuals, 1, &dense->atoms, 1);
    float largest = 0;
    for (size_t n = 0; n < dense->atoms.count; n++) {
        largest = fabsf(one->codes[n]) > largest ? fabsf(one->codes[n]) : largest;
    }
    return largest;
}

static void copy_sets(const coder *self, size_t slot)
{
    const size_t length = self->job.dense->atoms.length;
    const unclip_sets sets = unclip_measurement_sets(self->job.measurement, self->slots[slot].index);
    memcpy(self->lo + slot * length, sets.lo, length * sizeof(float));
    memcpy(self->hi + slot * length, sets.hi, length * sizeof(float));
}

static void begin_frame(coder *self, size_t slot, size_t index)
{
    const unclip_coding_job *job = &self->job;
    const unclip_dense *dense = job->dense;
    const unclip_batch one = unclip_batch_from(&self->batch, dense, slot);
    const float lambda = job->coding->method == UNCLIP_CODING_ADAPTIVE ? first_lambda(self, &one, index)
                         : job->coding->method == UNCLIP_CODING_L1     ? (float)job->coding->lambda
                                                                       : 0;
    self->slots[slot] = (frame_progress){.index = index, .lambda = lambda};
    copy_sets(self, slot);
    memset(one.codes, 0, dense->atoms.count * sizeof(float));
    if (job->coding->resume) {
        memcpy(one.codes, job->codes + index * job->code_stride, dense->facts.atoms * sizeof(float));
    } else if (job->measurement->is_sign) {
        const unclip_sets sets = unclip_measurement_sets(job->measurement, index);
        for (size_t n = 0; n < dense->atoms.length; n++) {
            one.residuals[n] = (float)((sets.hi[n] > 0) - (sets.lo[n] < 0));
        }
        dense->kernels->correlate(one.codes, one.residuals, 1, &dense->atoms, 1);
    }
    unclip_dense_start(dense, &one, 1);
}

static void end_frame(const coder *self, size_t slot)
{
    const unclip_coding_job *job = &self->job;
    const unclip_dense_facts *facts = &job->dense->facts;
    const unclip_batch one = unclip_batch_from(&self->batch, job->dense, slot);
    const size_t index = self->slots[slot].index;
    if (job->codes) {
        memcpy(job->codes + index * job->code_stride, one.codes, facts->atoms * sizeof(float));
    }
    if (job->signals) {
        memcpy(job->signals + index * facts->frame, one.signals, facts->frame * sizeof(float));
    }
}

static void move_slot(coder *self, size_t slot, size_t from)
{
    const unclip_dense *dense = self->job.dense;
    const unclip_batch target = unclip_batch_from(&self->batch, dense, slot);
    const unclip_batch source = unclip_batch_from(&self->batch, dense, from);
    memmove(target.codes, source.codes, dense->atoms.count * sizeof(float));
    memmove(target.last_codes, source.last_codes, dense->atoms.count * sizeof(float));
    memmove(target.signals, source.signals, dense->atoms.length * sizeof(float));
    memmove(target.last_signals, source.last_signals, dense->atoms.length * sizeof(float));
    self->slots[slot] = self->slots[from];
    copy_sets(self, slot);
}

static bool has_settled(const unclip_batch *one, size_t count, double tolerance)
{
    float moved[UNCLIP_DENSE_MULTIPLE] = {0};
    float energy[UNCLIP_DENSE_MULTIPLE] = {0};
    for (size_t at = 0; at < count; at += UNCLIP_DENSE_MULTIPLE) {
        for (size_t n = 0; n < UNCLIP_DENSE_MULTIPLE; n++) {
            const float change = one->codes[at + n] - one->last_codes[at + n];
            moved[n] += change * change;
            energy[n] += one->codes[at + n] * one->codes[at + n];
        }
    }
    double excess = 0;
    for (size_t n = 0; n < UNCLIP_DENSE_MULTIPLE; n++) {
        excess += moved[n] - tolerance * tolerance * energy[n];
    }
    return excess <= 0;
}

/* Takes stock after an iteration. True if the frame is done. */
static bool review(coder *self, size_t slot)
{
    const unclip_coding *coding = self->job.coding;
    const size_t count = self->job.dense->atoms.count;
    const unclip_batch one = unclip_batch_from(&self->batch, self->job.dense, slot);
    frame_progress *progress = &self->slots[slot];
    progress->iteration++;
    progress->stage_iteration++;
    const bool adaptive = coding->method == UNCLIP_CODING_ADAPTIVE;
    const bool converged = adaptive && (progress->stage_iteration >= coding->stage_iterations ||
                                        has_settled(&one, count, coding->stage_tolerance));
    const bool may_stop = coding->target_cost > 0 && (converged || !adaptive);
    const double cost = may_stop || coding->observe ? slot_cost(self, &one, progress->index) : 0;
    const bool done = progress->iteration >= coding->iterations || (may_stop && cost <= coding->target_cost);
    if (coding->observe) {
        const unclip_coding_report report = {progress->index,
                                             progress->iteration,
                                             converged || done,
                                             progress->lambda,
                                             cost,
                                             unclip_l1_norm(one.codes, count)};
        unclip_flush_end(self->callers_mode);
        coding->observe(coding->context, &report);
        self->callers_mode = unclip_flush_begin();
    }
    if (converged) {
        *progress = (frame_progress){progress->index, progress->iteration, 0, progress->lambda / 2, 0};
    }
    return done;
}

static void iterate(coder *self, size_t used)
{
    const unclip_coding *coding = self->job.coding;
    const uint32_t sparsity = coding->sparsity ? coding->sparsity : self->job.dense->facts.sparsity;
    unclip_move moves[SLOTS];
    for (size_t slot = 0; slot < used; slot++) {
        moves[slot] =
            (unclip_move){coding->accelerated ? unclip_fista_momentum(&self->slots[slot].pace) : 0,
                          self->slots[slot].lambda, coding->method == UNCLIP_CODING_SPARSE ? sparsity : 0};
    }
    const unclip_sets sets = {self->lo, self->hi, unclip_measurement_sets(self->job.measurement, 0).rows};
    unclip_dense_iterate(self->job.dense, &self->batch, &sets, moves, used);
}

bool unclip_code_frames(const unclip_coding_job *job, size_t first, size_t end)
{
    coder self = {.job = *job};
    unclip_arena arena = {0};
    take_buffers(&self, &arena);
    if (!unclip_arena_allocate(&arena)) {
        return false;
    }
    take_buffers(&self, &arena);
    self.callers_mode = unclip_flush_begin();
    for (size_t next = first, used = 0; next < end || used > 0;) {
        while (next < end && used < SLOTS) {
            begin_frame(&self, used++, next++);
        }
        if (job->coding->iterations > 0) {
            iterate(&self, used);
        }
        for (size_t slot = used; slot-- > 0;) {
            if (job->coding->iterations == 0 || review(&self, slot)) {
                end_frame(&self, slot);
                move_slot(&self, slot, --used);
            }
        }
    }
    unclip_flush_end(self.callers_mode);
    free(arena.block);
    return true;
}

unclip_status unclip_coding_check(const unclip_dictionary *dictionary, const unclip_measurement *measurement,
                                  const unclip_coding *coding, const float *codes)
{
    if (!dictionary || !measurement || !coding || coding->size < FIRST_CODING_SIZE ||
        (unsigned)coding->method > UNCLIP_CODING_ADAPTIVE || (coding->resume && !codes) ||
        (coding->method == UNCLIP_CODING_ADAPTIVE && measurement->is_sign)) {
        return UNCLIP_ERR_ARGUMENT;
    }
    if (!unclip_dictionary_is_dense(dictionary)) {
        return UNCLIP_ERR_NOT_DENSE;
    }
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(dictionary);
    if (facts.frame != measurement->frame || coding->sparsity > facts.atoms) {
        return UNCLIP_ERR_SIZE;
    }
    bool sound = coding->lambda >= 0 && coding->lambda <= LARGEST_CODE && coding->target_cost >= 0 &&
                 coding->stage_tolerance >= 0 && coding->stage_tolerance <= 1 && coding->stage_iterations > 0;
    for (size_t n = 0; coding->resume && sound && n < measurement->count * facts.atoms; n++) {
        sound = fabsf(codes[n]) <= LARGEST_CODE;
    }
    return sound ? UNCLIP_OK : UNCLIP_ERR_RANGE;
}

unclip_status unclip_code(const unclip_dictionary *dictionary, const unclip_measurement *measurement,
                          const unclip_coding *coding, float *codes, float *signals)
{
    const unclip_status status = unclip_coding_check(dictionary, measurement, coding, codes);
    if (status != UNCLIP_OK) {
        return status;
    }
    unclip_arena arena = {0};
    unclip_dense_new(&arena, dictionary);
    if (!unclip_arena_allocate(&arena)) {
        return UNCLIP_ERR_NOMEM;
    }
    const unclip_dense dense = unclip_dense_new(&arena, dictionary);
    unclip_coding_job job = {&dense, measurement, coding, codes, dense.facts.atoms, NULL};
    job.signals = signals;
    const bool done = unclip_code_frames(&job, 0, measurement->count);
    free(arena.block);
    return done ? UNCLIP_OK : UNCLIP_ERR_NOMEM;
}

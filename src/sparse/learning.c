/* The paper's Algorithm 3. Each step is cut into tasks, by frames or by atoms, that write apart and whose
 * sums run in a fixed order. So the result does not depend on who runs them, or when. */
#include "base/flush.h"
#include "base/heap_arena.h"
#include "coding.h"
#include "dictionary/dense_file.h"
#include "dictionary/norm.h"

#include <math.h>
#include <stdlib.h>

#define FIRST_LEARNING_SIZE (offsetof(unclip_learning, context) + sizeof(void *))
#define TASK_FRAMES ((size_t)96)
#define TASK_ATOMS UNCLIP_DENSE_MULTIPLE

typedef struct {
    double cost, penalty;
    bool lacked_memory;
} frames_result;

typedef struct learner learner;
typedef void (*step)(learner *self, size_t first, size_t end);

struct learner {
    const unclip_measurement *measurement;
    const unclip_learning *learning;
    unclip_coding coding;
    unclip_dense dense;
    size_t frames; /* the measurement's count, padded */
    float *atoms;  /* the values of `dense` */
    float *codes;  /* A^T: [frames][atoms.count] */
    float *usage;  /* A: [atoms.count][frames] */
    float *gram;   /* A A^T */
    float *residuals, *descent;
    frames_result *results;
    float update_step; /* 1 / ||A||^2 */
    /* The step that is under way. */
    step current;
    size_t task_size, total;
};

static size_t task_count(size_t total, size_t task_size)
{
    return (total + task_size - 1) / task_size;
}

static void take_buffers(learner *self, unclip_arena *arena, const unclip_dictionary *start)
{
    self->atoms = (void *)arena->block; /* they come first */
    self->dense = unclip_dense_new(arena, start);
    const size_t count = self->dense.atoms.count;
    const size_t length = self->dense.atoms.length;
    self->codes = unclip_arena_floats(arena, self->frames * count);
    self->usage = unclip_arena_floats(arena, count * self->frames);
    self->gram = unclip_arena_floats(arena, count * count);
    self->residuals = unclip_arena_floats(arena, self->frames * length);
    self->descent = unclip_arena_floats(arena, count * length);
    self->results = unclip_arena_take(arena, task_count(self->frames, TASK_FRAMES), sizeof(frames_result));
}

static void run_task(void *job, size_t index)
{
    learner *self = job;
    const size_t first = index * self->task_size;
    const unclip_float_mode caller = unclip_flush_begin();
    self->current(self, first, first + self->task_size < self->total ? first + self->task_size : self->total);
    unclip_flush_end(caller);
}

static void run_step(learner *self, step current, size_t total, size_t task_size)
{
    self->current = current;
    self->total = total;
    self->task_size = task_size;
    const size_t count = task_count(total, task_size);
    if (self->learning->spread) {
        self->learning->spread(self->learning->context, run_task, self, count);
        return;
    }
    for (size_t index = 0; index < count; index++) {
        run_task(self, index);
    }
}

static void for_frames(learner *self, step current)
{
    run_step(self, current, self->measurement->count, TASK_FRAMES);
}

static void for_atoms(learner *self, step current)
{
    run_step(self, current, self->dense.atoms.count, TASK_ATOMS);
}

static void find_residuals(learner *self, size_t first, size_t end)
{
    const unclip_dense *dense = &self->dense;
    const size_t length = dense->atoms.length;
    float signal[UNCLIP_MAX_FRAME];
    for (size_t index = first; index < end; index++) {
        const unclip_sets sets = unclip_measurement_sets(self->measurement, index);
        dense->kernels->synthesise(signal, self->codes + index * dense->atoms.count, 1, &dense->atoms);
        unclip_residuals(dense->kernels, self->residuals + index * length, signal, &sets, 1, length);
    }
    self->results[first / TASK_FRAMES].cost =
        unclip_half_energy(self->residuals + first * length, (end - first) * length);
}

static void code_frames(learner *self, size_t first, size_t end)
{
    const size_t count = self->dense.atoms.count;
    const unclip_coding_job job = {&self->dense, self->measurement, &self->coding, self->codes, count, NULL};
    frames_result *result = &self->results[first / TASK_FRAMES];
    result->lacked_memory = !unclip_code_frames(&job, first, end);
    result->penalty = unclip_l1_norm(self->codes + first * count, (end - first) * count);
    for (size_t atom = 0; atom < count; atom++) {
        for (size_t index = first; index < end; index++) {
            self->usage[atom * self->frames + index] = self->codes[index * count + atom];
        }
    }
    find_residuals(self, first, end);
}

/* Products with A are syntheses whose codes are the atoms' usage, and so skip its zeros. */
static void find_gram_rows(learner *self, size_t first, size_t end)
{
    const size_t count = self->dense.atoms.count;
    self->dense.kernels->synthesise(self->gram + first * count, self->usage + first * self->frames,
                                    end - first, &(unclip_atoms){count, self->frames, self->codes});
}

static void update_atoms(learner *self, size_t first, size_t end)
{
    const size_t length = self->dense.atoms.length;
    self->dense.kernels->synthesise(self->descent + first * length, self->usage + first * self->frames,
                                    end - first, &(unclip_atoms){length, self->frames, self->residuals});
    for (size_t index = first; index < end; index++) {
        float *atom = self->atoms + index * length;
        for (size_t n = 0; n < length; n++) {
            atom[n] += self->update_step * self->descent[index * length + n];
        }
        const float scale = (float)(1 / fmax(sqrt(2 * unclip_half_energy(atom, length)), 1));
        for (size_t n = 0; n < length; n++) {
            atom[n] *= scale;
        }
    }
}

/* ||A||^2 = ||A A^T||. The matrix is scaled first, so that its square fits a float. */
static void find_update_step(learner *self, size_t first, size_t end)
{
    (void)first, (void)end;
    const size_t count = self->dense.atoms.count;
    float largest = 0;
    for (size_t atom = 0; atom < count; atom++) {
        largest = fmaxf(largest, self->gram[atom * count + atom]);
    }
    self->update_step = 0;
    if (largest > 0) {
        for (size_t n = 0; n < count * count; n++) {
            self->gram[n] /= largest;
        }
        const unclip_atoms gram = {count, count, self->gram};
        self->update_step = (float)(1 / (largest * sqrt(unclip_squared_norm(self->dense.kernels, &gram))));
    }
}

static void find_coding_step(learner *self, size_t first, size_t end)
{
    (void)first, (void)end;
    const double squared_norm = unclip_squared_norm(self->dense.kernels, &self->dense.atoms);
    self->dense.step = squared_norm > 0 ? 1 / (float)squared_norm : 0;
}

static frames_result summed_results(const learner *self)
{
    frames_result sum = {0};
    for (size_t n = 0; n < task_count(self->measurement->count, TASK_FRAMES); n++) {
        sum.cost += self->results[n].cost;
        sum.penalty += self->results[n].penalty;
        sum.lacked_memory |= self->results[n].lacked_memory;
    }
    return sum;
}

static unclip_status run_rounds(learner *self)
{
    const unclip_learning *learning = self->learning;
    for (uint32_t done = 0; done < learning->rounds; done++) {
        for_frames(self, code_frames);
        self->coding.resume = true;
        const frames_result coded = summed_results(self);
        if (coded.lacked_memory) {
            return UNCLIP_ERR_NOMEM;
        }
        for_atoms(self, find_gram_rows);
        run_step(self, find_update_step, 1, 1);
        for (uint32_t update = 0; update < learning->updates; update++) {
            for_atoms(self, update_atoms);
            for_frames(self, find_residuals);
        }
        run_step(self, find_coding_step, 1, 1);
        const unclip_learning_report report = {done + 1, coded.cost, summed_results(self).cost,
                                               coded.penalty};
        if (learning->observe && learning->observe(learning->context, &report)) {
            break;
        }
    }
    return UNCLIP_OK;
}

static void hand_over(const learner *self, float *codes, float *signals)
{
    const unclip_dense *dense = &self->dense;
    float signal[UNCLIP_MAX_FRAME];
    const unclip_float_mode caller = unclip_flush_begin();
    for (size_t index = 0; index < self->measurement->count; index++) {
        const float *own = self->codes + index * dense->atoms.count;
        if (codes) {
            memcpy(codes + index * dense->facts.atoms, own, dense->facts.atoms * sizeof(float));
        }
        if (signals) {
            dense->kernels->synthesise(signal, own, 1, &dense->atoms);
            memcpy(signals + index * dense->facts.frame, signal, dense->facts.frame * sizeof(float));
        }
    }
    unclip_flush_end(caller);
}

unclip_status unclip_learn(unclip_dictionary **out, const unclip_dictionary *start,
                           const unclip_measurement *measurement, const unclip_coding *coding,
                           const unclip_learning *learning, float *codes, float *signals)
{
    if (out) {
        *out = NULL;
    }
    unclip_status status = unclip_coding_check(start, measurement, coding, codes);
    if (status != UNCLIP_OK) {
        return status;
    }
    if (!out || !learning || learning->size < FIRST_LEARNING_SIZE ||
        coding->method == UNCLIP_CODING_ADAPTIVE) {
        return UNCLIP_ERR_ARGUMENT;
    }
    if (learning->rate_hz && (learning->rate_hz < UNCLIP_MIN_RATE || learning->rate_hz > UNCLIP_MAX_RATE)) {
        return UNCLIP_ERR_RATE;
    }
    learner self = {.measurement = measurement,
                    .learning = learning,
                    .coding = *coding,
                    .frames = unclip_dense_padded(measurement->count)};
    unclip_arena arena = {0};
    take_buffers(&self, &arena, start);
    if (!unclip_arena_allocate(&arena)) {
        return UNCLIP_ERR_NOMEM;
    }
    take_buffers(&self, &arena, start);
    unclip_dense_facts facts = self.dense.facts;
    for (size_t index = 0; coding->resume && index < measurement->count; index++) {
        memcpy(self.codes + index * self.dense.atoms.count, codes + index * facts.atoms,
               facts.atoms * sizeof(float));
    }
    status = run_rounds(&self);
    facts.rate_hz = learning->rate_hz;
    facts.sparsity = coding->sparsity ? coding->sparsity : facts.sparsity;
    if (status == UNCLIP_OK) {
        status = unclip_dense_encode(out, &facts, self.atoms, self.dense.atoms.length);
    }
    if (status == UNCLIP_OK) {
        hand_over(&self, codes, signals);
    }
    free(arena.block);
    return status;
}

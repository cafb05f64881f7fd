/* The solver for clipping. Consistent ISTA on one frame: transform, shrink as the networks say, transform
 * back, and project onto the windowed boxes. */
#include "dictionary/windows.h"
#include "shrinkage_net.h"
#include "solve/fourier.h"
#include "window_net.h"

#include <math.h>

enum {
    BEGIN_COST = 12,
    STAGE_COST = 6
};

typedef struct {
    unclip_fourier fourier;
    unclip_model model;
    unclip_windows windows;
    unclip_shrinkage_net net;
    float *added_power, *arranged;
    bool *is_pinned;
    uint32_t first_stage, stages; /* of the schedule in hand */
    uint32_t stage;
} learned;

static uint32_t cost(const unclip_solver *solver, uint32_t iterations)
{
    const uint32_t stages = ((const learned *)solver)->model.shape.stages;
    return BEGIN_COST + STAGE_COST * (iterations < stages ? iterations : stages) + iterations;
}

/* A few short gaps need far less work than a frame that is mostly gaps. */
static void choose_schedule(learned *self, const unclip_job *job, const unclip_estimate *estimates)
{
    const unclip_shape *shape = &self->model.shape;
    size_t damaged = 0;
    for (size_t n = 0; n < job->channels; n++) {
        damaged += unclip_estimate_damaged(&estimates[job->first + n]);
    }
    const bool is_light = shape->light_stages > 0 && damaged <= shape->light_limit * job->channels;
    self->first_stage = is_light ? shape->stages : 0;
    self->stages = is_light ? shape->light_stages : shape->stages;
    uint32_t *iterations = &self->fourier.solver.schedule.iterations;
    *iterations = (*iterations * self->stages + shape->stages - 1) / shape->stages;
}

static uint32_t begin(unclip_solver *solver, const unclip_job *job, const unclip_estimate *estimates)
{
    learned *self = (learned *)solver;
    choose_schedule(self, job, estimates);
    const unclip_fourier *fourier = &self->fourier;
    const unclip_frame *frame = &solver->frame;
    unclip_spectrum_history_recall(&fourier->history, job->first, job->gains, frame);
    const unclip_window_choice choice =
        unclip_window_net_run(&self->model, fourier->kernels, frame, fourier->spectra);
    unclip_windows_bend(&self->windows, choice.bend);
    unclip_fourier_window(fourier);
    if (frame->channels == 2) {
        unclip_fourier_analyse(fourier, fourier->spectra, frame->estimate);
        unclip_window_net_axis(&choice, fourier->kernels, frame, fourier->power, fourier->axis);
    }
    const unclip_parts measured = unclip_fourier_analyse(fourier, fourier->measured_spectra, frame->measured);
    unclip_shrinkage_net_begin(&self->net, frame, &measured, choice.summary);
    memcpy(fourier->previous, frame->estimate, frame->channels * frame->size * sizeof(float));
    fourier->kernels->mark_pinned(self->is_pinned, frame->estimate, frame->lo, frame->hi,
                                  frame->channels * frame->size);
    self->stage = UINT32_MAX;
    return BEGIN_COST;
}

static void begin_stage(const learned *self)
{
    const unclip_fourier *fourier = &self->fourier;
    const unclip_frame *frame = &fourier->solver.frame;
    const unclip_parts now = unclip_fourier_analyse(fourier, fourier->spectra, frame->estimate);
    float *added_spectra = fourier->fresh;
    fourier->kernels->mix(added_spectra, fourier->spectra, fourier->measured_spectra, -1,
                          frame->channels * frame->size);
    const unclip_parts added = unclip_fourier_power(fourier, self->added_power, added_spectra);
    unclip_shrinkage_net_stage(&self->net, &self->model.stages[self->first_stage + self->stage], self->stage,
                               self->stage + 1 == self->stages, &now, &added);
    fourier->kernels->arrange(&fourier->fft, self->arranged, frame->channels, fourier->axis,
                              self->net.weights);
}

static uint32_t iterate(unclip_solver *solver)
{
    learned *self = (learned *)solver;
    const unclip_fourier *fourier = &self->fourier;
    const unclip_frame *frame = &solver->frame;
    const unclip_shape *shape = &self->model.shape;
    const unclip_schedule schedule = solver->schedule;
    solver->done++;
    /* Any count ends on the last trained step. */
    const uint32_t trained =
        (solver->done * self->stages * shape->stage_iterations - 1) / schedule.iterations;
    const unclip_step step = self->model.steps[self->first_stage * shape->stage_iterations + trained];
    const float bend = powf(schedule.bend, -2 * (float)solver->done / (float)schedule.iterations);
    const bool new_stage = self->stage != trained / shape->stage_iterations;

    if (new_stage) {
        self->stage = trained / shape->stage_iterations;
        begin_stage(self);
    }
    const unclip_iteration iteration = {
        frame->channels, frame->estimate,  fourier->previous, frame->lo,     frame->hi,  self->is_pinned,
        self->arranged,  fourier->spectra, step.scale * bend, step.momentum, step.stride};
    fourier->kernels->iterate(&fourier->fft, &iteration);
    return new_stage ? 1 + STAGE_COST : 1;
}

unclip_solver *unclip_learned_new(unclip_arena *arena, const unclip_solver_config *config)
{
    static const unclip_solver_ops ops = {unclip_fourier_reset, cost, begin, iterate, unclip_fourier_end_hop};
    learned measured;
    learned *built = unclip_arena_take(arena, 1, sizeof *built);
    learned *self = built ? built : &measured;
    unclip_model_init(&self->model, arena, config->dictionary, config->rate_hz);
    const size_t size = self->model.shape.frame;
    const size_t channels = config->channels;
    unclip_fourier_init(&self->fourier, arena, &self->model, channels);
    unclip_windows_init(&self->windows, arena, &self->model);
    unclip_shrinkage_net_init(&self->net, arena, &self->model, unclip_kernels_chosen(), channels);
    self->added_power = unclip_power_new(arena, channels, size / 2);
    self->arranged = unclip_arena_floats(arena, unclip_shrinkage_arrays(channels) * size / 2);
    self->is_pinned = unclip_arena_take(arena, channels * size / UNCLIP_MOST_LANES, sizeof(bool));
    self->fourier.steady_window = self->windows.base;
    self->fourier.solver.window = self->windows.bent;
    self->fourier.solver.blend = self->windows.bent_blend;
    self->fourier.solver.ops = &ops;
    return (unclip_solver *)built;
}

#include "learned.h"

#include "solve/formula/formula.h"
#include "window_net.h"

#include <math.h>

enum {
    BEGIN_COST = 12,
    STAGE_COST = 6
};

void unclip_solver_init(unclip_solver *solver, unclip_arena *arena, const unclip_model *model,
                        const unclip_kernels *kernels, size_t channels)
{
    const size_t size = model->shape.frame;
    *solver = (unclip_solver){.model = model, .frame = {.size = size}};
    unclip_frame *frame = &solver->frame;
    solver->kernels = unclip_fft_init(&solver->fft, arena, size, kernels);
    unclip_windows_init(&solver->windows, arena, model);
    unclip_shrinkage_net_init(&solver->net, arena, model, kernels, channels);
    float **arrays[] = {&frame->lo,     &frame->hi,        &frame->measured,         &frame->estimate,
                        &solver->fresh, &solver->previous, &solver->measured_spectra};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, channels * size + UNCLIP_ARRAY_GAP);
    }
    solver->spectra = unclip_arena_floats(arena, 2 * size); /* also the choice's scratch */
    for (size_t past = 0; past < UNCLIP_PASTS; past++) {
        frame->past[past] = unclip_power_new(arena, channels, size / 2);
    }
    solver->power = unclip_power_new(arena, channels, size / 2);
    solver->added_power = unclip_power_new(arena, channels, size / 2);
    solver->axis = unclip_arena_floats(arena, channels == 2 ? 3 * size / 2 : 0);
    solver->arranged = unclip_arena_floats(arena, unclip_shrinkage_arrays(channels) * size / 2);
    solver->is_pinned = unclip_arena_take(arena, channels * size / UNCLIP_MOST_LANES, sizeof(bool));
}

uint32_t unclip_solver_cost(const unclip_solver *solver, uint32_t iterations)
{
    if (solver->light) {
        return 1 + iterations;
    }
    const unclip_model *model = solver->model;
    const uint32_t stages = iterations < model->shape.stages ? iterations : model->shape.stages;
    return BEGIN_COST + STAGE_COST * stages + iterations;
}

static unclip_parts power_of(const unclip_solver *solver, float *power, const float *spectra)
{
    const unclip_parts parts = {solver->frame.channels, solver->frame.size / 2, power, solver->axis};
    solver->kernels->power(power, spectra, parts.channels, parts.bins);
    return parts;
}

unclip_parts unclip_solver_analyse(const unclip_solver *solver, float *spectra, const float *samples)
{
    const size_t size = solver->frame.size;
    for (size_t channel = 0; channel < solver->frame.channels; channel++) {
        solver->kernels->forward(&solver->fft, samples + channel * size, spectra + channel * size);
    }
    return power_of(solver, solver->power, spectra);
}

void unclip_solver_window(const unclip_solver *solver)
{
    const unclip_frame *frame = &solver->frame;
    float *arrays[] = {frame->lo, frame->hi, frame->measured, frame->estimate};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays * frame->channels; n++) {
        float *samples = arrays[n / frame->channels] + n % frame->channels * frame->size;
        solver->kernels->multiply(samples, samples, solver->windows.bent, frame->size);
    }
}

uint32_t unclip_solver_begin(unclip_solver *solver, unclip_schedule schedule)
{
    if (solver->light) {
        return unclip_light_begin(solver, schedule);
    }
    const unclip_frame *frame = &solver->frame;
    const unclip_window_choice choice =
        unclip_window_net_run(solver->model, solver->kernels, frame, solver->spectra);
    unclip_windows_bend(&solver->windows, choice.bend);
    unclip_solver_window(solver);
    if (frame->channels == 2) {
        unclip_solver_analyse(solver, solver->spectra, frame->estimate);
        unclip_window_net_axis(&choice, frame, solver->power, solver->axis);
    }
    const unclip_parts measured = unclip_solver_analyse(solver, solver->measured_spectra, frame->measured);
    unclip_shrinkage_net_begin(&solver->net, frame, &measured, choice.summary);
    memcpy(solver->previous, frame->estimate, frame->channels * frame->size * sizeof(float));
    unclip_mark_pinned(solver->is_pinned, frame->estimate, frame->lo, frame->hi,
                       frame->channels * frame->size);
    solver->schedule = schedule;
    solver->done = 0;
    solver->stage = UINT32_MAX;
    return BEGIN_COST;
}

static void begin_stage(const unclip_solver *solver)
{
    const unclip_parts now = unclip_solver_analyse(solver, solver->spectra, solver->frame.estimate);
    float *added_spectra = solver->fresh;
    solver->kernels->mix(added_spectra, solver->spectra, solver->measured_spectra, -1,
                         solver->frame.channels * solver->frame.size);
    const unclip_parts added = power_of(solver, solver->added_power, added_spectra);
    unclip_shrinkage_net_stage(&solver->net, solver->stage, &now, &added);
    solver->kernels->arrange(&solver->fft, solver->arranged, solver->frame.channels, solver->axis,
                             solver->net.weights);
}

uint32_t unclip_solver_iterate(unclip_solver *solver)
{
    if (solver->light) {
        return unclip_light_iterate(solver);
    }
    const unclip_frame *frame = &solver->frame;
    const unclip_shape *shape = &solver->model->shape;
    const unclip_schedule schedule = solver->schedule;
    solver->done++;
    /* Any count ends on the last trained step. */
    const uint32_t trained =
        (solver->done * shape->stages * shape->stage_iterations - 1) / schedule.iterations;
    const unclip_step step = solver->model->steps[trained];
    const float bend = powf(schedule.bend, -2 * (float)solver->done / (float)schedule.iterations);
    const bool new_stage = solver->stage != trained / shape->stage_iterations;

    if (new_stage) {
        solver->stage = trained / shape->stage_iterations;
        begin_stage(solver);
    }
    const unclip_iteration iteration = {
        frame->channels,  frame->estimate, solver->previous,  frame->lo,     frame->hi,  solver->is_pinned,
        solver->arranged, solver->spectra, step.scale * bend, step.momentum, step.stride};
    solver->kernels->iterate(&solver->fft, &iteration);
    return new_stage ? 1 + STAGE_COST : 1;
}

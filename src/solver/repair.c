#include "repair.h"

#include "backward.h"
#include "flush.h"

#include <math.h>

struct unclip_repair {
    unclip_model model;
    unclip_detector *detectors[UNCLIP_GROUP_CHANNELS];
    unclip_solver solver;
    unclip_pass forward;
    unclip_backward backward;
};

unclip_repair *unclip_repair_new(unclip_arena *arena, const unclip_repair_config *config)
{
    unclip_repair measured = {0};
    unclip_repair *built = unclip_arena_take(arena, 1, sizeof *built);
    unclip_repair *repair = built ? built : &measured;
    unclip_model_init(&repair->model, arena, config->dictionary, config->rate_hz);
    const unclip_shape *shape = &repair->model.shape;
    for (size_t channel = 0; channel < config->channels; channel++) {
        repair->detectors[channel] =
            unclip_detector_new(arena, config->rate_hz, shape->frame, shape->hop, config->input_step);
    }
    unclip_solver *solver = config->detect_only ? NULL : &repair->solver;
    if (solver) {
        unclip_solver_init(solver, arena, &repair->model, unclip_kernels_chosen(), config->channels);
    }
    unclip_pass_init(&repair->forward, arena, &repair->model, solver, config->channels);
    if (shape->backward_block) {
        unclip_backward_init(&repair->backward, arena, &repair->model, solver, config->channels);
    }
    return built;
}

void unclip_repair_reset(unclip_repair *repair)
{
    for (size_t channel = 0; channel < repair->forward.channels; channel++) {
        unclip_detector_reset(repair->detectors[channel]);
    }
    unclip_pass_reset(&repair->forward);
    if (repair->model.shape.backward_block) {
        unclip_backward_reset(&repair->backward);
    }
}

/* The networks spare strong partials far more than lambda alone would. So it takes a steeper rise to reach
 * the point, at a lambda of 1, where nothing survives. */
static float bend_for(float lambda)
{
    const float ratio = lambda / UNCLIP_DEFAULT_LAMBDA;
    return ratio > 1 ? ratio * sqrtf(ratio) : ratio;
}

void unclip_repair_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                        uint32_t most_iterations)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_boxes boxes[UNCLIP_GROUP_CHANNELS] = {{0}};
    for (size_t channel = 0; channel < repair->forward.channels; channel++) {
        unclip_detector_push(repair->detectors[channel], hop[channel], settings);
        boxes[channel] = unclip_detector_boxes(repair->detectors[channel]);
    }
    const uint32_t iterations = (uint32_t)settings->value[UNCLIP_ITERATIONS];
    const unclip_pass_options options = {
        .schedule = {iterations < most_iterations ? iterations : most_iterations,
                     bend_for(settings->value[UNCLIP_LAMBDA])},
        .most_lift = powf(10, settings->value[UNCLIP_MAX_LIFT] / 20),
        .link = settings->value[UNCLIP_LINK] != 0};
    unclip_pass_begin(&repair->forward, boxes, options);
    unclip_flush_end(caller);
}

void unclip_repair_solve(unclip_repair *repair, float share)
{
    if (repair->forward.jobs_done < repair->forward.job_count) {
        const unclip_float_mode caller = unclip_flush_begin();
        unclip_pass_solve(&repair->forward, share);
        unclip_flush_end(caller);
    }
}

void unclip_repair_pull(unclip_repair *repair, float *const *corrections, unclip_hop_report *reports)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_pass_play(&repair->forward, corrections);
    for (size_t channel = 0; channel < repair->forward.channels; channel++) {
        reports[channel] = (unclip_hop_report){
            unclip_track_damaged(&repair->forward.tracks[channel], repair->model.shape.hop),
            unclip_detector_state(repair->detectors[channel])};
    }
    if (repair->model.shape.backward_block) {
        unclip_backward_exchange(&repair->backward, &repair->forward, corrections, reports);
    }
    unclip_flush_end(caller);
}

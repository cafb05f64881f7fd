#include "batch_pass.h"

void unclip_batch_pass_init(unclip_batch_pass *pass, unclip_arena *arena, const unclip_repair_config *config)
{
    static const float warm_weight = 1e-3F;
    *pass = (unclip_batch_pass){.channels = config->channels};
    unclip_batch_solver_init(&pass->solver, arena, config->dictionary, &config->damage);
    const unclip_geometry geometry = pass->solver.geometry;
    pass->outline = (unclip_model){.shape = {.frame = geometry.frame,
                                             .hop = geometry.hop,
                                             .lookahead = geometry.lookahead,
                                             .fade = UNCLIP_BATCH_FADE},
                                   .warm_weight = &warm_weight};
    pass->ones = unclip_arena_floats(arena, geometry.frame);
    for (size_t n = 0; pass->ones && n < geometry.frame; n++) {
        pass->ones[n] = 1;
    }
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate_init(&pass->estimates[channel], arena, &pass->outline);
        pass->pasts[channel] = unclip_arena_floats(arena, pass->solver.dense.atoms.count);
    }
}

static void forget_past(const unclip_batch_pass *pass, size_t channel)
{
    memset(pass->pasts[channel], 0, pass->solver.dense.atoms.count * sizeof(float));
}

void unclip_batch_pass_reset(unclip_batch_pass *pass)
{
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate_reset(&pass->estimates[channel]);
        forget_past(pass, channel);
    }
    pass->job_count = pass->jobs_done = 0;
    pass->solving = false;
}

void unclip_batch_pass_begin(unclip_batch_pass *pass, const unclip_boxes *boxes, unclip_pass_options options)
{
    pass->options = options;
    pass->job_count = pass->jobs_done = 0;
    pass->solving = false;
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate *estimate = &pass->estimates[channel];
        unclip_estimate_advance(estimate, boxes[channel]);
        if (options.schedule.iterations > 0 && unclip_estimate_is_damaged(estimate)) {
            pass->jobs[pass->job_count++] = channel;
        } else {
            forget_past(pass, channel);
        }
    }
}

static void step(unclip_batch_pass *pass)
{
    unclip_batch_solver *solver = &pass->solver;
    const size_t channel = pass->jobs[pass->jobs_done];
    unclip_estimate *estimate = &pass->estimates[channel];
    const float gain = 1 / fmaxf(estimate->boxes.scale, UNCLIP_SMALLEST_SCALE);
    if (!pass->solving) {
        unclip_estimate_pose(estimate, &solver->frame, 0, gain);
        unclip_batch_solver_begin(solver, estimate->weights, pass->pasts[channel], pass->options.schedule);
        pass->solving = true;
    } else if (unclip_batch_solver_iterate(solver)) {
        const unclip_windows windows = {.bent = pass->ones, .bent_blend = solver->weights};
        unclip_estimate_blend(estimate, &solver->frame, 0, gain, &windows);
        pass->solving = false;
        pass->jobs_done++;
    }
}

static float jobs_behind(const unclip_batch_pass *pass)
{
    const float part =
        pass->solving ? (float)pass->solver.done / (float)pass->options.schedule.iterations : 0;
    return (float)pass->jobs_done + part;
}

void unclip_batch_pass_solve(unclip_batch_pass *pass, float share)
{
    while (pass->jobs_done < pass->job_count &&
           (share >= 1 || jobs_behind(pass) < share * (float)pass->job_count)) {
        step(pass);
    }
}

void unclip_batch_pass_play(unclip_batch_pass *pass, float *const *corrections)
{
    unclip_batch_pass_solve(pass, 1);
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate_play(&pass->estimates[channel], pass->options.most_lift, corrections[channel]);
    }
}

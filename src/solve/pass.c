#include "pass.h"

#include <math.h>

/* The lowest level that is scaled up to 1: -140 dBFS. */
#define SMALLEST_SCALE 1e-7F

unclip_pass *unclip_pass_new(unclip_arena *arena, const unclip_solver_config *config)
{
    unclip_pass *pass = unclip_arena_take(arena, 1, sizeof *pass);
    unclip_pass built = {.channels = config->channels, .solver = unclip_solver_new(arena, config)};
    for (size_t channel = 0; channel < built.channels; channel++) {
        unclip_estimate_init(&built.estimates[channel], arena,
                             unclip_dictionary_framing(config->dictionary, config->rate_hz));
    }
    return pass ? memcpy(pass, &built, sizeof built) : NULL;
}

static void drop_jobs(unclip_pass *pass)
{
    pass->job_count = pass->jobs_done = 0;
    pass->solving = false;
    pass->cost_spent = 0;
}

void unclip_pass_reset(unclip_pass *pass)
{
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate_reset(&pass->estimates[channel]);
    }
    pass->solver->ops->reset(pass->solver);
    drop_jobs(pass);
}

void unclip_pass_begin(unclip_pass *pass, const unclip_boxes *boxes, unclip_pass_options options)
{
    const bool linked = options.link && pass->solver->links;
    pass->options = options;
    drop_jobs(pass);
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate *estimate = &pass->estimates[channel];
        unclip_estimate_advance(estimate, boxes[channel]);
        const bool covered = linked && pass->job_count > 0;
        if (options.schedule.iterations > 0 && !covered && unclip_estimate_damaged(estimate) > 0) {
            pass->jobs[pass->job_count++] =
                (unclip_job){.first = linked ? 0 : channel, .channels = linked ? pass->channels : 1};
        }
    }
}

/* A channel that does not clip goes by its partner's level, as far as it stays under that. */
static float scale_of(const unclip_pass *pass, size_t channel)
{
    const unclip_estimate *estimate = &pass->estimates[channel];
    if (estimate->boxes.scale > 0) {
        return estimate->boxes.scale;
    }
    return fmaxf(pass->estimates[pass->channels - 1 - channel].boxes.scale, unclip_estimate_peak(estimate));
}

static void begin_job(unclip_pass *pass, unclip_job *job)
{
    unclip_solver *solver = pass->solver;
    solver->frame.channels = job->channels;
    solver->schedule = pass->options.schedule;
    solver->done = 0;
    for (size_t n = 0; n < job->channels; n++) {
        job->gains[n] = 1 / fmaxf(scale_of(pass, job->first + n), SMALLEST_SCALE);
        unclip_estimate_pose(&pass->estimates[job->first + n], solver->warm_weight, &solver->frame, n,
                             job->gains[n]);
    }
    pass->cost_spent += solver->ops->begin(solver, job, pass->estimates);
    pass->solving = true;
}

static void step(unclip_pass *pass)
{
    unclip_solver *solver = pass->solver;
    unclip_job *job = &pass->jobs[pass->jobs_done];
    if (!pass->solving) {
        begin_job(pass, job);
        return;
    }
    pass->cost_spent += solver->ops->iterate(solver);
    if (unclip_solver_finished(solver)) {
        for (size_t n = 0; n < job->channels; n++) {
            unclip_estimate_blend(&pass->estimates[job->first + n], &solver->frame, n, job->gains[n],
                                  solver->window, solver->blend);
        }
        pass->solving = false;
        pass->jobs_done++;
    }
}

void unclip_pass_solve(unclip_pass *pass, float share)
{
    const float cost =
        (float)(pass->job_count * pass->solver->ops->cost(pass->solver, pass->options.schedule.iterations));
    while (pass->jobs_done < pass->job_count && (share >= 1 || (float)pass->cost_spent < share * cost)) {
        step(pass);
    }
}

void unclip_pass_play(unclip_pass *pass, float *const *corrections)
{
    unclip_pass_solve(pass, 1);
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate_play(&pass->estimates[channel], pass->options.most_lift, corrections[channel]);
    }
    pass->solver->ops->end_hop(pass->solver, pass->estimates);
}

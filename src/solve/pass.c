#include "pass.h"

#include <math.h>

void unclip_pass_init(unclip_pass *pass, unclip_arena *arena, const unclip_model *model,
                      unclip_solver *solver, size_t channels)
{
    *pass = (unclip_pass){.channels = channels, .solver = solver};
    for (size_t channel = 0; channel < channels; channel++) {
        unclip_estimate_init(&pass->estimates[channel], arena, model);
    }
    if (solver) {
        unclip_spectrum_history_init(&pass->past, arena, model, solver->kernels, channels);
        unclip_coherence_init(&pass->coherence, arena, model);
    }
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
    if (pass->solver) {
        unclip_spectrum_history_reset(&pass->past);
        unclip_coherence_reset(&pass->coherence);
    }
    drop_jobs(pass);
}

void unclip_pass_begin(unclip_pass *pass, const unclip_boxes *boxes, unclip_pass_options options)
{
    options.link &= pass->coherence.is_related;
    pass->options = options;
    drop_jobs(pass);
    for (size_t channel = 0; channel < pass->channels; channel++) {
        unclip_estimate *estimate = &pass->estimates[channel];
        unclip_estimate_advance(estimate, boxes[channel]);
        const bool covered = options.link && pass->job_count > 0;
        if (pass->solver && options.schedule.iterations > 0 && !covered &&
            unclip_estimate_is_damaged(estimate)) {
            pass->jobs[pass->job_count++] =
                options.link ? (unclip_job){0, pass->channels} : (unclip_job){channel, 1};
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

static void begin_job(unclip_pass *pass, unclip_job job)
{
    unclip_frame *frame = &pass->solver->frame;
    frame->channels = job.channels;
    for (size_t n = 0; n < job.channels; n++) {
        pass->gains[n] = 1 / fmaxf(scale_of(pass, job.first + n), UNCLIP_SMALLEST_SCALE);
        unclip_estimate_pose(&pass->estimates[job.first + n], frame, n, pass->gains[n]);
    }
    unclip_spectrum_history_recall(&pass->past, job.first, pass->gains, frame);
    pass->cost_spent += unclip_solver_begin(pass->solver, pass->options.schedule);
    pass->solving = true;
}

static void step(unclip_pass *pass)
{
    const unclip_job job = pass->jobs[pass->jobs_done];
    if (!pass->solving) {
        begin_job(pass, job);
        return;
    }
    pass->cost_spent += unclip_solver_iterate(pass->solver);
    if (unclip_solver_finished(pass->solver)) {
        for (size_t n = 0; n < job.channels; n++) {
            unclip_estimate_blend(&pass->estimates[job.first + n], &pass->solver->frame, n, pass->gains[n],
                                  &pass->solver->windows);
        }
        pass->solving = false;
        pass->jobs_done++;
    }
}

void unclip_pass_solve(unclip_pass *pass, float share)
{
    if (!pass->solver) {
        return;
    }
    const float cost =
        (float)(pass->job_count * unclip_solver_cost(pass->solver, pass->options.schedule.iterations));
    while (pass->jobs_done < pass->job_count && (share >= 1 || (float)pass->cost_spent < share * cost)) {
        step(pass);
    }
}

void unclip_pass_play(unclip_pass *pass, float *const *corrections)
{
    const unclip_solver *solver = pass->solver;
    unclip_pass_solve(pass, 1);
    for (size_t channel = 0; channel < pass->channels; channel++) {
        const unclip_estimate *estimate = &pass->estimates[channel];
        if (!solver) {
            memset(corrections[channel], 0, estimate->model->shape.hop * sizeof(float));
            continue;
        }
        unclip_estimate_play(estimate, pass->options.most_lift, corrections[channel]);
        unclip_estimate_windowed(estimate, solver->windows.base, solver->fresh);
        solver->kernels->forward(&solver->fft, solver->fresh, solver->spectra + channel * solver->frame.size);
    }
    if (solver) {
        unclip_spectrum_history_add(&pass->past, solver->spectra);
    }
    if (solver && pass->channels == 2) {
        unclip_coherence_add(&pass->coherence, solver->spectra);
    }
}

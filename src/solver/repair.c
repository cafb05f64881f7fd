#include "repair.h"

#include "flush.h"
#include "past.h"
#include "solver.h"
#include "track.h"

#include <math.h>

/* The lowest clip level that is scaled up to 1: -140 dBFS. */
#define SMALLEST_SCALE 1e-7F

/* A frame to solve: a linked pair, or one channel. */
typedef struct {
    size_t first, channels;
} job;

struct unclip_repair {
    size_t channels;
    bool detect_only;
    unclip_model model;
    unclip_detector *detectors[UNCLIP_GROUP_CHANNELS];
    unclip_track tracks[UNCLIP_GROUP_CHANNELS];
    unclip_past past;
    unclip_solver solver;

    /* The hop in hand. */
    unclip_schedule schedule;
    float most_lift;
    job jobs[UNCLIP_GROUP_CHANNELS];
    size_t job_count, jobs_done;
    bool solving;
    float gains[UNCLIP_GROUP_CHANNELS];
    uint32_t cost_spent;
};

unclip_repair *unclip_repair_new(unclip_arena *arena, const unclip_repair_config *config)
{
    unclip_repair measured = {0};
    unclip_repair *built = unclip_arena_take(arena, 1, sizeof *built);
    unclip_repair *repair = built ? built : &measured;
    repair->channels = config->channels;
    repair->detect_only = config->detect_only;
    unclip_model_init(&repair->model, arena, config->dictionary, config->rate_hz);
    const unclip_shape *shape = &repair->model.shape;
    for (size_t channel = 0; channel < config->channels; channel++) {
        repair->detectors[channel] =
            unclip_detector_new(arena, config->rate_hz, shape->frame, shape->hop, config->input_step);
        unclip_track_init(&repair->tracks[channel], arena, &repair->model);
    }
    if (!config->detect_only) {
        unclip_past_init(&repair->past, arena, &repair->model, config->channels);
        unclip_solver_init(&repair->solver, arena, &repair->model, unclip_kernels_chosen(), config->channels);
    }
    return built;
}

void unclip_repair_reset(unclip_repair *repair)
{
    for (size_t channel = 0; channel < repair->channels; channel++) {
        unclip_detector_reset(repair->detectors[channel]);
        unclip_track_reset(&repair->tracks[channel]);
    }
    if (!repair->detect_only) {
        unclip_past_reset(&repair->past);
    }
    repair->job_count = repair->jobs_done = 0;
    repair->solving = false;
}

static void plan_jobs(unclip_repair *repair, bool link)
{
    for (size_t channel = 0; channel < repair->channels; channel++) {
        if (unclip_track_damaged(&repair->tracks[channel], repair->model.shape.lookahead)) {
            repair->jobs[repair->job_count++] = link ? (job){0, repair->channels} : (job){channel, 1};
            if (link) {
                return;
            }
        }
    }
}

/* The networks spare strong partials far more than lambda alone would. So it takes a steeper rise to reach
 * the point, at a lambda of 1, where nothing survives. */
static float bend_for(float lambda)
{
    const float ratio = lambda / UNCLIP_DEFAULT_LAMBDA;
    return ratio > 1 ? ratio * ratio : ratio;
}

void unclip_repair_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                        uint32_t most_iterations)
{
    const unclip_float_mode caller = unclip_flush_begin();
    for (size_t channel = 0; channel < repair->channels; channel++) {
        unclip_detector_push(repair->detectors[channel], hop[channel], settings);
        unclip_track_advance(&repair->tracks[channel], unclip_detector_boxes(repair->detectors[channel]));
    }
    const uint32_t iterations = (uint32_t)settings->value[UNCLIP_ITERATIONS];
    repair->schedule = (unclip_schedule){iterations < most_iterations ? iterations : most_iterations,
                                         bend_for(settings->value[UNCLIP_LAMBDA])};
    repair->most_lift = powf(10, settings->value[UNCLIP_MAX_LIFT] / 20);
    repair->job_count = repair->jobs_done = 0;
    repair->solving = false;
    repair->cost_spent = 0;
    if (!repair->detect_only && repair->schedule.iterations > 0) {
        plan_jobs(repair, settings->value[UNCLIP_LINK] != 0);
    }
    unclip_flush_end(caller);
}

/* A channel that does not clip goes by its partner's level, as far as it stays under that. */
static float scale_of(const unclip_repair *repair, size_t channel)
{
    const unclip_track *track = &repair->tracks[channel];
    if (track->boxes.scale > 0) {
        return track->boxes.scale;
    }
    return fmaxf(repair->tracks[repair->channels - 1 - channel].boxes.scale, unclip_track_peak(track));
}

static void begin_job(unclip_repair *repair, job next)
{
    unclip_frame *frame = &repair->solver.frame;
    frame->channels = next.channels;
    for (size_t n = 0; n < next.channels; n++) {
        repair->gains[n] = 1 / fmaxf(scale_of(repair, next.first + n), SMALLEST_SCALE);
        unclip_track_pose(&repair->tracks[next.first + n], frame, n, repair->gains[n]);
    }
    unclip_past_recall(&repair->past, next.first, repair->gains, frame);
    repair->cost_spent += unclip_solver_begin(&repair->solver, repair->schedule);
    repair->solving = true;
}

static void step(unclip_repair *repair)
{
    const job current = repair->jobs[repair->jobs_done];
    if (!repair->solving) {
        begin_job(repair, current);
        return;
    }
    repair->cost_spent += unclip_solver_iterate(&repair->solver);
    if (unclip_solver_finished(&repair->solver)) {
        for (size_t n = 0; n < current.channels; n++) {
            unclip_track_blend(&repair->tracks[current.first + n], &repair->solver.frame, n, repair->gains[n],
                               &repair->solver.windows);
        }
        repair->solving = false;
        repair->jobs_done++;
    }
}

void unclip_repair_solve(unclip_repair *repair, float share)
{
    if (repair->jobs_done == repair->job_count) {
        return;
    }
    const unclip_float_mode caller = unclip_flush_begin();
    const float cost =
        (float)(repair->job_count * unclip_solver_cost(&repair->model, repair->schedule.iterations));
    while (repair->jobs_done < repair->job_count &&
           (share >= 1 || (float)repair->cost_spent < share * cost)) {
        step(repair);
    }
    unclip_flush_end(caller);
}

static void remember_frame(const unclip_repair *repair)
{
    const unclip_solver *solver = &repair->solver;
    for (size_t channel = 0; channel < repair->channels; channel++) {
        unclip_track_estimate(&repair->tracks[channel], solver->windows.base, solver->fresh);
        solver->kernels->forward(&solver->fft, solver->fresh, solver->spectra + channel * solver->frame.size);
    }
    unclip_past_add(&repair->past, solver->spectra);
}

void unclip_repair_pull(unclip_repair *repair, float *const *corrections, unclip_hop_report *reports)
{
    unclip_repair_solve(repair, 1);
    const unclip_float_mode caller = unclip_flush_begin();
    const size_t hop = repair->model.shape.hop;
    for (size_t channel = 0; channel < repair->channels; channel++) {
        const unclip_track *track = &repair->tracks[channel];
        reports[channel] = (unclip_hop_report){unclip_track_damaged(track, hop),
                                               unclip_detector_state(repair->detectors[channel])};
        if (repair->detect_only) {
            memset(corrections[channel], 0, hop * sizeof(float));
        } else {
            unclip_track_play(track, repair->most_lift, corrections[channel]);
        }
    }
    if (!repair->detect_only) {
        remember_frame(repair);
    }
    unclip_flush_end(caller);
}

/* One sweep of the solver through time, for one channel or a pair. Each hop is begun, solved and played. */
#ifndef UNCLIP_PASS_H
#define UNCLIP_PASS_H

#include "estimate.h"
#include "solve/learned/learned.h"
#include "spectrum_history.h"
#include "stereo_coherence.h"
#include "stream/repair.h"

/* The lowest level that is scaled up to 1: -140 dBFS. */
#define UNCLIP_SMALLEST_SCALE 1e-7F

typedef struct {
    unclip_schedule schedule; /* no iterations: no solve */
    float most_lift;
    bool link;
} unclip_pass_options;

/* A frame to solve: a linked pair, or one channel. */
typedef struct {
    size_t first, channels;
} unclip_job;

typedef struct {
    size_t channels;
    unclip_solver *solver; /* NULL to follow the boxes only */
    unclip_estimate estimates[UNCLIP_GROUP_CHANNELS];
    unclip_spectrum_history past;
    unclip_coherence coherence;

    /* The hop in hand. */
    unclip_pass_options options;
    unclip_job jobs[UNCLIP_GROUP_CHANNELS];
    size_t job_count, jobs_done;
    bool solving;
    float gains[UNCLIP_GROUP_CHANNELS];
    uint32_t cost_spent;
} unclip_pass;

/* See arena.h. Passes may share a solver if each plays its hop before another begins one. */
void unclip_pass_init(unclip_pass *pass, unclip_arena *arena, const unclip_model *model,
                      unclip_solver *solver, size_t channels);
void unclip_pass_reset(unclip_pass *pass);

/* `boxes` has a frame for each channel, a hop on from the last. */
void unclip_pass_begin(unclip_pass *pass, const unclip_boxes *boxes, unclip_pass_options options);
void unclip_pass_solve(unclip_pass *pass, float share);
/* Finishes the solve, and gives the corrections for the look-ahead's first hop. */
void unclip_pass_play(unclip_pass *pass, float *const *corrections);

#endif

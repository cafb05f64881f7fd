/* One sweep of a solver through time, for one channel or a pair. Each hop is begun, solved and played. */
#ifndef UNCLIP_PASS_H
#define UNCLIP_PASS_H

#include "solver.h"

typedef struct {
    unclip_schedule schedule; /* no iterations: no solve */
    float most_lift;
    bool link;
} unclip_pass_options;

typedef struct {
    size_t channels;
    unclip_solver *solver;
    unclip_estimate estimates[UNCLIP_GROUP_CHANNELS];

    /* The hop in hand. */
    unclip_pass_options options;
    unclip_job jobs[UNCLIP_GROUP_CHANNELS];
    size_t job_count, jobs_done;
    bool solving;
    uint32_t cost_spent;
} unclip_pass;

/* See arena.h. */
unclip_pass *unclip_pass_new(unclip_arena *arena, const unclip_solver_config *config);
void unclip_pass_reset(unclip_pass *pass);

/* `boxes` has a frame for each channel, a hop on from the last. */
void unclip_pass_begin(unclip_pass *pass, const unclip_boxes *boxes, unclip_pass_options options);
void unclip_pass_solve(unclip_pass *pass, float share);
/* Finishes the solve, and gives the corrections for the look-ahead's first hop. */
void unclip_pass_play(unclip_pass *pass, float *const *corrections);

#endif

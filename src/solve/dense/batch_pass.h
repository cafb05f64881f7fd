/* As pass.h, for a dense dictionary. The channels are solved one after the other, and never linked. */
#ifndef UNCLIP_BATCH_PASS_H
#define UNCLIP_BATCH_PASS_H

#include "dense_solver.h"
#include "solve/pass.h"

typedef struct {
    size_t channels;
    unclip_batch_solver solver;
    unclip_model outline; /* the sizes, which are all that the estimates read */
    float *ones;
    unclip_estimate estimates[UNCLIP_GROUP_CHANNELS];
    float *pasts[UNCLIP_GROUP_CHANNELS];

    /* The hop in hand. */
    unclip_pass_options options;
    size_t jobs[UNCLIP_GROUP_CHANNELS], job_count, jobs_done;
    bool solving;
} unclip_batch_pass;

/* See arena.h. */
void unclip_batch_pass_init(unclip_batch_pass *pass, unclip_arena *arena, const unclip_repair_config *config);
void unclip_batch_pass_reset(unclip_batch_pass *pass);

void unclip_batch_pass_begin(unclip_batch_pass *pass, const unclip_boxes *boxes, unclip_pass_options options);
void unclip_batch_pass_solve(unclip_batch_pass *pass, float share);
void unclip_batch_pass_play(unclip_batch_pass *pass, float *const *corrections);

#endif

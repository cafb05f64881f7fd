/* For dictionaries that can wait: a second pass, backward in time, averaged with the first. A pass hands its
 * mistakes on from frame to frame, so two that come from opposite sides make different ones.
 *
 * Hops from the forward pass gather until there is a block and a frame beyond it, in which the backward
 * pass finds its feet. Then the whole block is solved at once. */
#ifndef UNCLIP_BACKWARD_H
#define UNCLIP_BACKWARD_H

#include "pass.h"

/* One channel's hops. The first five arrays run from new to old, so that the pass reads them as any stream:
 * a frame of silence to set out from, the frame beyond the block, the block, and a frame of look-ahead. */
typedef struct {
    float *sample, *lo, *hi, *forward;
    float *scales;              /* one per hop */
    float *seam, *next_seam;    /* what the pass before made of this block's oldest hop */
    float *finished;            /* the last block's corrections, from old to new */
    unclip_hop_report *reports; /* a ring */
} unclip_backward_channel;

typedef struct {
    const unclip_shape *shape;
    unclip_pass pass;
    unclip_backward_channel channels[UNCLIP_GROUP_CHANNELS];
    float *played[UNCLIP_GROUP_CHANNELS];
    unclip_arena store; /* all of the histories, to clear them at once */
    size_t gathered;    /* frames since the last block was solved */
    size_t next_report;
} unclip_backward;

/* See arena.h. */
void unclip_backward_init(unclip_backward *backward, unclip_arena *arena, const unclip_model *model,
                          unclip_solver *solver, size_t channels);
void unclip_backward_reset(unclip_backward *backward);

/* Takes the hop that `forward` has just played, and replaces it with the finished one from earlier. */
void unclip_backward_exchange(unclip_backward *backward, const unclip_pass *forward,
                              float *const *corrections, unclip_hop_report *reports);

#endif

/* For dictionaries that can wait: a second pass, backward in time, averaged with the first. A pass hands its
 * mistakes on from frame to frame, so two that come from opposite sides make different ones.
 *
 * Hops from the forward pass gather until there is a block and a frame beyond it, in which the backward
 * pass finds its feet. Then the whole block is solved at once. */
#ifndef UNCLIP_BACKWARD_H
#define UNCLIP_BACKWARD_H

#include "pass.h"

typedef struct unclip_backward unclip_backward;

/* See arena.h. */
unclip_backward *unclip_backward_new(unclip_arena *arena, const unclip_solver_config *config);
void unclip_backward_reset(unclip_backward *backward);

/* Takes the hop that `forward` has just played, and replaces it with the finished one from earlier. */
void unclip_backward_exchange(unclip_backward *backward, const unclip_pass *forward,
                              float *const *corrections);

/* As unclip_estimate_preview(), for what follows the hop that was exchanged. */
void unclip_backward_preview(const unclip_backward *backward, size_t channel, float *corrections,
                             size_t count);

#endif

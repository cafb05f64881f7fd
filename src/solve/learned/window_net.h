/* A small network that looks at a frame as a whole, and chooses its window and a pair's axis. */
#ifndef UNCLIP_WINDOW_NET_H
#define UNCLIP_WINDOW_NET_H

#include "solve/frame.h"

typedef struct {
    float bend[UNCLIP_BEND_KNOTS];
    float log_source_weight[UNCLIP_AXIS_SOURCES];
    float trust_logit; /* of the evidence that a pair's channels are related */
    float summary[UNCLIP_SUMMARY];
    float direction[3]; /* where a pair's sound has sat on average */
} unclip_window_choice;

/* `frame` is not yet windowed. `scratch` holds twice its size. */
unclip_window_choice unclip_window_net_run(const unclip_model *model, const unclip_kernels *kernels,
                                           const unclip_frame *frame, float *scratch);

/* Writes the direction, bin by bin, that best parts a pair's sound from its rest. `now` is the power of
 * the windowed warm start. */
void unclip_window_net_axis(const unclip_window_choice *choice, const unclip_kernels *kernels,
                            const unclip_frame *frame, const float *now, float *axis);

#endif

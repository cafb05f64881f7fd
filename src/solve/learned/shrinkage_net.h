/* The networks that set the shrinkage's weights, row by row. A context network reads the past once a frame
 * and starts a memory; before each stage of iterations, that stage's network reads the present spectrum,
 * updates the memory and gives the weights. */
#ifndef UNCLIP_SHRINKAGE_NET_H
#define UNCLIP_SHRINKAGE_NET_H

#include "solve/frame.h"

typedef struct {
    const unclip_model *model;
    const unclip_kernels *kernels;
    unclip_rows rows;
    size_t stride; /* between arrays of rows, which have zeros between them for shifted reads */
    float *places, *constants, *levels, *memory, *hidden, *outputs;
    float *energies;
    float *past;    /* [part][last frame, recent mean][bin] */
    float *weights; /* the result, as the shrink kernel takes it */
} unclip_shrinkage_net;

/* See arena.h. */
void unclip_shrinkage_net_init(unclip_shrinkage_net *net, unclip_arena *arena, const unclip_model *model,
                               const unclip_kernels *kernels, size_t channels);

/* `measured` is the power of the damaged frame, with the axis for the whole solve. */
void unclip_shrinkage_net_begin(const unclip_shrinkage_net *net, const unclip_frame *frame,
                                const unclip_parts *measured, const float *summary);

/* `now` is the power of the estimate, and `added` that of what it adds to the damaged frame. */
void unclip_shrinkage_net_stage(const unclip_shrinkage_net *net, const unclip_network *network, size_t stage,
                                bool is_last, const unclip_parts *now, const unclip_parts *added);

#endif

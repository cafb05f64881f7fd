/* Solves a hop's batch of overlapping frames of one channel, on a dense dictionary. It can pause between
 * any two iterations. docs/damage.md describes the iteration. */
#ifndef UNCLIP_DENSE_SOLVER_H
#define UNCLIP_DENSE_SOLVER_H

#include "dictionary/dense_geometry.h"
#include "params/damage.h"
#include "solve/learned/learned.h"
#include "solve/tuned_constants.h"
#include "sparse/dense.h"

typedef struct {
    unclip_dense dense;
    unclip_batch batch;
    unclip_damage_spec damage;
    const unclip_dense_constants *tuned;
    unclip_geometry geometry;
    float *trust, *taper; /* along a frame: the weights of its samples in the cost, and of its estimates */
    float *energies, *shared;

    /* The whole span. The caller fills the frame, and takes the estimate and its weights from it. */
    unclip_frame frame;
    float *weights, *likeliest;
    float *earlier, *to_mean; /* the weighted estimates of earlier hops, and 1 over all the weights */

    /* The solve in hand. */
    size_t starts[UNCLIP_BATCH_FRAMES], count;
    float *past;
    unclip_schedule schedule;
    uint32_t done;
} unclip_batch_solver;

/* See arena.h. */
void unclip_batch_solver_init(unclip_batch_solver *solver, unclip_arena *arena,
                              const unclip_dictionary *dictionary, const unclip_damage_spec *damage);

/* `earlier_weights` go with the frame's estimate. `past` holds each atom's energy in the channel's last
 * batch, and takes this one's. */
void unclip_batch_solver_begin(unclip_batch_solver *solver, const float *earlier_weights, float *past,
                               unclip_schedule schedule);
/* True when the solve is finished. */
bool unclip_batch_solver_iterate(unclip_batch_solver *solver);

#endif

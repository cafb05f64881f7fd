/* A dense dictionary made ready for the kernels, and batches of frames in it, which the paper's algorithms
 * and the live path share; and the paper's iteration. Callers set flush-to-zero (flush.h). */
#ifndef UNCLIP_DENSE_H
#define UNCLIP_DENSE_H

#include "dictionary/dictionary.h"
#include "kernels/kernels.h"

typedef struct {
    unclip_dense_facts facts;
    const unclip_kernels *kernels;
    unclip_atoms atoms; /* padded with zeros */
    float step;         /* 1 / ||D||^2 */
} unclip_dense;

/* Where signals may lie, [frames][atoms.length]: in boxes, which hold [0, 0] in the padding. With `rows`,
 * which are orthonormal, it is wherever a signal agrees with `lo` along them, and `hi` is not read. */
typedef struct {
    const float *lo, *hi;
    const unclip_atoms *rows;
} unclip_sets;

/* Frames that are solved together. Codes are [frames][atoms.count], and the rest [frames][atoms.length]. */
typedef struct {
    float *codes;
    float *signals;                   /* D codes, between calls */
    float *last_codes, *last_signals; /* those of the iteration before */
    float *residuals;                 /* scratch */
} unclip_batch;

/* What one iteration does to one frame. */
typedef struct {
    float momentum; /* 0 for ISTA, and for the first iteration after a start */
    float lambda;   /* the soft threshold is step * lambda; 0 for none */
    uint32_t keep;  /* then only this many of the largest codes stay; 0 for all */
} unclip_move;

/* See arena.h; all but the atoms' values is valid while measuring too. The dictionary must be dense. */
unclip_dense unclip_dense_new(unclip_arena *arena, const unclip_dictionary *dictionary);

/* See arena.h. The codes start at 0. */
unclip_batch unclip_batch_new(unclip_arena *arena, const unclip_dense *dense, size_t frames);

/* The same batch from frame `first` on. */
UNCLIP_REALTIME unclip_batch unclip_batch_from(const unclip_batch *batch, const unclip_dense *dense,
                                               size_t first);

/* Call this after writing the codes: it makes the signals, and forgets the iteration before. */
UNCLIP_REALTIME void unclip_dense_start(const unclip_dense *dense, const unclip_batch *batch, size_t frames);

/* One step of consistent ISTA or FISTA, with a move for each frame. A frame's result is the same in any
 * batch. */
UNCLIP_REALTIME void unclip_dense_iterate(const unclip_dense *dense, const unclip_batch *batch,
                                          const unclip_sets *sets, const unclip_move *moves, size_t frames);

/* residuals = P(signals) - signals, for frames of the padded `length`. `residuals` must hold finite numbers,
 * and is not `signals`. */
UNCLIP_REALTIME void unclip_residuals(const unclip_kernels *kernels, float *residuals, const float *signals,
                                      const unclip_sets *sets, size_t frames, size_t length);

/* FISTA's momentum for the next iteration. `*pace` starts at 0, and the first two results are 0. */
UNCLIP_REALTIME float unclip_fista_momentum(float *pace);

#endif

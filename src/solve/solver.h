/* What a pass asks of a solver. There are three, and unclip_solver_new() is the one place that chooses.
 * A solve can pause between any two iterations. */
#ifndef UNCLIP_SOLVER_H
#define UNCLIP_SOLVER_H

#include "estimate.h"
#include "params/damage.h"

typedef struct {
    const unclip_dictionary *dictionary;
    unclip_damage_spec damage;
    uint32_t rate_hz, channels;
} unclip_solver_config;

typedef struct {
    uint32_t iterations; /* the trained schedule is resampled to this many */
    float bend;          /* the last lambda over the trained one */
} unclip_schedule;

/* A frame to solve: a linked pair, or one channel. */
typedef struct {
    size_t first, channels;
    float gains[UNCLIP_GROUP_CHANNELS]; /* by which the frame was scaled */
} unclip_job;

typedef struct unclip_solver unclip_solver;

/* `estimates` has one for each of the solver's channels. Costs are rough times, in iterations. */
typedef struct {
    /* Forgets the earlier hops. */
    void (*reset)(unclip_solver *solver);
    /* Of a whole solve, at most. The next two return their parts of it. */
    uint32_t (*cost)(const unclip_solver *solver, uint32_t iterations);
    uint32_t (*begin)(unclip_solver *solver, const unclip_job *job, const unclip_estimate *estimates);
    uint32_t (*iterate)(unclip_solver *solver);
    /* Called for every hop, solved or not. */
    void (*end_hop)(unclip_solver *solver, const unclip_estimate *estimates);
} unclip_solver_ops;

/* The first member of each solver. */
struct unclip_solver {
    const unclip_solver_ops *ops;
    float warm_weight; /* of the measured sample against earlier estimates, in the warm start */
    bool links;        /* the next hop's pair may be one job */

    /* The caller sets these three before begin(), which may shorten the schedule. The solve has ended when
     * `done` reaches the schedule's iterations, and leaves the frame multiplied by `window`, to be trusted as
     * `blend` says. */
    unclip_frame frame;
    unclip_schedule schedule;
    uint32_t done;
    const float *window, *blend;
};

/* See arena.h. */
unclip_solver *unclip_solver_new(unclip_arena *arena, const unclip_solver_config *config);

/* The default of `iterations`. */
uint32_t unclip_solver_iterations(const unclip_dictionary *dictionary, unclip_damage damage);

/* The `bend` for a value of the parameter `lambda`. */
float unclip_solver_bend(unclip_damage damage, float lambda);

static inline bool unclip_solver_finished(const unclip_solver *solver)
{
    return solver->done == solver->schedule.iterations;
}

/* For unclip_solver_new(). */
unclip_solver *unclip_learned_new(unclip_arena *arena, const unclip_solver_config *config);
unclip_solver *unclip_formula_new(unclip_arena *arena, const unclip_solver_config *config);
unclip_solver *unclip_dense_solver_new(unclip_arena *arena, const unclip_solver_config *config);

#endif

/* Consistent ISTA on one frame: transform, shrink, transform back, and project onto the windowed boxes.
 * It can pause between any two steps. */
#ifndef UNCLIP_LEARNED_H
#define UNCLIP_LEARNED_H

#include "dictionary/windows.h"
#include "shrinkage_net.h"

typedef struct {
    uint32_t iterations; /* the trained schedule is resampled to this many */
    float bend;          /* the last lambda over the trained one */
} unclip_schedule;

typedef struct unclip_light unclip_light;

typedef struct {
    const unclip_model *model;
    unclip_light *light; /* for damage other than clipping; see light.h */
    const unclip_kernels *kernels;
    unclip_fft fft;
    unclip_windows windows;
    unclip_shrinkage_net net;
    unclip_frame frame; /* the caller fills it; the solve windows it in place */
    float *spectra, *measured_spectra, *power, *added_power, *axis, *arranged, *fresh, *previous;
    bool *is_pinned;
    unclip_schedule schedule;
    uint32_t done, stage;
} unclip_solver;

/* For frames of up to `channels` channels. See arena.h; `model` must outlive the solver. */
void unclip_solver_init(unclip_solver *solver, unclip_arena *arena, const unclip_model *model,
                        const unclip_kernels *kernels, size_t channels);

/* Roughly the time of a whole solve, in iterations. The next two return their parts of it. */
uint32_t unclip_solver_cost(const unclip_solver *solver, uint32_t iterations);
uint32_t unclip_solver_begin(unclip_solver *solver, unclip_schedule schedule);
uint32_t unclip_solver_iterate(unclip_solver *solver);

/* Writes each channel's spectrum, and returns their power, which it leaves in the solver's `power`. */
unclip_parts unclip_solver_analyse(const unclip_solver *solver, float *spectra, const float *samples);

/* Multiplies the frame by the bent window. */
void unclip_solver_window(const unclip_solver *solver);

static inline bool unclip_solver_finished(const unclip_solver *solver)
{
    return solver->done == solver->schedule.iterations;
}

#endif

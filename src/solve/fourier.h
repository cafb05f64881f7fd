/* What the two solvers on a Fourier dictionary share: the transform, its arrays, and the earlier spectra. */
#ifndef UNCLIP_FOURIER_H
#define UNCLIP_FOURIER_H

#include "solver.h"
#include "spectrum_history.h"
#include "stereo_coherence.h"

typedef struct {
    unclip_solver solver;
    const unclip_kernels *kernels;
    unclip_fft fft;
    const float *steady_window; /* under which the history is kept */
    unclip_spectrum_history history;
    unclip_coherence coherence;
    float *spectra, *measured_spectra, *power, *axis, *fresh, *previous;
} unclip_fourier;

/* See arena.h. The caller sets the ops and the three windows. */
void unclip_fourier_init(unclip_fourier *fourier, unclip_arena *arena, const unclip_model *model,
                         size_t channels);

/* Two of the ops. */
void unclip_fourier_reset(unclip_solver *solver);
void unclip_fourier_end_hop(unclip_solver *solver, const unclip_estimate *estimates);

/* Multiplies the frame by the solver's window. */
void unclip_fourier_window(const unclip_fourier *fourier);

/* Writes the spectra's power to `power`, and returns it with the axis. */
unclip_parts unclip_fourier_power(const unclip_fourier *fourier, float *power, const float *spectra);

/* Writes each channel's spectrum, and returns their power, which it leaves in `fourier->power`. */
unclip_parts unclip_fourier_analyse(const unclip_fourier *fourier, float *spectra, const float *samples);

#endif

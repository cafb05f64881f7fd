/* The trainer's heavy steps and their gradients, on the library's kernels. ops.py calls them, and
 * reference.py says in PyTorch what each computes. Arrays are contiguous, with the batch first.
 * A backward step works the forward step out again, so that one stream's data stays in the cache. */
#ifndef UNCLIP_TRAIN_NATIVE_H
#define UNCLIP_TRAIN_NATIVE_H

#include "kernels/kernels.h"

typedef struct {
    size_t channels, size, bins;
    unclip_rows rows;
    const unclip_kernels *kernels;
    unclip_fft fft;
    float *power, *power_gradient, *beside_gradient;
    float *spectra, *spectra_gradient, *energies, *energies_gradient;
} frame_space;

/* Lasts as long as the process. NULL when out of memory. */
frame_space *frame_space_new(size_t channels, size_t size, size_t fine_bins);

/* Zeroed floats, valid until the next call. Aborts when out of memory. */
float *scratch_floats(size_t count);

void transform(const frame_space *space, float *spectra, const float *frame);
void transform_back(const frame_space *space, float *frame, const float *spectra);

/* Item n of a pair's bin (left real, left imaginary, right real, right imaginary), after the 2 by 2 matrix
 * that has these Stokes parameters. */
static inline float hermitian_times(const float stokes[4], const float bin[4], size_t n)
{
    const float own = n < 2 ? stokes[0] + stokes[1] : stokes[0] - stokes[1];
    const float turned = n == 1 || n == 2 ? stokes[3] : -stokes[3];
    return own * bin[n] + stokes[2] * bin[n ^ 2] + turned * bin[n ^ 3];
}

void power_forward(const frame_space *space, size_t batch, const float *frames, float *power);
void past_forward(const frame_space *space, size_t batch, size_t pasts, const float *power, const float *axis,
                  float *levels, float *energies);
void levels_forward(const frame_space *space, size_t batch, const float *frames, const float *axis,
                    float *levels);
void levels_backward(const frame_space *space, size_t batch, const float *frames, const float *axis,
                     const float *levels, const float *levels_gradient, float *frames_gradient);

typedef struct {
    float *estimate, *previous, *anchor, *outputs, *axis, *schedule;
} ista_arrays;

void ista_forward(const frame_space *space, size_t batch, size_t steps, const ista_arrays *in,
                  const float *side, const float *past, float *estimate, float *previous);
/* The gradient's `estimate` and `previous` come in for the results, and go out for the inputs.
 * Its `schedule` has one for each stream. */
void ista_backward(const frame_space *space, size_t batch, size_t steps, const ista_arrays *in,
                   const float *side, const float *past, const ista_arrays *gradient);

typedef struct {
    size_t batch, channels, rows, columns, hidden, outputs;
    const int32_t *taps; /* a channel and a shift for each column */
} network_shape;

typedef struct {
    float *in, *first, *first_bias, *second, *second_bias;
} network_arrays;

void network_forward(const network_shape *shape, const network_arrays *in, float *out);
/* Adds to `gradient`. */
void network_backward(const network_shape *shape, const network_arrays *in, const float *out_gradient,
                      const network_arrays *gradient);

#endif

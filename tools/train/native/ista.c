/* A stage's iterations, and their gradients. */
#include "native.h"

#include <float.h>
#include <math.h>

/* One stream of the batch. The three tapes hold a frame per step. */
typedef struct {
    const frame_space *space;
    size_t samples;
    const float *axis;
    float *lo, *hi, *row_weights, *weights, *weights_gradient, *fresh_gradient;
    float *estimates, *freshes, *spectra;
} stage_run;

static stage_run run_new(const frame_space *space, size_t steps)
{
    const size_t samples = space->channels * space->size;
    float *block = scratch_floats((11 + 3 * steps) * samples);
    return (stage_run){.space = space,
                       .samples = samples,
                       .lo = block,
                       .hi = block + samples,
                       .row_weights = block + 2 * samples,
                       .weights = block + 4 * samples,
                       .weights_gradient = block + 6 * samples,
                       .fresh_gradient = block + 8 * samples,
                       .estimates = block + 9 * samples,
                       .freshes = block + (10 + steps) * samples,
                       .spectra = block + (11 + 2 * steps) * samples};
}

static void run_start(stage_run *run, const ista_arrays *in, size_t item, const float *side,
                      const float *last)
{
    const frame_space *space = run->space;
    const size_t outputs = UNCLIP_WEIGHT_OUTPUTS * space->rows.count;
    const size_t first = item * run->samples;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < run->samples; n++) {
        const float anchor = in->anchor[first + n];
        run->lo[n] = side[first + n] < 0 ? -FLT_MAX : anchor;
        run->hi[n] = side[first + n] > 0 ? FLT_MAX : anchor;
    }
    run->axis = in->axis + item * 3 * space->bins;
    memcpy(run->row_weights, in->outputs + item * space->channels * outputs,
           space->channels * outputs * sizeof(float));
    for (size_t part = 0; part < space->channels; part++) {
        unclip_rows_weights(&space->rows, run->weights + part * 3 * space->bins,
                            run->row_weights + part * outputs, space->rows.count,
                            last + (item * space->channels + part) * space->bins);
    }
    memcpy(run->estimates, in->estimate + first, run->samples * sizeof(float));
    memcpy(run->freshes, in->previous + first, run->samples * sizeof(float));
}

/* Moves `estimate` on from the spectra in the frame space. */
static void step_forward(const stage_run *run, const float *step, float *estimate, float *fresh,
                         const float *previous)
{
    const frame_space *space = run->space;
    const unclip_parts parts = parts_of(space, space->spectra, run->axis);
    space->kernels->shrink(space->spectra, &parts, run->weights, step[0]);
    transform_back(space, fresh, space->spectra);
    space->kernels->project(estimate, fresh, previous, run->lo, run->hi, step[1], step[2], run->samples);
}

void ista_forward(const frame_space *space, size_t batch, size_t steps, const ista_arrays *in,
                  const float *side, const float *last, float *estimate, float *previous)
{
    stage_run run = run_new(space, 1);
    const size_t samples = run.samples;
    for (size_t item = 0; item < batch; item++) {
        run_start(&run, in, item, side, last);
        for (size_t step = 0; step < steps; step++) {
            transform(space, space->spectra, run.estimates);
            step_forward(&run, in->schedule + 3 * step, run.estimates, run.freshes + (step + 1) % 2 * samples,
                         run.freshes + step % 2 * samples);
        }
        memcpy(estimate + item * samples, run.estimates, samples * sizeof(float));
        memcpy(previous + item * samples, run.freshes + steps % 2 * samples, samples * sizeof(float));
    }
}

static void project_backward(const stage_run *run, size_t step, const float *schedule,
                             const ista_arrays *gradient)
{
    const size_t samples = run->samples;
    const float *before = run->estimates + step * samples;
    const float *previous = run->freshes + step * samples;
    const float momentum = schedule[3 * step + 1];
    const float stride = schedule[3 * step + 2];
    const ista_arrays to = *gradient;
    const float *lo = run->lo;
    const float *hi = run->hi;
    float *fresh_gradient = run->fresh_gradient;
    float momentum_sum = 0;
    float stride_sum = 0;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < samples; n++) {
        const float after = before[samples + n];
        const float fresh = previous[samples + n];
        const float whole = to.estimate[n];
        const float moved = (after > lo[n]) & (after < hi[n]) ? whole : 0;
        to.anchor[n] += whole - moved;
        momentum_sum += moved * (fresh - previous[n]);
        stride_sum += moved * (fresh - before[n]);
        fresh_gradient[n] = (1 + momentum + stride) * moved + to.previous[n];
        to.previous[n] = -momentum * moved;
        to.estimate[n] = -stride * moved;
    }
    to.schedule[3 * step + 1] += momentum_sum;
    to.schedule[3 * step + 2] += stride_sum;
}

/* Takes the gradient of one part's gains in `own`, and leaves there and in `beside` that of its energies.
 * The gains replace the part's own energies. Returns the gradient of the scale. */
static float gains_backward(const stage_run *run, size_t part, float scale)
{
    const size_t bins = run->space->bins;
    const float *weights = run->weights + part * 3 * bins;
    float *weights_gradient = run->weights_gradient + part * 3 * bins;
    float *energy = run->space->energies + part * 2 * bins;
    float *own = run->space->energies_gradient + part * 2 * bins;
    float *beside = own + bins;
    float scale_sum = 0;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float sum =
            weights[k] * energy[k] + weights[bins + k] * energy[bins + k] + weights[2 * bins + k];
        const float ratio = scale * sum < UNCLIP_LARGEST_RATIO ? scale * sum : UNCLIP_LARGEST_RATIO;
        const float inverse = 1 / (ratio * ratio + ratio + 1);
        const float ratio_gradient = own[k] * (ratio * inverse) * ((ratio + 2) * inverse);
        const float sum_gradient = scale * ratio_gradient;
        scale_sum += ratio_gradient * sum;
        weights_gradient[k] += sum_gradient * energy[k];
        weights_gradient[bins + k] += sum_gradient * energy[bins + k];
        weights_gradient[2 * bins + k] += sum_gradient;
        own[k] = sum_gradient * weights[k];
        beside[k] = sum_gradient * weights[bins + k];
        energy[k] = ratio * ratio * inverse;
    }
    return scale_sum;
}

static float mono_shrink_backward(const stage_run *run, const float *spectrum, float scale)
{
    const size_t bins = run->space->bins;
    float *gradient = run->space->spectra_gradient;
    float *gain_gradient = run->space->energies_gradient;
    const float *gain = run->space->energies;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        gain_gradient[k] = gradient[k] * spectrum[k] + gradient[bins + k] * spectrum[bins + k];
    }
    const float scale_sum = gains_backward(run, 0, scale);
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        gradient[k] *= gain[k];
        gradient[bins + k] *= gain[k];
    }
    return scale_sum;
}

static float pair_shrink_backward(const stage_run *run, const float *in, float scale, float *axis_gradient)
{
    const size_t bins = run->space->bins;
    const float *axis = run->axis;
    float *gradient = run->space->spectra_gradient;
    float *gain_gradient = run->space->energies_gradient;
    float *turn = run->fresh_gradient;
    const float *gain = run->space->energies;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float g[4] = {gradient[k], gradient[bins + k], gradient[2 * bins + k], gradient[3 * bins + k]};
        const float x[4] = {in[k], in[bins + k], in[2 * bins + k], in[3 * bins + k]};
        const float left = g[0] * x[0] + g[1] * x[1];
        const float right = g[2] * x[2] + g[3] * x[3];
        const float along[3] = {left - right, g[0] * x[2] + g[1] * x[3] + g[2] * x[0] + g[3] * x[1],
                                g[1] * x[2] - g[0] * x[3] + g[2] * x[1] - g[3] * x[0]};
        const float spread = axis[k] * along[0] + axis[bins + k] * along[1] + axis[2 * bins + k] * along[2];
        turn[k] = along[0];
        turn[bins + k] = along[1];
        turn[2 * bins + k] = along[2];
        gain_gradient[k] = (left + right + spread) / 2;
        gain_gradient[2 * bins + k] = (left + right - spread) / 2;
    }
    const float scale_sum = gains_backward(run, 0, scale) + gains_backward(run, 1, scale);
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float g[4] = {gradient[k], gradient[bins + k], gradient[2 * bins + k], gradient[3 * bins + k]};
        const float mean = (gain[k] + gain[2 * bins + k]) / 2;
        const float spread = (gain[k] - gain[2 * bins + k]) / 2;
        const float tilt = spread * axis[k];
        const float cross_re = spread * axis[bins + k];
        const float cross_im = spread * axis[2 * bins + k];
        for (size_t n = 0; n < 3; n++) {
            axis_gradient[n * bins + k] += spread * turn[n * bins + k];
        }
        gradient[k] = (mean + tilt) * g[0] + cross_re * g[2] - cross_im * g[3];
        gradient[bins + k] = (mean + tilt) * g[1] + cross_re * g[3] + cross_im * g[2];
        gradient[2 * bins + k] = (mean - tilt) * g[2] + cross_re * g[0] + cross_im * g[1];
        gradient[3 * bins + k] = (mean - tilt) * g[3] + cross_re * g[1] - cross_im * g[0];
    }
    return scale_sum;
}

/* Gradients between the two transforms are too large by the number of bins, which the inverse takes out. */
static void step_backward(const stage_run *run, size_t step, const float *schedule,
                          const ista_arrays *gradient)
{
    const frame_space *space = run->space;
    const float *spectra = run->spectra + step * run->samples;
    project_backward(run, step, schedule, gradient);
    transform(space, space->spectra_gradient, run->fresh_gradient);
    const unclip_parts parts = parts_of(space, spectra, run->axis);
    space->kernels->energies(space->energies, &parts);
    const float scale_sum = space->channels == 1
                                ? mono_shrink_backward(run, spectra, schedule[3 * step])
                                : pair_shrink_backward(run, spectra, schedule[3 * step], gradient->axis);
    gradient->schedule[3 * step] += scale_sum / (float)space->bins;
    energies_backward(space, spectra, run->axis, gradient->axis);
    transform_back(space, run->fresh_gradient, space->spectra_gradient);
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < run->samples; n++) {
        gradient->estimate[n] += run->fresh_gradient[n];
    }
}

static void outputs_backward(const stage_run *run, size_t part, const float *last, const float *outputs,
                             float *gradient)
{
    const size_t bins = run->space->bins;
    const size_t rows = run->space->rows.count;
    const size_t fine = run->space->rows.fine_bins;
    const float *by_bin = run->weights_gradient + part * 3 * bins;
    float *of_last = run->fresh_gradient;
    for (size_t k = 0; k < bins; k++) {
        of_last[k] = by_bin[2 * bins + k] * last[k];
    }
    const float *sources[UNCLIP_WEIGHT_OUTPUTS] = {by_bin, by_bin + bins, of_last, by_bin + 2 * bins};
    for (size_t n = 0; n < UNCLIP_WEIGHT_OUTPUTS; n++) {
        memcpy(gradient + n * rows, sources[n], fine * sizeof(float));
        for (size_t row = fine; row < rows; row++) {
            float sum = 0;
            for (size_t k = 0; k < UNCLIP_POOL; k++) {
                sum += sources[n][fine + (row - fine) * UNCLIP_POOL + k];
            }
            gradient[n * rows + row] = sum;
        }
    }
    const float *weights = run->row_weights + part * UNCLIP_WEIGHT_OUTPUTS * rows;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < UNCLIP_WEIGHT_OUTPUTS * rows; n++) {
        const float slope =
            fabsf(outputs[n]) < UNCLIP_WEIGHT_LIMIT / UNCLIP_WEIGHT_SLOPE ? UNCLIP_WEIGHT_SLOPE : 0;
        gradient[n] *= slope * weights[n] / (float)bins;
    }
}

void ista_backward(const frame_space *space, size_t batch, size_t steps, const ista_arrays *in,
                   const float *side, const float *last, const ista_arrays *gradient)
{
    stage_run run = run_new(space, steps);
    const size_t samples = run.samples;
    const size_t outputs = UNCLIP_WEIGHT_OUTPUTS * space->rows.count;
    for (size_t item = 0; item < batch; item++) {
        run_start(&run, in, item, side, last);
        for (size_t step = 0; step < steps; step++) {
            float *estimate = memcpy(run.estimates + (step + 1) * samples, run.estimates + step * samples,
                                     samples * sizeof(float));
            transform(space, space->spectra, estimate);
            memcpy(run.spectra + step * samples, space->spectra, samples * sizeof(float));
            step_forward(&run, in->schedule + 3 * step, estimate, run.freshes + (step + 1) * samples,
                         run.freshes + step * samples);
        }
        const ista_arrays own = {.estimate = gradient->estimate + item * samples,
                                 .previous = gradient->previous + item * samples,
                                 .anchor = gradient->anchor + item * samples,
                                 .axis = gradient->axis + item * 3 * space->bins,
                                 .schedule = gradient->schedule + item * 3 * steps};
        memset(run.weights_gradient, 0, space->channels * 3 * space->bins * sizeof(float));
        for (size_t step = steps; step-- > 0;) {
            step_backward(&run, step, in->schedule, &own);
        }
        for (size_t k = 0; space->channels == 2 && k < 3 * space->bins; k++) {
            own.axis[k] /= (float)space->bins;
        }
        for (size_t part = 0; part < space->channels; part++) {
            const size_t index = item * space->channels + part;
            outputs_backward(&run, part, last + index * space->bins, in->outputs + index * outputs,
                             gradient->outputs + index * outputs);
        }
    }
}

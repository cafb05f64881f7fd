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
                      const float *past)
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
        space->kernels->row_weights(&space->rows, run->weights + part * space->size,
                                    run->row_weights + part * outputs, space->rows.count,
                                    past + first + part * space->size);
    }
    memcpy(run->estimates, in->estimate + first, run->samples * sizeof(float));
    memcpy(run->freshes, in->previous + first, run->samples * sizeof(float));
}

/* Moves `estimate` on from the spectra in the frame space. */
static void step_forward(const stage_run *run, const float *step, float *estimate, float *fresh,
                         const float *previous)
{
    const frame_space *space = run->space;
    space->kernels->shrink(space->spectra, space->channels, space->bins, run->axis, run->weights, step[0]);
    transform_back(space, fresh, space->spectra);
    space->kernels->project(estimate, fresh, previous, run->lo, run->hi, step[1], step[2], run->samples);
}

void ista_forward(const frame_space *space, size_t batch, size_t steps, const ista_arrays *in,
                  const float *side, const float *past, float *estimate, float *previous)
{
    stage_run run = run_new(space, 1);
    const size_t samples = run.samples;
    for (size_t item = 0; item < batch; item++) {
        run_start(&run, in, item, side, past);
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

typedef struct {
    float gain, energy_gradient, scale_gradient;
} gain_result;

/* Also adds to the gradient of the bin's two weights. */
static inline gain_result gain_backward(float energy, float gain_gradient, const float *weights,
                                        float *weights_gradient, size_t bins, float scale)
{
    const float sum = weights[0] * energy + weights[bins];
    const float ratio = scale * sum < UNCLIP_LARGEST_RATIO ? scale * sum : UNCLIP_LARGEST_RATIO;
    const float inverse = 1 / (ratio * ratio + ratio + 1);
    const float slope = ratio * inverse * ((ratio + 2) * inverse);
    const float ratio_gradient = gain_gradient * (ratio < UNCLIP_LARGEST_RATIO ? slope : 0);
    const gain_result result = {ratio * ratio * inverse, scale * ratio_gradient * weights[0],
                                ratio_gradient * sum};
    weights_gradient[0] += scale * ratio_gradient * energy;
    weights_gradient[bins] += scale * ratio_gradient;
    return result;
}

/* These two take the gradient of the shrunk spectra in the frame space, leave that of `in` there, and return
 * that of the scale. */
static float mono_shrink_backward(const stage_run *run, const float *in, float scale)
{
    const size_t bins = run->space->bins;
    const float *weights = run->weights;
    float *weights_gradient = run->weights_gradient;
    float *gradient = run->space->spectra_gradient;
    float scale_sum = 0;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float x[2] = {in[k], in[bins + k]};
        const float g[2] = {gradient[k], gradient[bins + k]};
        const gain_result bin = gain_backward(x[0] * x[0] + x[1] * x[1], g[0] * x[0] + g[1] * x[1],
                                              weights + k, weights_gradient + k, bins, scale);
        gradient[k] = bin.gain * g[0] + 2 * bin.energy_gradient * x[0];
        gradient[bins + k] = bin.gain * g[1] + 2 * bin.energy_gradient * x[1];
        scale_sum += bin.scale_gradient;
    }
    return scale_sum;
}

/* Twice the Stokes parameters, if both are the same bin. */
static inline void cross_stokes(const float a[4], const float b[4], float stokes[4])
{
    const float left = a[0] * b[0] + a[1] * b[1];
    const float right = a[2] * b[2] + a[3] * b[3];
    stokes[0] = left + right;
    stokes[1] = left - right;
    stokes[2] = a[0] * b[2] + a[1] * b[3] + a[2] * b[0] + a[3] * b[1];
    stokes[3] = a[1] * b[2] - a[0] * b[3] + a[2] * b[1] - a[3] * b[0];
}

static float pair_shrink_backward(const stage_run *run, const float *in, float scale, float *axis_gradient)
{
    const size_t bins = run->space->bins;
    const float *axes = run->axis;
    const float *weights = run->weights;
    float *weights_gradient = run->weights_gradient;
    float *gradient = run->space->spectra_gradient;
    float scale_sum = 0;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float g[4] = {gradient[k], gradient[bins + k], gradient[2 * bins + k], gradient[3 * bins + k]};
        const float x[4] = {in[k], in[bins + k], in[2 * bins + k], in[3 * bins + k]};
        const float axis[3] = {axes[k], axes[bins + k], axes[2 * bins + k]};
        float power[4];
        float pull[4];
        cross_stokes(x, x, power);
        cross_stokes(g, x, pull);
        const float along = axis[0] * power[1] + axis[1] * power[2] + axis[2] * power[3];
        const float pull_along = axis[0] * pull[1] + axis[1] * pull[2] + axis[2] * pull[3];
        const gain_result first =
            gain_backward((UNCLIP_SPLIT_GUARD * power[0] + along) / 2, (pull[0] + pull_along) / 2,
                          weights + k, weights_gradient + k, bins, scale);
        const gain_result second =
            gain_backward((UNCLIP_SPLIT_GUARD * power[0] - along) / 2, (pull[0] - pull_along) / 2,
                          weights + 2 * bins + k, weights_gradient + 2 * bins + k, bins, scale);
        const float spread = (first.gain - second.gain) / 2;
        const float lean = first.energy_gradient - second.energy_gradient;
        const float gains[4] = {second.gain + spread, spread * axis[0], spread * axis[1], spread * axis[2]};
        const float power_gradient[4] = {UNCLIP_SPLIT_GUARD *
                                             (first.energy_gradient + second.energy_gradient),
                                         lean * axis[0], lean * axis[1], lean * axis[2]};
        for (size_t n = 0; n < 3; n++) {
            axis_gradient[n * bins + k] += spread * pull[n + 1] + lean * power[n + 1] / 2;
        }
        for (size_t n = 0; n < 4; n++) {
            gradient[n * bins + k] = hermitian_times(gains, g, n) + hermitian_times(power_gradient, x, n);
        }
        scale_sum += first.scale_gradient + second.scale_gradient;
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
    const float scale_sum = space->channels == 1
                                ? mono_shrink_backward(run, spectra, schedule[3 * step])
                                : pair_shrink_backward(run, spectra, schedule[3 * step], gradient->axis);
    gradient->schedule[3 * step] += scale_sum / (float)space->bins;
    transform_back(space, run->fresh_gradient, space->spectra_gradient);
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < run->samples; n++) {
        gradient->estimate[n] += run->fresh_gradient[n];
    }
}

static void outputs_backward(const stage_run *run, size_t part, const float *past, const float *outputs,
                             float *gradient)
{
    const size_t bins = run->space->bins;
    const size_t rows = run->space->rows.count;
    const size_t fine = run->space->rows.fine_bins;
    const float *by_bin = run->weights_gradient + part * 2 * bins;
    float *of_past = run->fresh_gradient;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        of_past[k] = by_bin[bins + k] * past[k];
        of_past[bins + k] = by_bin[bins + k] * past[bins + k];
    }
    const float *sources[UNCLIP_WEIGHT_OUTPUTS] = {by_bin, of_past, of_past + bins, by_bin + bins};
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
                   const float *side, const float *past, const ista_arrays *gradient)
{
    stage_run run = run_new(space, steps);
    const size_t samples = run.samples;
    const size_t outputs = UNCLIP_WEIGHT_OUTPUTS * space->rows.count;
    for (size_t item = 0; item < batch; item++) {
        run_start(&run, in, item, side, past);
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
        memset(run.weights_gradient, 0, samples * sizeof(float));
        for (size_t step = steps; step-- > 0;) {
            step_backward(&run, step, in->schedule, &own);
        }
        for (size_t k = 0; space->channels == 2 && k < 3 * space->bins; k++) {
            own.axis[k] /= (float)space->bins;
        }
        for (size_t part = 0; part < space->channels; part++) {
            const size_t index = item * space->channels + part;
            outputs_backward(&run, part, past + index * space->size, in->outputs + index * outputs,
                             gradient->outputs + index * outputs);
        }
    }
}

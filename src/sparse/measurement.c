/* What all measurements share: their memory, and projection, cost and gradient. */
#include "measurement.h"

#include "base/flush.h"

#include <math.h>
#include <stdlib.h>

/* So that no size overflows, here or in coding and learning. */
#define MOST_FRAMES (SIZE_MAX / 64 / UNCLIP_MAX_ATOMS)

unclip_status unclip_measurement_allocate(unclip_measurement **out, bool has_arrays, size_t count,
                                          uint32_t frame, size_t rows)
{
    if (out) {
        *out = NULL;
    }
    if (!out || !has_arrays) {
        return UNCLIP_ERR_ARGUMENT;
    }
    if (count < 1 || count > MOST_FRAMES || frame < 1 || frame > UNCLIP_MAX_FRAME || rows > frame) {
        return UNCLIP_ERR_SIZE;
    }
    const size_t length = unclip_dense_padded(frame);
    unclip_measurement *made =
        calloc(1, sizeof *made + (2 * count + unclip_dense_padded(rows)) * length * sizeof(float));
    if (!made) {
        return UNCLIP_ERR_NOMEM;
    }
    made->kernels = unclip_kernels_chosen();
    made->count = count;
    made->frame = frame;
    made->length = length;
    made->lo = made->storage;
    made->hi = made->lo + count * length;
    *out = made;
    return UNCLIP_OK;
}

unclip_status unclip_measurement_finish(unclip_measurement **out, unclip_status status)
{
    if (status != UNCLIP_OK) {
        free(*out);
        *out = NULL;
    }
    return status;
}

void unclip_measurement_free(unclip_measurement *measurement)
{
    free(measurement);
}

unclip_sets unclip_measurement_sets(const unclip_measurement *measurement, size_t first)
{
    const size_t at = first * measurement->length;
    return (unclip_sets){measurement->lo + at, measurement->hi + at,
                         measurement->rows.values ? &measurement->rows : NULL};
}

double unclip_half_energy(const float *residuals, size_t padded_count)
{
    /* Separate sums let the compiler use vectors. */
    double sums[UNCLIP_DENSE_MULTIPLE] = {0};
    for (size_t at = 0; at < padded_count; at += UNCLIP_DENSE_MULTIPLE) {
        for (size_t n = 0; n < UNCLIP_DENSE_MULTIPLE; n++) {
            sums[n] += (double)residuals[at + n] * residuals[at + n];
        }
    }
    double sum = 0;
    for (size_t n = 0; n < UNCLIP_DENSE_MULTIPLE; n++) {
        sum += sums[n];
    }
    return sum / 2;
}

/* Writes whichever of the three results has a place. */
static unclip_status evaluate(const unclip_measurement *measurement, const float *x, float *projections,
                              float *gradients, double *costs)
{
    if (!measurement || !x || !(projections || gradients || costs)) {
        return UNCLIP_ERR_ARGUMENT;
    }
    const size_t frame = measurement->frame;
    float signal[UNCLIP_MAX_FRAME] = {0};
    float residual[UNCLIP_MAX_FRAME];
    const unclip_float_mode caller = unclip_flush_begin();
    for (size_t index = 0; index < measurement->count; index++) {
        const unclip_sets sets = unclip_measurement_sets(measurement, index);
        memcpy(signal, x + index * frame, frame * sizeof(float));
        memset(residual, 0, measurement->length * sizeof(float));
        unclip_residuals(measurement->kernels, residual, signal, &sets, 1, measurement->length);
        for (size_t n = 0; projections && n < frame; n++) {
            /* Adding the residual could round a sample out of its box. */
            projections[index * frame + n] =
                sets.rows ? signal[n] + residual[n] : fminf(fmaxf(signal[n], sets.lo[n]), sets.hi[n]);
        }
        for (size_t n = 0; gradients && n < frame; n++) {
            gradients[index * frame + n] = -residual[n];
        }
        if (costs) {
            costs[index] = unclip_half_energy(residual, measurement->length);
        }
    }
    unclip_flush_end(caller);
    return UNCLIP_OK;
}

unclip_status unclip_measurement_project(const unclip_measurement *measurement, const float *x, float *out)
{
    return evaluate(measurement, x, out, NULL, NULL);
}

unclip_status unclip_measurement_gradient(const unclip_measurement *measurement, const float *x, float *out)
{
    return evaluate(measurement, x, NULL, out, NULL);
}

unclip_status unclip_measurement_cost(const unclip_measurement *measurement, const float *x, double *costs)
{
    return evaluate(measurement, x, NULL, NULL, costs);
}

/* Between a spectrum's bins and the networks' rows; see loops.h. Define log_each() and exp_each() first. */
#ifndef UNCLIP_LOOPS_ROWS_H
#define UNCLIP_LOOPS_ROWS_H

#include "kernels.h"

static void row_levels(const unclip_rows *rows, float *restrict levels, const float *restrict energies)
{
    const size_t fine = rows->fine_bins;
    const size_t count = rows->count;
    for (size_t row = 0; row < fine; row++) {
        levels[row] = energies[row] + UNCLIP_LEVEL_FLOOR;
    }
    for (size_t row = fine; row < count; row++) {
        const float *pool = energies + fine + (row - fine) * UNCLIP_POOL;
        float sum = 0;
        for (size_t k = 0; k < UNCLIP_POOL; k++) {
            sum += pool[k];
        }
        levels[row] = sum / UNCLIP_POOL + UNCLIP_LEVEL_FLOOR;
    }
    log_each(levels, count);
    for (size_t row = 0; row < count; row++) {
        levels[row] = UNCLIP_LEVEL_SLOPE * (levels[row] + UNCLIP_LEVEL_OFFSET);
    }
}

static void exponentiate(const unclip_rows *rows, float *outputs)
{
    const size_t count = rows->count;
    for (size_t row = 0; row < count; row++) {
        const float scaled = UNCLIP_WEIGHT_SLOPE * outputs[row];
        const float raised = scaled > -UNCLIP_WEIGHT_LIMIT ? scaled : -UNCLIP_WEIGHT_LIMIT;
        outputs[row] = raised < UNCLIP_WEIGHT_LIMIT ? raised : UNCLIP_WEIGHT_LIMIT;
    }
    exp_each(outputs, count);
}

static void spread(const unclip_rows *rows, float *restrict bins, const float *restrict values)
{
    const size_t fine = rows->fine_bins;
    memcpy(bins, values, fine * sizeof(float));
    for (size_t row = fine; row < rows->count; row++) {
        for (size_t k = 0; k < UNCLIP_POOL; k++) {
            bins[fine + (row - fine) * UNCLIP_POOL + k] = values[row];
        }
    }
}

static void spread_offsets(const unclip_rows *rows, float *restrict bins, const float *restrict of_past,
                           size_t stride, const float *restrict last)
{
    const size_t fine = rows->fine_bins;
    const float *recent = last + rows->bins;
    for (size_t k = 0; k < fine; k++) {
        bins[k] = of_past[k] * last[k] + of_past[stride + k] * recent[k] + of_past[2 * stride + k];
    }
    for (size_t row = fine; row < rows->count; row++) {
        const size_t first = fine + (row - fine) * UNCLIP_POOL;
#pragma GCC unroll 1
        for (size_t k = 0; k < UNCLIP_POOL; k++) {
            bins[first + k] = of_past[row] * last[first + k] + of_past[stride + row] * recent[first + k] +
                              of_past[2 * stride + row];
        }
    }
}

static void row_weights(const unclip_rows *rows, float *weights, float *outputs, size_t stride,
                        const float *past)
{
    for (size_t n = 0; n < UNCLIP_WEIGHT_OUTPUTS; n++) {
        exponentiate(rows, outputs + n * stride);
    }
    spread(rows, weights, outputs);
    spread_offsets(rows, weights + rows->bins, outputs + stride, stride, past);
}

#endif

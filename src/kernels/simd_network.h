/* The networks' arithmetic on vectors. Include an instruction set's vector header first. */
#ifndef UNCLIP_SIMD_NETWORK_H
#define UNCLIP_SIMD_NETWORK_H

#include "kernels.h"

#include <float.h>
#include <math.h>

enum {
    WIDEST_TILE = VECTOR_REGISTERS >= 32 ? 6 : 3
};

/* Four outputs by `width` vectors of rows stay in registers. */
VECTOR_INLINE void layer_tile(float *out, size_t out_stride, const float *const *in,
                              const unclip_layer *layer, size_t output, size_t row, size_t width)
{
    const size_t inputs = layer->inputs;
    const float *weights = layer->weights + output * inputs;
    vector sums[4][WIDEST_TILE];
    UNROLLED
    for (size_t line = 0; line < 4; line++) {
        UNROLLED
        for (size_t n = 0; n < width; n++) {
            sums[line][n] = v_all(layer->bias[output + line]);
        }
    }
    for (size_t input = 0; input < inputs; input++) {
        vector values[WIDEST_TILE];
        UNROLLED
        for (size_t n = 0; n < width; n++) {
            values[n] = v_in_register(v_load(in[input] + row + n * LANES));
        }
        UNROLLED
        for (size_t line = 0; line < 4; line++) {
            const vector weight = v_all(weights[line * inputs + input]);
            UNROLLED
            for (size_t n = 0; n < width; n++) {
                sums[line][n] = v_mul_add(weight, values[n], sums[line][n]);
            }
        }
    }
    const vector least = v_all(layer->rectified ? 0 : -FLT_MAX);
    UNROLLED
    for (size_t line = 0; line < 4; line++) {
        UNROLLED
        for (size_t n = 0; n < width; n++) {
            v_store(out + (output + line) * out_stride + row + n * LANES, v_max(sums[line][n], least));
        }
    }
}

/* Returns the first row that tiles of this width leave over. */
VECTOR_INLINE size_t layer_tiles(float *out, size_t out_stride, const float *const *in,
                                 const unclip_layer *layer, size_t row, size_t rows, size_t width)
{
    for (; row + width * LANES <= rows; row += width * LANES) {
        for (size_t output = 0; output < layer->outputs; output += 4) {
            layer_tile(out, out_stride, in, layer, output, row, width);
        }
    }
    return row;
}

static void apply_layer(float *out, size_t out_stride, const float *const *in, const unclip_layer *shared,
                        size_t rows)
{
    const unclip_layer layer = *shared;
    size_t row = layer_tiles(out, out_stride, in, &layer, 0, rows, WIDEST_TILE);
    row = layer_tiles(out, out_stride, in, &layer, row, rows, 2);
    layer_tiles(out, out_stride, in, &layer, row, rows, 1);
}

/* log m = 2 atanh((m - 1) / (m + 1)), whose series is short for m between sqrt(1/2) and sqrt(2). */
static void log_each(float *values, size_t count)
{
    const vector one = v_all(1);
    for (size_t n = 0; n < count; n += LANES) {
        const vector value = v_load(values + n);
        const vector exponent = v_exponent(v_mul(value, v_all((float)M_SQRT2)));
        const vector mantissa = v_scale(value, v_negate(exponent));
        const vector ratio = v_div(v_sub(mantissa, one), v_add(mantissa, one));
        const vector square = v_mul(ratio, ratio);
        vector series = v_mul_add(square, v_all(2.0F / 7), v_all(2.0F / 5));
        series = v_mul_add(square, v_mul_add(square, series, v_all(2.0F / 3)), v_all(2));
        v_store(values + n, v_mul_add(exponent, v_all((float)M_LN2), v_mul(ratio, series)));
    }
}

static void exp_each(float *values, size_t count)
{
    static const float taylor[] = {1.0F / 120, 1.0F / 24, 1.0F / 6, 1.0F / 2, 1, 1};
    const float coarse_ln2 = 355.0F / 512; /* whose multiples are exact without FMA too */
    for (size_t n = 0; n < count; n += LANES) {
        const vector value = v_load(values + n);
        const vector whole = v_round(v_mul(value, v_all((float)M_LOG2E)));
        const vector rest =
            v_mul_sub(whole, v_all((float)(M_LN2 - coarse_ln2)), v_mul_sub(whole, v_all(coarse_ln2), value));
        vector series = v_all(1.0F / 720);
        UNROLLED
        for (size_t term = 0; term < sizeof taylor / sizeof *taylor; term++) {
            series = v_mul_add(series, rest, v_all(taylor[term]));
        }
        v_store(values + n, v_scale(series, whole));
    }
}

#endif

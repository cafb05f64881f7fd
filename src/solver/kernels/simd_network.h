/* The networks' arithmetic on vectors of eight floats. Include an instruction set's vector header first. */
#ifndef UNCLIP_SIMD_NETWORK_H
#define UNCLIP_SIMD_NETWORK_H

#include "kernels.h"

#include <float.h>
#include <math.h>

/* Four outputs by `width` vectors of rows stay in registers. */
VECTOR_INLINE void layer_tile(float *out, size_t out_stride, const float *const *in,
                              const unclip_layer *layer, size_t output, size_t row, size_t width)
{
    const size_t inputs = layer->inputs;
    const float *weights = layer->weights + output * inputs;
    vector sums[4][3];
#pragma GCC unroll 12
    for (size_t n = 0; n < 4 * width; n++) {
        sums[n / width][n % width] = v_all(layer->bias[output + n / width]);
    }
    for (size_t input = 0; input < inputs; input++) {
        const float *values = in[input] + row;
#pragma GCC unroll 12
        for (size_t n = 0; n < 4 * width; n++) {
            vector *sum = &sums[n / width][n % width];
            *sum = v_mul_add(v_all(weights[n / width * inputs + input]),
                             v_load(values + n % width * UNCLIP_LANES), *sum);
        }
    }
    const vector least = v_all(layer->rectified ? 0 : -FLT_MAX);
#pragma GCC unroll 12
    for (size_t n = 0; n < 4 * width; n++) {
        v_store(out + (output + n / width) * out_stride + row + n % width * UNCLIP_LANES,
                v_max(sums[n / width][n % width], least));
    }
}

static void apply_layer(float *out, size_t out_stride, const float *const *in, const unclip_layer *layer,
                        size_t rows)
{
    size_t row = 0;
    for (; row < rows - rows % (6 * UNCLIP_LANES); row += 3 * UNCLIP_LANES) {
        for (size_t output = 0; output < layer->outputs; output += 4) {
            layer_tile(out, out_stride, in, layer, output, row, 3);
        }
    }
    for (; row < rows; row += 2 * UNCLIP_LANES) {
        for (size_t output = 0; output < layer->outputs; output += 4) {
            layer_tile(out, out_stride, in, layer, output, row, 2);
        }
    }
}

/* log m = 2 atanh((m - 1) / (m + 1)), whose series is short for m between sqrt(1/2) and sqrt(2). */
static void log_each(float *values, size_t count)
{
    const vector one = v_all(1);
    for (size_t n = 0; n < count; n += UNCLIP_LANES) {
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
    for (size_t n = 0; n < count; n += UNCLIP_LANES) {
        const vector value = v_load(values + n);
        const vector whole = v_round(v_mul(value, v_all((float)M_LOG2E)));
        const vector rest = v_mul_sub(whole, v_all((float)M_LN2), value);
        vector series = v_all(1.0F / 720);
#pragma GCC unroll 6
        for (size_t term = 0; term < sizeof taylor / sizeof *taylor; term++) {
            series = v_mul_add(series, rest, v_all(taylor[term]));
        }
        v_store(values + n, v_scale(series, whole));
    }
}

#endif

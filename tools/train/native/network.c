/* A two-layer network over shifted rows, and its gradients. */
#include "base/sums.h"
#include "native.h"

enum {
    MARGIN = 32,
    WIDEST = 128
};

typedef float lanes __attribute__((vector_size(32), aligned(4)));

typedef struct {
    const network_shape *shape;
    const unclip_kernels *kernels;
    size_t stride;
    float *padded, *hidden, *spare;
    const float *columns[WIDEST], *hidden_rows[WIDEST];
} network_run;

static void point_at(const float **pointers, const float *first, size_t count, size_t stride)
{
    for (size_t n = 0; n < WIDEST; n++) {
        pointers[n] = n < count ? first + n * stride : first;
    }
}

static network_run run_new(const network_shape *shape, size_t spare)
{
    network_run run = {
        .shape = shape, .kernels = unclip_kernels_chosen(), .stride = shape->rows + MARGIN + 16};
    run.padded = scratch_floats((shape->channels + shape->hidden + 1) * run.stride + spare) + MARGIN;
    run.hidden = run.padded + shape->channels * run.stride;
    run.spare = run.hidden + shape->hidden * run.stride;
    for (size_t n = 0; n < shape->columns; n++) {
        run.columns[n] = run.padded + (size_t)shape->taps[2 * n] * run.stride + shape->taps[2 * n + 1];
    }
    point_at(run.hidden_rows, run.hidden, shape->hidden, run.stride);
    return run;
}

static void run_first_layer(const network_run *run, const network_arrays *in, size_t item)
{
    const network_shape *shape = run->shape;
    for (size_t n = 0; n < shape->channels; n++) {
        memcpy(run->padded + n * run->stride, in->in + (item * shape->channels + n) * shape->rows,
               shape->rows * sizeof(float));
    }
    const unclip_layer first = {shape->columns, shape->hidden, in->first, in->first_bias, true};
    run->kernels->layer(run->hidden, run->stride, run->columns, &first, shape->rows);
}

void network_forward(const network_shape *shape, const network_arrays *in, float *out)
{
    const network_run run = run_new(shape, 0);
    const unclip_layer second = {shape->hidden, shape->outputs, in->second, in->second_bias, false};
    for (size_t item = 0; item < shape->batch; item++) {
        run_first_layer(&run, in, item);
        run.kernels->layer(out + item * shape->outputs * shape->rows, shape->rows, run.hidden_rows, &second,
                           shape->rows);
    }
}

/* sums[a][b] += left[a] . right[b], left in lanes so that they are added up only once a batch. */
static void add_products(lanes *sums, const float *const *left, size_t lefts, const float *const *right,
                         size_t rights, size_t rows)
{
    for (size_t a = 0; a < lefts; a += 2) {
        for (size_t b = 0; b < rights; b += 4) {
            lanes tile[8] = {{0}};
            for (size_t row = 0; row < rows; row += UNCLIP_SUM_LANES) {
#pragma GCC unroll 8
                for (size_t n = 0; n < 8; n++) {
                    tile[n] +=
                        *(const lanes *)(left[a + n / 4] + row) * *(const lanes *)(right[b + n % 4] + row);
                }
            }
#pragma GCC unroll 8
            for (size_t n = 0; n < 8; n++) {
                sums[(a + n / 4) * rights + b + n % 4] += tile[n];
            }
        }
    }
}

static void add_sums(float *to, const float *const *arrays, size_t count, size_t length)
{
    for (size_t n = 0; n < count; n++) {
        float sum = 0;
        for (size_t at = 0; at < length; at++) {
            sum += arrays[n][at];
        }
        to[n] += sum;
    }
}

static void add_lanes(float *to, const lanes *sums, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
            to[n] += sums[n][lane];
        }
    }
}

static unclip_layer transposed(float *to, const float *weights, size_t outputs, size_t inputs)
{
    static const float no_bias[WIDEST];
    for (size_t n = 0; n < outputs * inputs; n++) {
        to[n % inputs * outputs + n / inputs] = weights[n];
    }
    return (unclip_layer){outputs, inputs, to, no_bias, false};
}

static void scatter_columns(const network_run *run, const float *columns, float *gradient)
{
    const size_t rows = run->shape->rows;
    for (size_t n = 0; n < run->shape->columns; n++) {
        const int32_t shift = run->shape->taps[2 * n + 1];
        const size_t distance = (size_t)(shift < 0 ? -shift : shift);
        float *to = gradient + (size_t)run->shape->taps[2 * n] * rows + (shift > 0 ? distance : 0);
        const float *from = columns + n * run->stride + (shift < 0 ? distance : 0);
        UNCLIP_INDEPENDENT
        for (size_t row = 0; row < rows - distance; row++) {
            to[row] += from[row];
        }
    }
}

void network_backward(const network_shape *shape, const network_arrays *in, const float *out_gradient,
                      const network_arrays *gradient)
{
    const size_t rows = shape->rows;
    const size_t firsts = shape->hidden * shape->columns;
    const size_t seconds = shape->outputs * shape->hidden;
    const network_run run = run_new(shape, (shape->hidden + shape->columns) * (rows + MARGIN + 16) +
                                               (UNCLIP_SUM_LANES + 1) * (firsts + seconds));
    float *hidden_gradient = run.spare;
    float *columns_gradient = hidden_gradient + shape->hidden * run.stride;
    lanes *sums = (lanes *)(columns_gradient + shape->columns * run.stride);
    float *weights = (float *)(sums + firsts + seconds);
    const unclip_layer first = transposed(weights, in->first, shape->hidden, shape->columns);
    const unclip_layer second = transposed(weights + firsts, in->second, shape->outputs, shape->hidden);
    const float *out_rows[WIDEST];
    const float *hidden_rows[WIDEST];
    point_at(hidden_rows, hidden_gradient, shape->hidden, run.stride);
    for (size_t item = 0; item < shape->batch; item++) {
        run_first_layer(&run, in, item);
        point_at(out_rows, out_gradient + item * shape->outputs * rows, shape->outputs, rows);
        add_products(sums + firsts, out_rows, shape->outputs, run.hidden_rows, shape->hidden, rows);
        add_sums(gradient->second_bias, out_rows, shape->outputs, rows);
        run.kernels->layer(hidden_gradient, run.stride, out_rows, &second, rows);
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < shape->hidden * run.stride; n++) {
            const float passed = hidden_gradient[n];
            hidden_gradient[n] = run.hidden[n] > 0 ? passed : 0;
        }
        add_products(sums, hidden_rows, shape->hidden, run.columns, shape->columns, rows);
        add_sums(gradient->first_bias, hidden_rows, shape->hidden, rows);
        run.kernels->layer(columns_gradient, run.stride, hidden_rows, &first, rows);
        scatter_columns(&run, columns_gradient, gradient->in + item * shape->channels * rows);
    }
    add_lanes(gradient->first, sums, firsts);
    add_lanes(gradient->second, sums + firsts, seconds);
}

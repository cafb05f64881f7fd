/* The measurement y = M x. With M M^T = L L^T, the rows of Q = L^-1 M are orthonormal and Q x = L^-1 y, so
 * that projecting takes two products and no solve. */
#include "measurement.h"

#include <math.h>
#include <stdlib.h>

/* A row with less than this share of its energy outside the earlier rows is theirs, as far as floats tell. */
#define LEAST_NEW_ENERGY 1e-11

static bool all_samples(const float *values, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        if (!unclip_is_sample(values[n])) {
            return false;
        }
    }
    return true;
}

/* Cholesky's factor of M M^T, [rows][rows]. False if the rows are not independent. */
static bool factor(double *lower, const float *matrix, size_t rows, size_t frame)
{
    for (size_t row = 0; row < rows; row++) {
        for (size_t other = 0; other <= row; other++) {
            double product = 0;
            for (size_t n = 0; n < frame; n++) {
                product += (double)matrix[row * frame + n] * matrix[other * frame + n];
            }
            double rest = product;
            for (size_t n = 0; n < other; n++) {
                rest -= lower[row * rows + n] * lower[other * rows + n];
            }
            if (other == row && !(rest > LEAST_NEW_ENERGY * product)) {
                return false;
            }
            lower[row * rows + other] = other == row ? sqrt(rest) : rest / lower[other * rows + other];
        }
    }
    return true;
}

/* out = L^-1 in, each with its own stride. */
static void substitute(float *out, size_t out_stride, const float *in, size_t in_stride, const double *lower,
                       size_t rows)
{
    double solved[UNCLIP_MAX_FRAME];
    for (size_t row = 0; row < rows; row++) {
        double rest = in[row * in_stride];
        for (size_t n = 0; n < row; n++) {
            rest -= lower[row * rows + n] * solved[n];
        }
        solved[row] = rest / lower[row * rows + row];
        out[row * out_stride] = (float)solved[row];
    }
}

static unclip_status fill(unclip_measurement *made, double *lower, const float *y, const float *matrix,
                          size_t rows)
{
    if (!all_samples(matrix, rows * made->frame) || !all_samples(y, made->count * rows)) {
        return UNCLIP_ERR_RANGE;
    }
    if (!factor(lower, matrix, rows, made->frame)) {
        return UNCLIP_ERR_SINGULAR;
    }
    float *orthonormal = made->hi + made->count * made->length;
    for (size_t column = 0; column < made->frame; column++) {
        substitute(orthonormal + column, made->length, matrix + column, made->frame, lower, rows);
    }
    made->rows = (unclip_atoms){made->length, unclip_dense_padded(rows), orthonormal};
    /* Each frame's `lo` is the shortest signal that fits it. */
    float along[UNCLIP_MAX_FRAME] = {0};
    for (size_t index = 0; index < made->count; index++) {
        substitute(along, 1, y + index * rows, 1, lower, rows);
        if (!all_samples(along, rows)) {
            return UNCLIP_ERR_RANGE;
        }
        made->kernels->synthesise(made->lo + index * made->length, along, 1, &made->rows);
    }
    return UNCLIP_OK;
}

unclip_status unclip_measurement_linear(unclip_measurement **out, const float *y, size_t count,
                                        uint32_t frame, const float *matrix, uint32_t rows)
{
    unclip_status status = unclip_measurement_allocate(out, y && matrix, count, frame, rows);
    if (status != UNCLIP_OK || !y || !matrix) {
        return status;
    }
    if (rows == 0) {
        return unclip_measurement_finish(out, UNCLIP_ERR_SIZE);
    }
    double *lower = calloc((size_t)rows * rows, sizeof *lower);
    status = lower ? fill(*out, lower, y, matrix, rows) : UNCLIP_ERR_NOMEM;
    free(lower);
    return unclip_measurement_finish(out, status);
}

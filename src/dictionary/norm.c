/* Lanczos's method on D D^T. The power method would need thousands of steps for a nearly tight frame such as
 * the DCT, whose largest singular values crowd together. */
#include "norm.h"

#include "unclip.h"

#include <math.h>

enum {
    MOST_STEPS = 48,
    HALVINGS = 50
};

typedef struct {
    size_t size;
    double diagonal[MOST_STEPS];
    double before[MOST_STEPS + 1]; /* the entry left of each diagonal one; the first is 0 */
} tridiagonal;

/* True if level * I - matrix is positive definite. */
static bool exceeds_eigenvalues(const tridiagonal *matrix, double level)
{
    double pivot = 1;
    for (size_t n = 0; n < matrix->size && pivot > 0; n++) {
        pivot = level - matrix->diagonal[n] - matrix->before[n] * matrix->before[n] / pivot;
    }
    return pivot > 0;
}

static double largest_eigenvalue(const tridiagonal *matrix)
{
    double low = 0;
    double high = 0;
    for (size_t n = 0; n < matrix->size; n++) {
        high = fmax(high, matrix->diagonal[n] + matrix->before[n] + matrix->before[n + 1]);
    }
    for (int halving = 0; halving < HALVINGS; halving++) {
        const double middle = (low + high) / 2;
        *(exceeds_eigenvalues(matrix, middle) ? &high : &low) = middle;
    }
    return high;
}

static double dot(const float *a, const float *b, size_t count)
{
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        sum += (double)a[n] * b[n];
    }
    return sum;
}

double unclip_squared_norm(const unclip_kernels *kernels, const unclip_atoms *matrix)
{
    const size_t length = matrix->length;
    float last[UNCLIP_MAX_ATOMS] = {0};
    float vector[UNCLIP_MAX_ATOMS] = {0};
    float next[UNCLIP_MAX_ATOMS];
    float codes[UNCLIP_MAX_ATOMS];
    uint32_t noise = 1;
    for (size_t n = 0; n < length; n++) {
        noise = noise * 1664525U + 1013904223U;
        next[n] = (float)(noise >> 8) / 0x1p23F - 1;
    }
    tridiagonal reduced = {0};
    double size = sqrt(dot(next, next, length));
    for (bool spanned = false; reduced.size < MOST_STEPS && !spanned; reduced.size++) {
        for (size_t n = 0; n < length; n++) {
            last[n] = vector[n];
            vector[n] = (float)(next[n] / size);
        }
        memset(codes, 0, matrix->count * sizeof(float));
        kernels->correlate(codes, vector, 1, matrix, 1);
        kernels->synthesise(next, codes, 1, matrix);
        const double along = dot(next, vector, length);
        for (size_t n = 0; n < length; n++) {
            next[n] = (float)(next[n] - along * vector[n] - reduced.before[reduced.size] * last[n]);
        }
        size = sqrt(dot(next, next, length));
        reduced.diagonal[reduced.size] = along;
        reduced.before[reduced.size + 1] = size;
        spanned = size <= 1e-6 * along;
    }
    return largest_eigenvalue(&reduced);
}

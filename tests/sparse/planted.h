/* Seeded signals that are sparse in a known dictionary, and every kind of measurement of them. */
#ifndef UNCLIP_PLANTED_H
#define UNCLIP_PLANTED_H

#include "unclip.h"

#include "near.h"

/* No size is a multiple of a vector's, and there are more frames than the library codes at once. */
#define FRAME ((size_t)21)
#define ATOMS ((size_t)37)
#define SPARSITY ((size_t)3)
#define ROWS ((size_t)13)
#define FRAMES ((size_t)29)
#define SAMPLES (FRAMES * FRAME)
#define CODES (FRAMES * ATOMS)

#define LOWER (-0.3F)
#define UPPER 0.45F
#define STEP 0.25F

#define assert_ok(status) assert_int_equal(status, UNCLIP_OK)
#define assert_at_most(actual, limit) assert_near(excess(actual, limit), 0, 0)

typedef enum {
    IDENTITY,
    MASK,
    LINEAR,
    CLIPPED,
    CLIPPED_ABOVE,
    UNIFORM,
    QUANTIZED,
    SIGN,
    BOXES,
    KINDS
} measurement_kind;

typedef struct {
    measurement_kind kind;
    size_t frames;
    float atoms[ATOMS * FRAME];
    float matrix[ROWS * FRAME]; /* of LINEAR */
    float *clean;               /* each frame's peak is 1 */
    float *y;
    unclip_dictionary *dictionary;
    unclip_measurement *measurement;
} planted;

planted plant(measurement_kind kind, size_t frames, uint32_t seed);
void planted_free(planted *problem);

/* Runs `check` on FRAMES frames of each kind, from several seeds. */
void for_each_problem(void (*check)(const planted *problem, uint32_t *seed));

/* Nearly normal, with a variance of 1. */
void fill_randomly(float *values, size_t count, uint32_t *seed);
void normalise_atoms(float *atoms);
double dot(const float *a, const float *b, size_t count);
double distance(const float *a, const float *b, size_t count);
double l1_norm(const float *values, size_t count);

/* D a and D^T x, for one frame. */
void synthesise(float *signal, const float *atoms, const float *code);
void correlate(float *code, const float *atoms, const float *signal);

/* How far `actual` is over `limit`; NaN if either is. */
static inline double excess(double actual, double limit)
{
    return actual <= limit ? 0 : actual - limit;
}

#endif

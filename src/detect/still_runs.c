#include "still_runs.h"

#include <math.h>
#include <string.h>

/* These are shares of the bend at the corner that ends the run. */
#define STILL 0.07F
#define LEAST_ENTRY 0.2F
#define MOST_AFTERWARD 0.3F /* a bend that goes on growing is a smooth wave's */

#define LEAST_BEND 0.004F /* of the peak; smaller ones are noise or a quantizer's stairs */

#define IRREGULAR 1.25F

enum {
    SHORTEST_RUN = 4,
    RINGING_STEPS = 8,
    FINEST_RATE = 40000
};

/* A corner between two samples shows in both, and a low pass spreads it further. */
static float corner_at(const float *bend)
{
    return bend[0] + bend[1] + bend[2];
}

/* Returns the length of the run that ends before `bend[end]`, or 0. */
static size_t run_before(const float *bend, size_t end)
{
    const float corner = corner_at(bend + end);
    const float still = STILL * fabsf(corner);
    if (fabsf(bend[end]) < still || (bend[end + 3] + bend[end + 4]) / corner > MOST_AFTERWARD) {
        return 0;
    }
    size_t start = end;
    while (start > RINGING_STEPS && fabsf(bend[start - 1]) < still) {
        start--;
    }
    bool has_entry = false;
    for (size_t i = start - RINGING_STEPS; i < start; i++) {
        has_entry |= (bend[i] + bend[i + 1]) / corner > LEAST_ENTRY;
    }
    return has_entry && end - start >= SHORTEST_RUN ? end - start : 0;
}

typedef struct {
    float length, corner;
} run_shape;

static bool differ(float a, float b)
{
    return a > IRREGULAR * b || b > IRREGULAR * a;
}

/* Both signs' runs take turns, so the last two are compared. */
static void count_run(unclip_still_runs *runs, run_shape *latest, run_shape run)
{
    bool is_irregular = runs->count >= 2;
    for (size_t n = 0; n < 2; n++) {
        is_irregular &= differ(run.length, latest[n].length) && differ(run.corner, latest[n].corner);
    }
    runs->irregular += is_irregular;
    latest[runs->count++ % 2] = run;
}

unclip_still_runs unclip_find_still_runs(const float *audio, size_t count, float peak, uint32_t rate_hz,
                                         size_t stride, float *marks, float *scratch)
{
    const size_t step = rate_hz > 2 * FINEST_RATE ? rate_hz / FINEST_RATE : 1;
    const size_t length = count / step - 2;
    float *restrict bend = scratch;
    for (size_t i = 0; i < length; i++) {
        bend[i] = audio[i * step] - 2 * audio[(i + 1) * step] + audio[(i + 2) * step];
    }
    memset(marks, 0, count / stride * sizeof(float));
    const float least = LEAST_BEND * peak;
    unclip_still_runs runs = {0};
    run_shape latest[2] = {{0}};
    for (size_t end = RINGING_STEPS + SHORTEST_RUN; end + 4 < length; end++) {
        const float corner = corner_at(bend + end);
        const float unrest = fabsf(bend[end - 1]) + fabsf(bend[end - 2]) + fabsf(bend[end - 3]);
        if (2 * STILL * fabsf(corner) < unrest + STILL * least || fabsf(corner) < least) {
            continue;
        }
        const size_t start = end - run_before(bend, end);
        const float sign = copysignf(1, -corner);
        if (start < end && sign * audio[(start + 1) * step] > 0) {
            for (size_t row = ((start + 1) * step + stride - 1) / stride; row <= end * step / stride; row++) {
                marks[row] = sign;
            }
            count_run(&runs, latest, (run_shape){(float)(end - start), fabsf(corner)});
        }
    }
    return runs;
}

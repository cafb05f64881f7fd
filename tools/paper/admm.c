/* The paper's baseline: the least l1 norm of a code whose signal D a lies in a box, by ADMM.
 * It runs on the library's kernels, so that its CPU time compares with the library's own. */
#include "kernels/kernels.h"

/* The loops between the kernels get vectors as wide as theirs. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((flatten, target_clones("avx2", "default")))
#else
#define WIDE
#endif

enum {
    LENGTH = 32,
    ATOMS = 64
};

/* admm.py mirrors this. With K = (I / weight + D D^T)^-1, which is factored once for all signals: */
typedef struct {
    const float *dictionary; /* D, [LENGTH][ATOMS] */
    const float *smoother;   /* D D^T K, [LENGTH][LENGTH] */
    const float *lift;       /* D^T K, [ATOMS][LENGTH] */
    float threshold;         /* 1 / rho */
    float tolerance, inner_tolerance;
    uint32_t iterations, inner_iterations;
} admm_method;

typedef struct {
    const unclip_kernels *kernels;
    const float *lo, *hi;
    float signal[LENGTH], signal_dual[LENGTH];
    float sparse[ATOMS], sparse_dual[ATOMS];
} admm_state;

typedef struct {
    uint64_t iterations, inner_iterations;
} admm_effort;

void admm_solve(float *codes, const float *lo, const float *hi, size_t signals, const admm_method *method,
                admm_effort *effort);

/* Eight partial sums, so that the compiler may vectorise it. */
static inline float energy(const float *values, size_t count)
{
    float sums[8] = {0};
    for (size_t n = 0; n < count; n += 8) {
        for (size_t lane = 0; lane < 8; lane++) {
            sums[lane] += values[n + lane] * values[n + lane];
        }
    }
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

/* Moves `code` toward the nearest one whose signal is in the box, by an inner ADMM that resumes from its last
 * state. Returns the square of what its last iteration left unsettled. */
static float project_code(float *code, admm_state *state, const admm_method *method, admm_effort *effort)
{
    const unclip_atoms dictionary = {ATOMS, LENGTH, method->dictionary};
    const unclip_atoms smoother = {LENGTH, LENGTH, method->smoother}, lift = {LENGTH, ATOMS, method->lift};
    float start[LENGTH] = {0}, wanted[LENGTH], reached[LENGTH], changes[2 * LENGTH], unsettled = 0;
    state->kernels->correlate(start, code, 1, &dictionary, 1);
    uint32_t done = 0;
    do {
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < LENGTH; n++) {
            wanted[n] = state->signal[n] - state->signal_dual[n] - start[n];
            reached[n] = start[n];
        }
        state->kernels->correlate(reached, wanted, 1, &smoother, 1);
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < LENGTH; n++) {
            const float unbounded = reached[n] + state->signal_dual[n];
            const float raised = unbounded > state->lo[n] ? unbounded : state->lo[n];
            const float boxed = raised < state->hi[n] ? raised : state->hi[n];
            changes[n] = boxed - state->signal[n];
            changes[LENGTH + n] = reached[n] - boxed;
            state->signal[n] = boxed;
            state->signal_dual[n] = unbounded - boxed;
        }
        unsettled = energy(changes, sizeof(changes) / sizeof(changes[0]));
    } while (++done < method->inner_iterations &&
             unsettled > method->inner_tolerance * method->inner_tolerance);
    effort->inner_iterations += done;
    state->kernels->correlate(code, wanted, 1, &lift, 1);
    return unsettled;
}

WIDE static void solve_one(float *code, admm_state *state, const admm_method *method, admm_effort *effort)
{
    for (uint32_t iteration = 0; iteration < method->iterations; iteration++) {
        float shrunk[ATOMS], changes[2 * ATOMS];
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < ATOMS; n++) {
            code[n] = state->sparse[n] - state->sparse_dual[n];
        }
        const float unsettled = project_code(code, state, method, effort);
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < ATOMS; n++) {
            shrunk[n] = code[n] + state->sparse_dual[n];
        }
        state->kernels->soft_threshold(shrunk, method->threshold, ATOMS);
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < ATOMS; n++) {
            changes[n] = shrunk[n] - state->sparse[n];
            changes[ATOMS + n] = code[n] - shrunk[n];
            state->sparse[n] = shrunk[n];
            state->sparse_dual[n] += code[n] - shrunk[n];
        }
        effort->iterations++;
        if (unsettled + energy(changes, sizeof(changes) / sizeof(changes[0])) <=
            method->tolerance * method->tolerance) {
            return;
        }
    }
}

/* `codes` is [signals][ATOMS], and the boxes [signals][LENGTH]. Adds to `effort`. */
void admm_solve(float *codes, const float *lo, const float *hi, size_t signals, const admm_method *method,
                admm_effort *effort)
{
    const unclip_kernels *kernels = unclip_kernels_chosen();
    for (size_t n = 0; n < signals; n++) {
        admm_state state = {.kernels = kernels, .lo = lo + n * LENGTH, .hi = hi + n * LENGTH};
        solve_one(codes + n * ATOMS, &state, method, effort);
    }
}

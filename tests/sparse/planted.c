#include "planted.h"

#include "signals.h"

#include <stdlib.h>

enum {
    SEEDS = 3
};

static const float edges[] = {-0.6F, -0.1F, 0, 0.05F, 0.5F};

void fill_randomly(float *values, size_t count, uint32_t *seed)
{
    for (size_t n = 0; n < count; n++) {
        values[n] = 0;
        for (int term = 0; term < 3; term++) {
            values[n] += random_sample(seed);
        }
    }
}

double dot(const float *a, const float *b, size_t count)
{
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        sum += (double)a[n] * b[n];
    }
    return sum;
}

double distance(const float *a, const float *b, size_t count)
{
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        sum += pow((double)a[n] - b[n], 2);
    }
    return sqrt(sum);
}

double l1_norm(const float *values, size_t count)
{
    double sum = 0;
    for (size_t n = 0; n < count; n++) {
        sum += fabsf(values[n]);
    }
    return sum;
}

void normalise_atoms(float *atoms)
{
    for (float *atom = atoms; atom < atoms + ATOMS * FRAME; atom += FRAME) {
        const float norm = (float)sqrt(dot(atom, atom, FRAME));
        for (size_t n = 0; n < FRAME; n++) {
            atom[n] /= norm;
        }
    }
}

void synthesise(float *signal, const float *atoms, const float *code)
{
    for (size_t n = 0; n < FRAME; n++) {
        double sum = 0;
        for (size_t atom = 0; atom < ATOMS; atom++) {
            sum += (double)atoms[atom * FRAME + n] * code[atom];
        }
        signal[n] = (float)sum;
    }
}

void correlate(float *code, const float *atoms, const float *signal)
{
    for (size_t atom = 0; atom < ATOMS; atom++) {
        code[atom] = (float)dot(atoms + atom * FRAME, signal, FRAME);
    }
}

static void make_frame(float *signal, const float *atoms, uint32_t *seed)
{
    float code[ATOMS] = {0};
    for (size_t n = 0; n < SPARSITY; n++) {
        fill_randomly(code + (size_t)((random_sample(seed) + 1) / 2 * (float)ATOMS) % ATOMS, 1, seed);
    }
    synthesise(signal, atoms, code);
    float peak = 0;
    for (size_t n = 0; n < FRAME; n++) {
        peak = fmaxf(peak, fabsf(signal[n]));
    }
    for (size_t n = 0; n < FRAME; n++) {
        signal[n] /= peak;
    }
}

/* The cell's lower edge stands for it, which tests that this edge belongs to the cell. */
static float codeword(float sample)
{
    float word = -2;
    for (size_t n = 0; n < COUNT(edges) && edges[n] <= sample; n++) {
        word = edges[n];
    }
    return word;
}

static float measured(measurement_kind kind, float sample)
{
    switch (kind) {
    case CLIPPED:
        return fminf(fmaxf(sample, LOWER), UPPER);
    case CLIPPED_ABOVE:
        return fminf(sample, UPPER);
    case UNIFORM:
        return STEP * floorf(sample / STEP) + STEP / 2;
    case QUANTIZED:
        return codeword(sample);
    case SIGN:
        return sample < 0 ? -1 : 1;
    default:
        return sample;
    }
}

static unclip_status measure_masked(planted *problem, uint32_t *seed)
{
    const size_t count = problem->frames * FRAME;
    uint8_t *known = test_malloc(count);
    for (size_t n = 0; n < count; n++) {
        known[n] = random_sample(seed) < 0.5F ? 0x80 : 0;
        problem->y[n] = known[n] ? problem->y[n] : NAN;
    }
    const unclip_status status =
        unclip_measurement_mask(&problem->measurement, problem->y, problem->frames, FRAME, known);
    test_free(known);
    return status;
}

static unclip_status measure_linearly(planted *problem, uint32_t *seed)
{
    fill_randomly(problem->matrix, ROWS * FRAME, seed);
    for (size_t n = 0; n < problem->frames * ROWS; n++) {
        problem->y[n] =
            (float)dot(problem->matrix + n % ROWS * FRAME, problem->clean + n / ROWS * FRAME, FRAME);
    }
    return unclip_measurement_linear(&problem->measurement, problem->y, problem->frames, FRAME,
                                     problem->matrix, ROWS);
}

static float random_room(uint32_t *seed)
{
    const float draw = random_sample(seed);
    return draw > 0.7F ? INFINITY : fmaxf(draw / 4, 0);
}

static unclip_status measure_boxed(planted *problem, uint32_t *seed)
{
    const size_t count = problem->frames * FRAME;
    float *lo = new_samples(2 * count);
    for (size_t n = 0; n < count; n++) {
        lo[n] = problem->clean[n] - random_room(seed);
        lo[count + n] = problem->clean[n] + random_room(seed);
    }
    const unclip_status status =
        unclip_measurement_boxes(&problem->measurement, lo, lo + count, problem->frames, FRAME);
    free(lo);
    return status;
}

static unclip_status measure(planted *problem, uint32_t *seed)
{
    unclip_measurement **out = &problem->measurement;
    const size_t frames = problem->frames;
    switch (problem->kind) {
    case MASK:
        return measure_masked(problem, seed);
    case LINEAR:
        return measure_linearly(problem, seed);
    case CLIPPED:
        return unclip_measurement_clipped(out, problem->y, frames, FRAME, LOWER, UPPER);
    case CLIPPED_ABOVE:
        return unclip_measurement_clipped(out, problem->y, frames, FRAME, -INFINITY, UPPER);
    case UNIFORM:
        return unclip_measurement_uniform(out, problem->y, frames, FRAME, STEP);
    case QUANTIZED:
        return unclip_measurement_quantized(out, problem->y, frames, FRAME, edges, COUNT(edges));
    case SIGN:
        return unclip_measurement_sign(out, problem->y, frames, FRAME);
    case BOXES:
        return measure_boxed(problem, seed);
    default:
        return unclip_measurement_identity(out, problem->y, frames, FRAME);
    }
}

planted plant(measurement_kind kind, size_t frames, uint32_t seed)
{
    planted problem = {.kind = kind,
                       .frames = frames,
                       .clean = new_samples(frames * FRAME),
                       .y = new_samples(frames * FRAME)};
    fill_randomly(problem.atoms, ATOMS * FRAME, &seed);
    normalise_atoms(problem.atoms);
    assert_ok(unclip_dictionary_from_atoms(&problem.dictionary, problem.atoms, FRAME, ATOMS, SPARSITY, 0));
    for (size_t index = 0; index < frames; index++) {
        make_frame(problem.clean + index * FRAME, problem.atoms, &seed);
    }
    for (size_t n = 0; n < frames * FRAME; n++) {
        problem.y[n] = measured(kind, problem.clean[n]);
    }
    assert_ok(measure(&problem, &seed));
    return problem;
}

void planted_free(planted *problem)
{
    unclip_measurement_free(problem->measurement);
    unclip_dictionary_free(problem->dictionary);
    free(problem->clean);
    free(problem->y);
}

void for_each_problem(void (*check)(const planted *problem, uint32_t *seed))
{
    for (uint32_t number = 0; number < SEEDS * KINDS; number++) {
        planted problem = plant((measurement_kind)(number % KINDS), FRAMES, number);
        uint32_t seed = ~number;
        check(&problem, &seed);
        planted_free(&problem);
    }
}

#include "dense.h"

#include "dictionary/dense_file.h"

#include <math.h>

unclip_dense unclip_dense_new(unclip_arena *arena, const unclip_dictionary *dictionary)
{
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(dictionary);
    const size_t length = unclip_dense_padded(facts.frame);
    const size_t count = unclip_dense_padded(facts.atoms);
    float *values = unclip_arena_floats(arena, count * length);
    if (values) {
        unclip_dense_decode(dictionary, values, length);
    }
    return (unclip_dense){facts, unclip_kernels_chosen(), {length, count, values}, 1 / facts.squared_norm};
}

unclip_batch unclip_batch_new(unclip_arena *arena, const unclip_dense *dense, size_t frames)
{
    unclip_batch batch;
    batch.codes = unclip_arena_floats(arena, frames * dense->atoms.count);
    batch.last_codes = unclip_arena_floats(arena, frames * dense->atoms.count);
    batch.signals = unclip_arena_floats(arena, frames * dense->atoms.length);
    batch.last_signals = unclip_arena_floats(arena, frames * dense->atoms.length);
    batch.residuals = unclip_arena_floats(arena, frames * dense->atoms.length);
    return batch;
}

unclip_batch unclip_batch_from(const unclip_batch *batch, const unclip_dense *dense, size_t first)
{
    const size_t code = first * dense->atoms.count;
    const size_t sample = first * dense->atoms.length;
    return (unclip_batch){batch->codes + code, batch->signals + sample, batch->last_codes + code,
                          batch->last_signals + sample, batch->residuals + sample};
}

void unclip_dense_start(const unclip_dense *dense, const unclip_batch *batch, size_t frames)
{
    dense->kernels->synthesise(batch->signals, batch->codes, frames, &dense->atoms);
    memcpy(batch->last_codes, batch->codes, frames * dense->atoms.count * sizeof(float));
    memcpy(batch->last_signals, batch->signals, frames * dense->atoms.length * sizeof(float));
}

/* With orthonormal rows Q, P(x) - x = Q^T Q (lo - x). */
static void linear_residual(const unclip_kernels *kernels, float *residual, const float *signal,
                            const float *lo, const unclip_atoms *rows)
{
    float along[UNCLIP_MAX_FRAME];
    memset(along, 0, rows->count * sizeof(float));
    for (size_t n = 0; n < rows->length; n++) {
        residual[n] = lo[n] - signal[n];
    }
    kernels->correlate(along, residual, 1, rows, 1);
    kernels->synthesise(residual, along, 1, rows);
}

void unclip_residuals(const unclip_kernels *kernels, float *residuals, const float *signals,
                      const unclip_sets *sets, size_t frames, size_t length)
{
    const size_t total = frames * length;
    if (sets->rows) {
        for (size_t at = 0; at < total; at += length) {
            linear_residual(kernels, residuals + at, signals + at, sets->lo + at, sets->rows);
        }
        return;
    }
    kernels->project(residuals, signals, signals, sets->lo, sets->hi, 0, 0, total);
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < total; n++) {
        residuals[n] -= signals[n];
    }
}

static void extrapolate(float *restrict values, float *restrict last, float momentum, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        const float value = values[n];
        values[n] = value + momentum * (value - last[n]);
        last[n] = value;
    }
}

void unclip_dense_iterate(const unclip_dense *dense, const unclip_batch *batch, const unclip_sets *sets,
                          const unclip_move *moves, size_t frames)
{
    const unclip_kernels *kernels = dense->kernels;
    const size_t length = dense->atoms.length;
    const size_t count = dense->atoms.count;
    /* D is linear, so the signals follow the codes without another synthesis. */
    for (size_t frame = 0; frame < frames; frame++) {
        const unclip_batch one = unclip_batch_from(batch, dense, frame);
        extrapolate(one.codes, one.last_codes, moves[frame].momentum, count);
        extrapolate(one.signals, one.last_signals, moves[frame].momentum, length);
    }
    unclip_residuals(kernels, batch->residuals, batch->signals, sets, frames, length);
    kernels->correlate(batch->codes, batch->residuals, frames, &dense->atoms, dense->step);
    for (size_t frame = 0; frame < frames; frame++) {
        if (moves[frame].lambda > 0) {
            kernels->soft_threshold(batch->codes + frame * count, dense->step * moves[frame].lambda, count);
        }
        if (moves[frame].keep > 0) {
            kernels->keep_largest(batch->codes + frame * count, moves[frame].keep, count);
        }
    }
    kernels->synthesise(batch->signals, batch->codes, frames, &dense->atoms);
}

float unclip_fista_momentum(float *pace)
{
    const float last = *pace;
    *pace = (1 + sqrtf(1 + 4 * last * last)) / 2;
    return fmaxf(last - 1, 0) / *pace;
}

/* Dense dictionaries on vectors. Include an instruction set's vector header first. */
#ifndef UNCLIP_SIMD_DENSE_H
#define UNCLIP_SIMD_DENSE_H

#include "kernels.h"

#include <math.h>

enum {
    TILE_ATOMS = 4,
    TILE_FRAMES = VECTOR_REGISTERS >= 32 ? 4 : 3,
    SUMS = 8,
    LISTED = 256
};

/* Four atoms by `frames` signals stay in registers. Each sum runs in the same order for any count of
 * frames, so the result does not depend on how frames are batched. */
VECTOR_INLINE void correlate_tile(float *codes, const float *signals, size_t frames, const float *atom,
                                  const unclip_atoms *atoms, float step)
{
    const size_t length = atoms->length;
    vector sums[TILE_FRAMES][TILE_ATOMS];
    UNROLLED
    for (size_t n = 0; n < frames * TILE_ATOMS; n++) {
        sums[n / TILE_ATOMS][n % TILE_ATOMS] = v_all(0);
    }
    for (size_t at = 0; at < length; at += LANES) {
        UNROLLED
        for (size_t k = 0; k < TILE_ATOMS; k++) {
            const vector values = v_in_register(v_load(atom + k * length + at));
            UNROLLED
            for (size_t frame = 0; frame < frames; frame++) {
                sums[frame][k] = v_mul_add(values, v_load(signals + frame * length + at), sums[frame][k]);
            }
        }
    }
    UNROLLED
    for (size_t frame = 0; frame < frames; frame++) {
        v_add_totals(codes + frame * atoms->count, sums[frame], step);
    }
}

static void correlate(float *codes, const float *signals, size_t frames, const unclip_atoms *shared,
                      float step)
{
    const unclip_atoms atoms = *shared;
    for (size_t frame = 0; frame < frames;) {
        const size_t width = frames - frame >= TILE_FRAMES ? TILE_FRAMES : frames - frame >= 2 ? 2 : 1;
        const float *signal = signals + frame * atoms.length;
        for (size_t first = 0; first < atoms.count; first += TILE_ATOMS) {
            float *code = codes + frame * atoms.count + first;
            const float *atom = atoms.values + first * atoms.length;
            if (width == TILE_FRAMES) {
                correlate_tile(code, signal, TILE_FRAMES, atom, &atoms, step);
            } else if (width == 2) {
                correlate_tile(code, signal, 2, atom, &atoms, step);
            } else {
                correlate_tile(code, signal, 1, atom, &atoms, step);
            }
        }
        frame += width;
    }
}

VECTOR_INLINE void add_atoms(float *signal, size_t width, const float *values, size_t length,
                             const float *codes, const uint32_t *list, size_t listed)
{
    vector sums[SUMS];
    UNROLLED
    for (size_t n = 0; n < width; n++) {
        sums[n] = v_load(signal + n * LANES);
    }
    for (size_t item = 0; item < listed; item++) {
        const vector code = v_all(codes[list[item]]);
        const float *atom = values + list[item] * length;
        UNROLLED
        for (size_t n = 0; n < width; n++) {
            sums[n] = v_mul_add(code, v_load(atom + n * LANES), sums[n]);
        }
    }
    UNROLLED
    for (size_t n = 0; n < width; n++) {
        v_store(signal + n * LANES, sums[n]);
    }
}

static void synthesise(float *signals, const float *codes, size_t frames, const unclip_atoms *atoms)
{
    const size_t length = atoms->length;
    memset(signals, 0, frames * length * sizeof(float));
    for (size_t frame = 0; frame < frames; frame++, signals += length, codes += atoms->count) {
        for (size_t atom = 0; atom < atoms->count;) {
            uint32_t list[LISTED];
            size_t listed = 0;
            for (; atom < atoms->count && listed + LANES <= LISTED; atom += LANES) {
                for (unsigned live = v_above(v_abs(v_load(codes + atom)), v_all(0)); live; live &= live - 1) {
                    list[listed++] = (uint32_t)atom + (uint32_t)__builtin_ctz(live);
                }
            }
            size_t at = 0;
            for (; at + SUMS * LANES <= length; at += SUMS * LANES) {
                add_atoms(signals + at, SUMS, atoms->values + at, length, codes, list, listed);
            }
            for (; at < length; at += LANES) {
                add_atoms(signals + at, 1, atoms->values + at, length, codes, list, listed);
            }
        }
    }
}

static void soft_threshold(float *codes, float threshold, size_t count)
{
    for (size_t n = 0; n < count; n += LANES) {
        const vector code = v_load(codes + n);
        v_store(codes + n, v_sub(code, v_min(v_max(code, v_all(-threshold)), v_all(threshold))));
    }
}

static size_t count_above(const float *codes, float level, size_t count)
{
    size_t above = 0;
    for (size_t n = 0; n < count; n += LANES) {
        above += v_count(v_above(v_abs(v_load(codes + n)), v_all(level)));
    }
    return above;
}

#include "select.h"

#endif

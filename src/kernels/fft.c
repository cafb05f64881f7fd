#include "kernels.h"

#include <math.h>

static void put_turn(float *real, float *imaginary, double turns)
{
    *real = (float)cos(2 * M_PI * turns);
    *imaginary = (float)sin(2 * M_PI * turns);
}

static void init_plain(unclip_fft *fft, unclip_arena *arena)
{
    const double size = (double)fft->size;
    fft->shift = unclip_arena_floats(arena, fft->size);
    fft->roots = unclip_arena_floats(arena, fft->size / 2);
    for (size_t n = 0; fft->shift && n < fft->size / 2; n++) {
        put_turn(&fft->shift[2 * n], &fft->shift[2 * n + 1], (double)n / (2 * size));
    }
    for (size_t n = 0; fft->roots && n < fft->size / 4; n++) {
        put_turn(&fft->roots[2 * n], &fft->roots[2 * n + 1], 2 * (double)n / size);
    }
}

static void init_outer(unclip_fft *fft, unclip_arena *arena, size_t lanes, size_t vectors)
{
    fft->outer = unclip_arena_floats(arena, fft->size);
    for (size_t n = 0; fft->outer && n < vectors; n++) {
        for (size_t k = 0; k < lanes; k++) {
            float *at = fft->outer + (n / lanes * lanes + k) * 2 * lanes + n % lanes;
            put_turn(at, at + lanes, (double)n * (2 * (double)k + 0.5) / (double)fft->size);
        }
    }
}

static void init_inner(unclip_fft *fft, unclip_arena *arena, size_t vectors)
{
    for (size_t length = vectors; length > 1;) {
        const size_t radix = length == 4 || length == 16 || length == 32 ? 4 : 8;
        float *at = unclip_arena_floats(arena, 2 * length);
        fft->passes[fft->pass_count++] = (unclip_fft_pass){radix, length, at};
        for (size_t n = 1; at && n < length / radix; n++) {
            for (size_t k = 1; k < radix; k++, at += 2) {
                put_turn(at, at + 1, (double)(n * k) / (double)length);
            }
        }
        length /= radix;
    }
    fft->place = unclip_arena_take(arena, vectors, sizeof(uint32_t));
    for (size_t k = 0; fft->place && k < vectors; k++) {
        size_t digits = k;
        for (const unclip_fft_pass *pass = fft->passes; pass < fft->passes + fft->pass_count; pass++) {
            fft->place[k] += (uint32_t)(digits % pass->radix * (pass->length / pass->radix));
            digits /= pass->radix;
        }
    }
}

static const unclip_kernels *fitting(const unclip_kernels *wanted, size_t size)
{
    const size_t least_vectors = 16;
    const unclip_kernels *level = &unclip_kernels_c;
    for (size_t next = 1; level != wanted && unclip_kernels_level(next)->lanes * least_vectors <= size / 2;
         next++) {
        level = unclip_kernels_level(next);
    }
    return level;
}

const unclip_kernels *unclip_fft_init(unclip_fft *fft, unclip_arena *arena, size_t size,
                                      const unclip_kernels *wanted)
{
    const unclip_kernels *kernels = fitting(wanted, size);
    *fft = (unclip_fft){.size = size, .work = unclip_arena_floats(arena, size)};
    if (kernels->lanes == 1) {
        init_plain(fft, arena);
    } else {
        init_outer(fft, arena, kernels->lanes, size / 2 / kernels->lanes);
        init_inner(fft, arena, size / 2 / kernels->lanes);
    }
    return kernels;
}

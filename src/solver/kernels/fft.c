#include "fft.h"

#include <math.h>

static void put_turn(float *real, float *imaginary, double turns)
{
    *real = (float)cos(2 * M_PI * turns);
    *imaginary = (float)sin(2 * M_PI * turns);
}

static void fill_plain(const unclip_fft *fft)
{
    const double size = (double)fft->size;
    for (size_t n = 0; n < fft->size / 2; n++) {
        put_turn(&fft->shift[2 * n], &fft->shift[2 * n + 1], (double)n / (2 * size));
    }
    for (size_t n = 0; n < fft->size / 4; n++) {
        put_turn(&fft->roots[2 * n], &fft->roots[2 * n + 1], 2 * (double)n / size);
    }
}

static void fill_outer(const unclip_fft *fft, size_t vectors)
{
    for (size_t n = 0; n < vectors; n++) {
        for (size_t k = 0; k < UNCLIP_LANES; k++) {
            float *at =
                fft->outer + (n / UNCLIP_LANES * UNCLIP_LANES + k) * 2 * UNCLIP_LANES + n % UNCLIP_LANES;
            put_turn(at, at + UNCLIP_LANES, (double)n * (2 * (double)k + 0.5) / (double)fft->size);
        }
    }
}

static void fill_inner(const unclip_fft *fft, size_t vectors)
{
    float *at = fft->inner;
    for (size_t length = vectors; length > 8; length /= 4) {
        for (size_t n = 0; n < length / 4; n++) {
            for (size_t k = 1; k < 4; k++, at += 2) {
                put_turn(at, at + 1, (double)(n * k) / (double)length);
            }
        }
    }
    for (size_t k = 0; k < vectors; k++) {
        size_t place = 0;
        size_t digits = k;
        for (size_t length = vectors; length > 8; length /= 4, digits /= 4) {
            place += digits % 4 * (length / 4);
        }
        fft->place[k] = (uint32_t)(place + digits);
    }
}

void unclip_fft_init(unclip_fft *fft, unclip_arena *arena, size_t size)
{
    const size_t vectors = size / 2 / UNCLIP_LANES;
    fft->size = size;
    fft->work = unclip_arena_floats(arena, size);
    fft->outer = unclip_arena_floats(arena, size);
    fft->inner = unclip_arena_floats(arena, 2 * vectors);
    fft->place = unclip_arena_take(arena, vectors, sizeof(uint32_t));
    fft->shift = unclip_arena_floats(arena, size);
    fft->roots = unclip_arena_floats(arena, size / 2);
    if (!unclip_arena_measuring(arena)) {
        fill_plain(fft);
        fill_outer(fft, vectors);
        fill_inner(fft, vectors);
    }
}

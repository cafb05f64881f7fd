#include "race.h"

#include "base/clock.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define TURN_SECONDS 0.02
#define LASTING_BYTES ((size_t)32 << 20)

size_t rounds = MOST_ROUNDS;

rival make_rival(void (*run)(void *), void *state, double units, const char *format, ...)
{
    rival made = {.run = run, .state = state, .units = units};
    va_list values;
    va_start(values, format);
    vsnprintf(made.name, sizeof made.name, format, values);
    va_end(values);
    return made;
}

static double seconds_for(const rival *timed, size_t runs)
{
    const double start = thread_cpu_seconds();
    for (size_t run = 0; run < runs; run++) {
        timed->run(timed->state);
    }
    return thread_cpu_seconds() - start;
}

void race(const rival *rivals, size_t count)
{
    size_t runs[MOST_RIVALS];
    double seconds[MOST_RIVALS][MOST_ROUNDS];
    require(count <= MOST_RIVALS, "too many rivals");
    for (size_t n = 0; n < count; n++) {
        for (runs[n] = 1; seconds_for(&rivals[n], runs[n]) < TURN_SECONDS;) {
            runs[n] *= 2;
        }
    }
    for (size_t round = 0; round < rounds; round++) {
        for (size_t n = 0; n < count; n++) {
            seconds[n][round] = seconds_for(&rivals[n], runs[n]) / (double)runs[n] / rivals[n].units;
        }
    }
    for (size_t n = 0; n < count; n++) {
        print_result(rivals[n].name, seconds[n], rounds);
    }
}

void print_result(const char *name, const double *values, size_t count)
{
    fputs(name, stdout);
    for (size_t n = 0; n < count; n++) {
        printf("\t%.6g", values[n]);
    }
    putchar('\n');
}

unclip_arena *lasting_arena(void)
{
    static _Alignas(UNCLIP_ALIGNMENT) unsigned char block[LASTING_BYTES];
    static unclip_arena arena = {block, 0};
    require(arena.used < LASTING_BYTES / 2, "out of lasting memory");
    return &arena;
}

float *lasting_noise(size_t count)
{
    static unsigned short seed[3] = {1};
    float *values = unclip_arena_floats(lasting_arena(), count);
    for (size_t n = 0; n < count; n++) {
        values[n] = (float)(2 * erand48(seed) - 1);
    }
    return values;
}

void require(bool holds, const char *message)
{
    if (!holds) {
        fprintf(stderr, "benchmark: %s\n", message);
        exit(1);
    }
}

/* Times rivals in turns, so that a change in the machine's speed meets them all alike. Each result is a line
 * for report.py: a name, and then a number for each round, with tabs between. */
#ifndef UNCLIP_BENCH_RACE_H
#define UNCLIP_BENCH_RACE_H

#include "base/arena.h"

#define MOST_ROUNDS 21
#define MOST_RIVALS 8

typedef struct {
    char name[64];
    void (*run)(void *state);
    void *state;
    double units; /* of work in one run; the result is CPU seconds per unit */
} rival;

extern size_t rounds;

rival make_rival(void (*run)(void *), void *state, double units, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
void race(const rival *rivals, size_t count);
void print_result(const char *name, const double *values, size_t count);

/* Memory for the length of the program, and uniform noise in it. */
unclip_arena *lasting_arena(void);
float *lasting_noise(size_t count);

/* Ends the program with that message unless `holds`. */
void require(bool holds, const char *message);

#ifdef HAVE_FFTW
rival fftw_rival(size_t size, const char *name);
#endif

void race_transforms(void);
void race_dense(void);
void race_streams(const char *clean_path);
void time_hops(void);
void time_daemon(void);

#endif

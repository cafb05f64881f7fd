/* Seeded test audio, and the measure of a repair. */
#ifndef UNCLIP_SIGNALS_H
#define UNCLIP_SIGNALS_H

#include <stddef.h>
#include <stdint.h>

/* Uniform in [-1, 1); advances `seed`. */
float random_sample(uint32_t *seed);

/* Zeroed floats to free(). Aborts when there is no memory. */
float *new_samples(size_t count);

/* A chord of notes with overtones, vibrato and a little noise, with its peak at 1. Free it. */
float *new_music(size_t count, uint32_t rate_hz, uint32_t seed);

/* A copy clipped to +-level. Free it. */
float *new_clipped(const float *clean, size_t count, float level);

/* Signal-to-distortion ratio in dB. */
double sdr_db(const float *clean, const float *other, size_t count);

#endif

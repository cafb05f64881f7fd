#include "signals.h"

#include <math.h>
#include <stdlib.h>

enum {
    NOTES = 3,
    OVERTONES = 6
};

float random_sample(uint32_t *seed)
{
    *seed = *seed * 1664525U + 1013904223U;
    return (float)(*seed >> 8) / (float)(1U << 23) - 1;
}

float *new_samples(size_t count)
{
    float *samples = calloc(count + 1, sizeof(float));
    if (!samples) {
        abort();
    }
    return samples;
}

static void add_note(float *music, size_t count, uint32_t rate_hz, uint32_t *seed)
{
    const double pitch = 220 * exp2((double)random_sample(seed));
    for (int overtone = 1; overtone <= OVERTONES; overtone++) {
        const double phase = M_PI * random_sample(seed);
        const double level = (1 + 0.5 * random_sample(seed)) / (overtone * overtone);
        for (size_t i = 0; i < count; i++) {
            const double time = (double)i / rate_hz;
            const double vibrato = 5e-5 * sin(2 * M_PI * 5 * time);
            music[i] += (float)(level * sin(2 * M_PI * pitch * overtone * (time + vibrato) + phase));
        }
    }
}

float *new_music(size_t count, uint32_t rate_hz, uint32_t seed)
{
    float *music = new_samples(count);
    seed *= 2654435761U;
    for (int note = 0; note < NOTES; note++) {
        add_note(music, count, rate_hz, &seed);
    }
    float peak = 0;
    for (size_t i = 0; i < count; i++) {
        music[i] += 1e-3F * random_sample(&seed);
        peak = fmaxf(peak, fabsf(music[i]));
    }
    for (size_t i = 0; i < count; i++) {
        music[i] /= peak;
    }
    return music;
}

float *new_clipped(const float *clean, size_t count, float level)
{
    float *clipped = new_samples(count);
    for (size_t i = 0; i < count; i++) {
        clipped[i] = fminf(fmaxf(clean[i], -level), level);
    }
    return clipped;
}

double sdr_db(const float *clean, const float *other, size_t count)
{
    double signal = 0;
    double error = 1e-30;
    for (size_t i = 0; i < count; i++) {
        const double difference = (double)clean[i] - other[i];
        signal += (double)clean[i] * clean[i];
        error += difference * difference;
    }
    return 10 * log10(signal / error);
}

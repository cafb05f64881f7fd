#include "monitor/silence.h"

#include "base/samples.h"

enum {
    BLOCKS_PER_SECOND = 50,
    /* A click touches two blocks, and three once a codec has smeared it. A time pip touches five. */
    LEAST_LOUD_BLOCKS = 4
};

static void end_block(silence_tracker *t, double seconds, double level)
{
    t->swing = ((double)t->highest - t->lowest) / 2;
    t->loud = (t->loud << 1 | (t->swing >= level)) & ((UINT64_C(1) << BLOCKS_PER_SECOND) - 1);
    const bool sounds = (t->loud & 1) && __builtin_popcountll(t->loud) >= LEAST_LOUD_BLOCKS;
    t->quiet_seconds = sounds ? 0 : t->quiet_seconds + seconds;
    t->has_sounded |= sounds;
    t->filled = 0;
}

void silence_add(silence_tracker *t, const float *samples, size_t count, uint32_t rate_hz, double level)
{
    const uint32_t block = rate_hz / BLOCKS_PER_SECOND;
    for (size_t span = 0; count > 0; samples += span, count -= span) {
        span = count < block - t->filled ? count : block - t->filled;
        float lowest = t->filled ? t->lowest : INFINITY;
        float highest = t->filled ? t->highest : -INFINITY;
        for (size_t i = 0; i < span; i++) {
            const float sample = unclip_sample_or_zero(samples[i]);
            lowest = sample < lowest ? sample : lowest;
            highest = sample > highest ? sample : highest;
        }
        t->lowest = lowest;
        t->highest = highest;
        t->filled += (uint32_t)span;
        if (t->filled == block) {
            end_block(t, (double)block / rate_hz, level);
        }
    }
}

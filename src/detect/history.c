#include "history.h"

#include "detector.h"

#include <math.h>

/* Long against any coupling's time constant, yet it bounds what a DC offset adds up to. */
#define LEAK_SECONDS 1.0F

enum {
    ARRAYS = 4
};

/* Each array has room for twice its length, so that it is moved back only now and then. */
static size_t capacity(const unclip_history *history)
{
    return (size_t)2 * history->length;
}

static void slide_to(unclip_history *history, uint32_t offset)
{
    history->offset = offset;
    history->sample = history->storage + offset;
    history->lo = history->sample + capacity(history);
    history->hi = history->lo + capacity(history);
    history->integral = history->hi + capacity(history);
}

unclip_history unclip_history_new(unclip_arena *arena, uint32_t rate_hz, uint32_t length, uint32_t hop)
{
    unclip_history history = {.length = length, .hop = hop, .rate_hz = rate_hz};
    history.storage = unclip_arena_floats(arena, ARRAYS * capacity(&history));
    return history;
}

void unclip_history_reset(unclip_history *history)
{
    memset(history->storage, 0, ARRAYS * capacity(history) * sizeof(float));
    history->pushed = 0;
    history->carry = 0;
    slide_to(history, 0);
}

void unclip_history_push(unclip_history *history, const float *samples)
{
    const uint32_t kept = history->length - history->hop;
    if (history->offset + history->hop > history->length) {
        for (size_t array = 0; array < ARRAYS; array++) {
            float *start = history->storage + array * capacity(history);
            memmove(start, start + history->offset + history->hop, kept * sizeof(float));
        }
        slide_to(history, 0);
    } else {
        slide_to(history, history->offset + history->hop);
    }
    history->pushed += history->hop;

    float *fresh = history->sample + kept;
    float *integral = history->integral + kept;
    const float period = 1 / (float)history->rate_hz;
    const float retained = 1 - period / LEAK_SECONDS;
    float sum = history->carry;
    float peak = 0;
    for (uint32_t i = 0; i < history->hop; i++) {
        const float sample = unclip_sample_or_zero(samples[i]);
        const float half = sample * period / 2;
        peak = fabsf(sample) > peak ? fabsf(sample) : peak;
        fresh[i] = sample;
        integral[i] = sum + half;
        sum = retained * sum + 2 * half;
    }
    history->carry = sum;
    history->peak = peak;
    memcpy(history->lo + kept, fresh, history->hop * sizeof(float));
    memcpy(history->hi + kept, fresh, history->hop * sizeof(float));
}

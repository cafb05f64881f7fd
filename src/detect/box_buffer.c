#include "box_buffer.h"

#include "base/samples.h"

#include <math.h>

/* Long against any coupling's time constant, yet it bounds what a DC offset adds up to. */
#define LEAK_SECONDS 1.0F

enum {
    ARRAYS = 4
};

/* Each array has room to slide, so that it is moved back only every few hops. */
static size_t capacity(const unclip_box_buffer *buffer)
{
    return (size_t)buffer->length + (size_t)(buffer->length / 4 / buffer->hop) * buffer->hop;
}

static void slide_to(unclip_box_buffer *buffer, uint32_t offset)
{
    buffer->offset = offset;
    buffer->sample = buffer->storage + offset;
    buffer->lo = buffer->sample + capacity(buffer);
    buffer->hi = buffer->lo + capacity(buffer);
    buffer->integral = buffer->hi + capacity(buffer);
}

unclip_box_buffer unclip_box_buffer_new(unclip_arena *arena, uint32_t rate_hz, uint32_t length, uint32_t hop)
{
    unclip_box_buffer buffer = {.length = length, .hop = hop, .rate_hz = rate_hz};
    buffer.storage = unclip_arena_floats(arena, ARRAYS * capacity(&buffer));
    return buffer;
}

void unclip_box_buffer_reset(unclip_box_buffer *buffer)
{
    memset(buffer->storage, 0, ARRAYS * capacity(buffer) * sizeof(float));
    buffer->pushed = 0;
    buffer->carry = 0;
    slide_to(buffer, 0);
}

void unclip_box_buffer_push(unclip_box_buffer *buffer, const float *samples)
{
    const uint32_t kept = buffer->length - buffer->hop;
    if (buffer->offset + buffer->hop + buffer->length > capacity(buffer)) {
        for (size_t array = 0; array < ARRAYS; array++) {
            float *start = buffer->storage + array * capacity(buffer);
            memmove(start, start + buffer->offset + buffer->hop, kept * sizeof(float));
        }
        slide_to(buffer, 0);
    } else {
        slide_to(buffer, buffer->offset + buffer->hop);
    }
    buffer->pushed += buffer->hop;

    float *fresh = buffer->sample + kept;
    float *integral = buffer->integral + kept;
    const float period = 1 / (float)buffer->rate_hz;
    const float retained = 1 - period / LEAK_SECONDS;
    float sum = buffer->carry;
    float peak = 0;
    for (uint32_t i = 0; i < buffer->hop; i++) {
        const float sample = unclip_sample_or_zero(samples[i]);
        const float half = sample * period / 2;
        peak = fabsf(sample) > peak ? fabsf(sample) : peak;
        fresh[i] = sample;
        integral[i] = sum + half;
        sum = retained * sum + 2 * half;
    }
    buffer->carry = sum;
    buffer->peak = peak;
    memcpy(buffer->lo + kept, fresh, buffer->hop * sizeof(float));
    memcpy(buffer->hi + kept, fresh, buffer->hop * sizeof(float));
}

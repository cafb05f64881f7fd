/* A channel's newest samples and their boxes, as arrays that slide a hop at a time. */
#ifndef UNCLIP_BOX_BUFFER_H
#define UNCLIP_BOX_BUFFER_H

#include "base/arena.h"

#include <stdint.h>

typedef struct {
    float *sample, *lo, *hi; /* `length` of each, oldest first */
    float *integral;         /* of the samples over seconds, with a slow leak: what AC coupling subtracts */
    uint32_t length, hop, rate_hz;
    uint64_t pushed; /* samples since the reset */
    float peak;      /* of the newest hop */
    float carry;
    float *storage;
    uint32_t offset;
} unclip_box_buffer;

/* Plain data that may be discarded while the arena is measuring. */
unclip_box_buffer unclip_box_buffer_new(unclip_arena *arena, uint32_t rate_hz, uint32_t length, uint32_t hop);
void unclip_box_buffer_reset(unclip_box_buffer *buffer);

/* Appends a hop as reliable samples, with 0 for whatever is no audio. */
void unclip_box_buffer_push(unclip_box_buffer *buffer, const float *samples);

/* The time in seconds, since the reset, of the sample at `index`. */
static inline double unclip_box_buffer_time(const unclip_box_buffer *buffer, uint32_t index)
{
    return ((double)buffer->pushed - buffer->length + index) / buffer->rate_hz;
}

/* The sample as it was before AC coupling of `tilt` radians a second. */
static inline float unclip_box_buffer_levelled(const unclip_box_buffer *buffer, uint32_t index, float tilt)
{
    return buffer->sample[index] + tilt * buffer->integral[index];
}

#endif

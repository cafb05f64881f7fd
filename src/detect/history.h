/* A channel's newest samples and their boxes, as arrays that slide a hop at a time. */
#ifndef UNCLIP_HISTORY_H
#define UNCLIP_HISTORY_H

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
} unclip_history;

/* Plain data that may be discarded while the arena is measuring. */
unclip_history unclip_history_new(unclip_arena *arena, uint32_t rate_hz, uint32_t length, uint32_t hop);
void unclip_history_reset(unclip_history *history);

/* Appends a hop as reliable samples, with 0 for whatever is no audio. */
void unclip_history_push(unclip_history *history, const float *samples);

/* The time in seconds, since the reset, of the sample at `index`. */
static inline double unclip_history_time(const unclip_history *history, uint32_t index)
{
    return ((double)history->pushed - history->length + index) / history->rate_hz;
}

/* The sample as it was before AC coupling of `tilt` radians a second. */
static inline float unclip_history_levelled(const unclip_history *history, uint32_t index, float tilt)
{
    return history->sample[index] + tilt * history->integral[index];
}

#endif

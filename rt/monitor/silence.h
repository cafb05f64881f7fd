/* Tells sound from dead air, for each channel. An offset (DC) is no sound, and neither is a click. It needs
 * nothing of the daemon. */
#ifndef UNCLIP_SILENCE_H
#define UNCLIP_SILENCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A pause that is shorter is no silence. */
#define SHORTEST_SILENCE_SECONDS 1

/* One channel. Starts zeroed. */
typedef struct {
    float lowest, highest; /* in the block of 20 ms that is being filled */
    uint32_t filled;
    uint64_t loud;        /* a bit for each block of the last second, the newest lowest */
    double swing;         /* half the range of the last block */
    double quiet_seconds; /* since the last sound, or else since the start */
    bool has_sounded;
} silence_tracker;

/* Takes any number of samples. `level` is a linear peak. */
void silence_add(silence_tracker *t, const float *samples, size_t count, uint32_t rate_hz, double level);

static inline bool silence_holds(const silence_tracker *t)
{
    return !t->has_sounded || t->quiet_seconds >= SHORTEST_SILENCE_SECONDS;
}

#endif

/* The limiter's envelope: a factor of at most 1 that sees what each frame needs some frames ahead, falls in
 * a straight line to meet it, holds, and then rises back to exactly 1. */
#ifndef UNCLIP_LIMITER_H
#define UNCLIP_LIMITER_H

#include <stdint.h>

typedef struct {
    uint32_t lookahead, hold;   /* frames */
    double rise, rise_in_sight; /* factors: per frame, and over the look-ahead */
} unclip_envelope_timing;

typedef struct {
    double value, target, fall;
    uint32_t hold_left;
} unclip_envelope;

#define UNCLIP_ENVELOPE_IDLE ((unclip_envelope){.value = 1, .target = 1})

unclip_envelope_timing unclip_envelope_timing_for(uint32_t rate_hz, uint32_t lookahead, double hold_seconds,
                                                  double release_db_per_second);

/* unclip_envelope_next() for an envelope that is at work, or about to be. */
void unclip_envelope_move(unclip_envelope *envelope, const unclip_envelope_timing *timing, double need);

/* The factor for this frame. The one returned `lookahead` calls from now will be at most `need`. */
static inline double unclip_envelope_next(unclip_envelope *envelope, const unclip_envelope_timing *timing,
                                          double need)
{
    if (need < 1 || envelope->target < 1) {
        unclip_envelope_move(envelope, timing, need);
    }
    return envelope->value;
}

/* Lifts the envelope to `least`, if it is under that. */
static inline double unclip_envelope_keep_above(unclip_envelope *envelope, double least)
{
    if (envelope->value < least) {
        envelope->value = least;
        envelope->target = least;
    }
    return envelope->value;
}

#endif

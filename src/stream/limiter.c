#include "limiter.h"

#include <math.h>

/* A release multiplies, so it would never leave 0. It starts from here instead (-60 dB). */
#define LEAST_RELEASED 1e-3

unclip_envelope_timing unclip_envelope_timing_for(uint32_t rate_hz, uint32_t lookahead, double hold_seconds,
                                                  double release_db_per_second)
{
    const double rise = pow(10, release_db_per_second / 20 / rate_hz);
    return (unclip_envelope_timing){.lookahead = lookahead,
                                    .hold = lookahead + 1 + (uint32_t)(hold_seconds * rate_hz),
                                    .rise = rise,
                                    .rise_in_sight = pow(rise, lookahead + 1)};
}

void unclip_envelope_move(unclip_envelope *envelope, const unclip_envelope_timing *timing, double need)
{
    if (need < envelope->target) {
        /* A fall under way never slows down, since earlier frames count on it. */
        const double fall = (envelope->value - need) / timing->lookahead;
        envelope->fall = envelope->value > envelope->target ? fmax(envelope->fall, fall) : fall;
        envelope->target = need;
    }
    const double released_from = fmax(envelope->target, LEAST_RELEASED);
    if (need < 1 && need < released_from * timing->rise_in_sight) {
        envelope->hold_left = timing->hold;
    }
    if (envelope->hold_left > 0) {
        envelope->hold_left--;
        envelope->value = fmax(envelope->value - envelope->fall, envelope->target);
    } else {
        envelope->value = fmin(released_from * timing->rise, 1);
        envelope->target = envelope->value;
    }
}

#include "true_peak.h"

#include "base/sums.h"

#include <math.h>

/* The taps' magnitudes add up to less than the inverse of this, so quieter samples cannot reach 1. */
#define LOUD 0.4
/* For each frame that the delay lacks, the meter reads this much higher, to cover what it misses. */
#define MARGIN_DB 0.1
#define NEGLIGIBLE 1e-9 /* keeps the sums clear of denormals */

void unclip_true_peak_init(unclip_true_peak *meter, uint32_t longest_delay)
{
    meter->delay = longest_delay < UNCLIP_TRUE_PEAK_TAPS / 2 ? longest_delay : UNCLIP_TRUE_PEAK_TAPS / 2;
    const double margin = pow(10, MARGIN_DB * (UNCLIP_TRUE_PEAK_TAPS / 2.0 - meter->delay) / 20);
    for (int phase = 0; phase < UNCLIP_TRUE_PEAK_PHASES; phase++) {
        for (int n = 0; n < UNCLIP_TRUE_PEAK_TAPS; n++) {
            const double apart =
                UNCLIP_TRUE_PEAK_TAPS - 1.0 - meter->delay - n + (double)phase / UNCLIP_TRUE_PEAK_PHASES;
            const double turn = M_PI * fmin(fabs(apart) / meter->delay, 1);
            const double blackman = 0.42 + 0.5 * cos(turn) + 0.08 * cos(2 * turn);
            const double tap = apart == 0 ? 1 : blackman * sin(M_PI * apart) / (M_PI * apart);
            meter->taps[phase][n] = fabs(tap) > NEGLIGIBLE ? (float)(margin * tap) : 0;
        }
    }
}

double unclip_true_peak_next(const unclip_true_peak *meter, unclip_true_peak_track *track, double sample)
{
    track->recent[track->oldest] = track->recent[track->oldest + UNCLIP_TRUE_PEAK_TAPS] =
        fabs(sample) > NEGLIGIBLE ? (float)sample : 0;
    track->oldest = (track->oldest + 1) % UNCLIP_TRUE_PEAK_TAPS;
    if (fabs(sample) > LOUD) {
        track->loud_frames = UNCLIP_TRUE_PEAK_TAPS;
    }
    if (track->loud_frames == 0) {
        return 0;
    }
    track->loud_frames--;
    double peak = 0;
    for (int phase = 0; phase < UNCLIP_TRUE_PEAK_PHASES; phase++) {
        const double before = track->last[0];
        const double middle = track->last[1];
        const float after =
            fabsf(unclip_dot(meter->taps[phase], track->recent + track->oldest, UNCLIP_TRUE_PEAK_TAPS));
        if (middle > before && middle >= after) {
            const double summit =
                middle + (after - before) * (after - before) / (8 * (2 * middle - before - after));
            peak = summit > peak ? summit : peak;
        }
        track->last[0] = track->last[1];
        track->last[1] = after;
    }
    return peak;
}

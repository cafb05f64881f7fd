#include "limiter.h"

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* A repaired peak asks for up to this much more room than it needs (2 dB), so that the next, taller one
 * does not move the gain again. A slight one asks for less: SPARE_PER_NEED times its need, in dB. */
#define MOST_SPARE 1.259
#define SPARE_PER_NEED 4
/* A change of gain shows against what was just played, so the glide's time constant grows with the power of
 * the recent past: quick at an onset, slow in a loud passage. */
#define POWER_SECONDS 0.6
#define GLIDE_SECONDS_PER_POWER 4.5
#define SHORTEST_GLIDE_SECONDS 0.002
#define LONGEST_GLIDE_SECONDS 1.0
/* The share of the room above a sample that its correction may fill before it is bent. */
#define KNEE 0.8

void unclip_limiter_init(unclip_limiter *limiter, uint32_t rate_hz, uint32_t lookahead,
                         unclip_release release)
{
    const double rise = pow(10, release.db_per_second / 20 / rate_hz);
    *limiter = (unclip_limiter){.rate_hz = rate_hz,
                                .lookahead = lookahead,
                                .hold_frames = lookahead + 1 + (uint32_t)(release.hold_seconds * rate_hz),
                                .rise = rise,
                                .rise_in_sight = pow(rise, lookahead + 1),
                                .power_weight = 1 / (POWER_SECONDS * rate_hz)};
    unclip_limiter_reset(limiter);
}

void unclip_limiter_reset(unclip_limiter *limiter)
{
    limiter->for_input = limiter->for_repair = (unclip_held_cut){.gain = 1};
    limiter->input_gain = limiter->repair_gain = 1;
    limiter->input_fall = limiter->power = 0;
}

static inline double smaller(double a, double b)
{
    return a < b ? a : b;
}

static inline double larger(double a, double b)
{
    return a > b ? a : b;
}

static void hold_or_release(const unclip_limiter *limiter, unclip_held_cut *cut, double need)
{
    if (need < 1 && need < cut->gain * limiter->rise_in_sight) {
        *cut = (unclip_held_cut){smaller(cut->gain, need), limiter->hold_frames};
    }
    if (cut->hold_left > 0) {
        cut->hold_left--;
    } else {
        cut->gain = smaller(cut->gain * limiter->rise, 1);
    }
}

void unclip_limiter_follow_input(unclip_limiter *limiter, double peak, double least_gain)
{
    const double need = peak > 1 ? larger(1 / peak, least_gain) : 1;
    if (need < limiter->for_input.gain) {
        /* A fall under way never slows down, since earlier frames count on it. */
        const bool falling = limiter->input_gain > limiter->for_input.gain;
        const double fall = (limiter->input_gain - need) / limiter->lookahead;
        limiter->input_fall = falling ? larger(limiter->input_fall, fall) : fall;
    }
    hold_or_release(limiter, &limiter->for_input, need);
    limiter->input_gain = larger(limiter->input_gain - limiter->input_fall, limiter->for_input.gain);
}

static void follow_repair(unclip_limiter *limiter, double peak, double least_gain)
{
    const double need =
        peak > 1 ? larger(1 / (peak * smaller(pow(peak, SPARE_PER_NEED), MOST_SPARE)), least_gain) : 1;
    hold_or_release(limiter, &limiter->for_repair, need);
    const double goal = limiter->for_repair.gain;
    const double from = unclip_limiter_gain(limiter);
    if (from <= goal) {
        limiter->repair_gain = goal;
        return;
    }
    const double seconds =
        smaller(SHORTEST_GLIDE_SECONDS + GLIDE_SECONDS_PER_POWER * limiter->power, LONGEST_GLIDE_SECONDS);
    limiter->repair_gain = from - (from - goal) / (seconds * limiter->rate_hz);
}

void unclip_limiter_watch(unclip_limiter *limiter, unclip_peaks peaks, double least_gain)
{
    limiter->power = unclip_limiter_power_after(limiter, limiter->power, peaks.input);
    if (peaks.input > 1 || limiter->for_input.gain < 1) {
        unclip_limiter_follow_input(limiter, peaks.input, least_gain);
    }
    if (peaks.repaired > 1 || limiter->for_repair.gain < 1) {
        follow_repair(limiter, peaks.repaired, least_gain);
    }
}

void unclip_limiter_keep_above(unclip_limiter *limiter, double least_gain)
{
    double *const gains[] = {&limiter->for_input.gain, &limiter->for_repair.gain, &limiter->input_gain,
                             &limiter->repair_gain};
    for (size_t i = 0; i < sizeof(gains) / sizeof(gains[0]); i++) {
        *gains[i] = larger(*gains[i], least_gain);
    }
}

double unclip_limiter_fit(const unclip_limiter *limiter, double input, double correction, double scale)
{
    const double gain = unclip_limiter_gain(limiter);
    /* The knee closes as the gain nears 1, so an idle limiter changes nothing that fits. */
    const double knee = larger(KNEE, gain);
    const double wanted = fabs(correction) * gain * scale;
    const double room = larger(1 - (correction > 0 ? input : -input) * gain * scale, 0);
    if (wanted <= knee * room) {
        return correction;
    }
    const double bend = (1 - knee) * room;
    const double bent = bend > 0 ? bend * tanh((wanted - knee * room) / bend) : 0;
    return correction * (knee * room + bent) / wanted;
}

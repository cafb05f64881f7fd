/* The one gain that makes room under the ceiling. Levels here are relative to the ceiling.
 *
 * Input that is itself too loud must be turned down in time, so for that the gain falls within the
 * look-ahead. A repaired peak can be scaled back instead, which harms less than a step in the whole
 * programme's level, so for those the gain glides. Either way it then holds, and rises slowly to exactly 1.
 */
#ifndef UNCLIP_LIMITER_H
#define UNCLIP_LIMITER_H

#include <stdbool.h>
#include <stdint.h>

/* The deepest cut that was needed lately. */
typedef struct {
    double gain;
    uint32_t hold_left; /* frames */
} unclip_held_cut;

typedef struct {
    uint32_t rate_hz, lookahead, hold_frames;
    double rise, rise_in_sight; /* factors: per frame, and over the look-ahead */
    double power_weight;

    unclip_held_cut for_input, for_repair;
    double input_gain, input_fall; /* on the way to for_input, and its slope */
    double repair_gain;            /* on the way to for_repair */
    double power;                  /* of the recent past */
} unclip_limiter;

/* One frame's largest magnitudes over all channels. */
typedef struct {
    double input;
    double repaired; /* among the samples that have a correction */
} unclip_peaks;

typedef struct {
    double hold_seconds, db_per_second;
} unclip_release;

void unclip_limiter_init(unclip_limiter *limiter, uint32_t rate_hz, uint32_t lookahead,
                         unclip_release release);
void unclip_limiter_reset(unclip_limiter *limiter);

/* Shows the limiter the frame that will leave `lookahead` calls from now. */
void unclip_limiter_watch(unclip_limiter *limiter, unclip_peaks peaks, double least_gain);

/* The same for a plain limiter, which takes every peak as input. While it is idle, it needs only those
 * over 1. */
void unclip_limiter_follow_input(unclip_limiter *limiter, double peak, double least_gain);

/* Lifts a cut that is deeper than the headroom now allows. */
void unclip_limiter_keep_above(unclip_limiter *limiter, double least_gain);

/* For the frame that leaves now. */
static inline double unclip_limiter_gain(const unclip_limiter *limiter)
{
    return limiter->input_gain < limiter->repair_gain ? limiter->input_gain : limiter->repair_gain;
}

static inline bool unclip_limiter_is_idle(const unclip_limiter *limiter)
{
    return limiter->for_input.gain == 1 && limiter->for_repair.gain == 1 && unclip_limiter_gain(limiter) == 1;
}

/* The power after a frame of that input peak. While the limiter is idle, a frame under the ceiling changes
 * nothing else. */
static inline double unclip_limiter_power_after(const unclip_limiter *limiter, double power, double peak)
{
    /* The lower bound keeps the average clear of denormals; the upper one, of wild samples. */
    const double raised = peak > 1e-6 ? peak : 1e-6;
    const double level = raised < 1 ? raised : 1;
    return power + (level * level - power) * limiter->power_weight;
}

/* A correction, scaled back as far as it must be to fit. `scale` takes both samples to the ceiling's terms,
 * before the limiter's gain. */
double unclip_limiter_fit(const unclip_limiter *limiter, double input, double correction, double scale);

#endif

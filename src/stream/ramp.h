/* A control that moves to each new target in a straight line, and lands on it exactly. */
#ifndef UNCLIP_RAMP_H
#define UNCLIP_RAMP_H

#include <stdint.h>

typedef struct {
    double value, target, step;
    uint32_t frames_left;
} unclip_ramp;

/* Aiming at the target in force changes nothing, so a caller may repeat its settings every block. */
static inline void unclip_ramp_aim(unclip_ramp *ramp, double target, uint32_t frames)
{
    if (frames == 0) {
        *ramp = (unclip_ramp){.value = target, .target = target};
    } else if (target != ramp->target) {
        ramp->target = target;
        ramp->step = (target - ramp->value) / frames;
        ramp->frames_left = frames;
    }
}

static inline double unclip_ramp_next(unclip_ramp *ramp)
{
    if (ramp->frames_left > 0) {
        ramp->frames_left--;
        ramp->value = ramp->target - ramp->step * ramp->frames_left;
    }
    return ramp->value;
}

/* The value that `frames` more steps will give. */
static inline double unclip_ramp_after(const unclip_ramp *ramp, uint32_t frames)
{
    return ramp->frames_left > frames ? ramp->value + ramp->step * frames : ramp->target;
}

#endif

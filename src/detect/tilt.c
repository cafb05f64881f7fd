#include "tilt.h"

#include <math.h>

#define RETAINED 0.995
#define UNCONFIRMED_SECONDS 1.0
#define LONGEST_STEP_SECONDS 0.05 /* over longer times the level itself may change */
#define LEAST_NOISE 1e-4F
#define LEAST_T_SQUARED 16.0
#define LEAST_COUNT 2.5
#define SLOWEST (2 * M_PI * 0.5)
#define FASTEST (2 * M_PI * 120)

static void fade(unclip_tilt *tilt, double retained)
{
    tilt->xx *= retained;
    tilt->xy *= retained;
    tilt->yy *= retained;
    tilt->count *= retained;
}

static void add_point(unclip_tilt *tilt, unclip_height change, float noise)
{
    /* A point far off the line weighs less, so that a step of level does not pass for tilt. */
    const double scale = 1 / hypotf(noise, unclip_height_at(change, tilt->rate) / 2);
    const double x = -change.integral * scale;
    const double y = change.sample * scale;
    fade(tilt, RETAINED);
    tilt->xx += x * x;
    tilt->xy += x * y;
    tilt->yy += y * y;
    tilt->count += 1;

    const double slope = tilt->xy / (tilt->xx + 1e-30);
    const double explained = slope * tilt->xy;
    const bool is_significant =
        tilt->count > LEAST_COUNT && explained * (tilt->count - 1) > LEAST_T_SQUARED * (tilt->yy - explained);
    tilt->rate = is_significant && slope > SLOWEST && slope < FASTEST ? (float)slope : 0;
}

void unclip_tilt_observe(unclip_tilt *tilt, const unclip_crest *crest, const unclip_level_tracker *tracker)
{
    const float noise = sqrtf(crest->roughness) + LEAST_NOISE * crest->peak;
    add_point(tilt, crest->rise, noise);
    if (tracker && crest->time - tracker->time < LONGEST_STEP_SECONDS) {
        const unclip_height step = {crest->mean.sample - tracker->latest.sample,
                                    crest->mean.integral - tracker->latest.integral};
        add_point(tilt, step, 2 * noise);
    }
}

void unclip_tilt_age(unclip_tilt *tilt, float seconds)
{
    fade(tilt, 1 / (1 + seconds / UNCONFIRMED_SECONDS));
    if (tilt->count < 1) {
        tilt->rate = 0;
    }
}

#include "detector.h"

#include <math.h>

#define HAND_SET_TOLERANCE 1.152e-4F /* 0.001 dB */
#define HOLD_SECONDS 10

/* One sign's plateau, in magnitudes. */
typedef struct {
    float peak, level;
    uint32_t age;
} side;

struct unclip_detector {
    uint32_t rate_hz, span, hop;
    float input_step, scale;
    float *sample, *lo, *hi;
    side sides[2];
};

unclip_detector *unclip_detector_new(unclip_arena *arena, uint32_t rate_hz, uint32_t span, uint32_t hop,
                                     float input_step)
{
    unclip_detector *detector = unclip_arena_take(arena, 1, sizeof *detector);
    float *sample = unclip_arena_floats(arena, span);
    float *lo = unclip_arena_floats(arena, span);
    float *hi = unclip_arena_floats(arena, span);
    if (unclip_arena_measuring(arena)) {
        return NULL;
    }
    *detector = (unclip_detector){.rate_hz = rate_hz,
                                  .span = span,
                                  .hop = hop,
                                  .input_step = input_step,
                                  .sample = sample,
                                  .lo = lo,
                                  .hi = hi};
    unclip_detector_reset(detector);
    return detector;
}

void unclip_detector_reset(unclip_detector *detector)
{
    memset(detector->sample, 0, detector->span * sizeof(float));
    memset(detector->lo, 0, detector->span * sizeof(float));
    memset(detector->hi, 0, detector->span * sizeof(float));
    memset(detector->sides, 0, sizeof detector->sides);
    detector->scale = 1;
}

static void find_plateau(const unclip_detector *detector, side *found, float sign)
{
    const uint32_t fresh = detector->span - detector->hop;
    found->age += detector->hop;
    if (found->age > HOLD_SECONDS * detector->rate_hz) {
        *found = (side){0};
    }
    for (uint32_t i = fresh < 3 ? 3 : fresh; i < detector->span; i++) {
        const float *at = detector->sample + i;
        const float value = sign * at[0];
        if (value > found->peak) {
            *found = (side){.peak = value};
        }
        const float corner = value - sign * at[-3];
        if (value == found->peak && at[0] == at[-1] && at[0] == at[-2] &&
            corner > fmaxf(1e-3F * value, 8 * fmaxf(detector->input_step, 0x1p-15F))) {
            found->level = value;
            found->age = 0;
        }
    }
}

static float bound_of(const unclip_detector *detector, const unclip_settings *settings, int negative,
                      float *level)
{
    if (settings->value[UNCLIP_AUTO] != 0) {
        *level = detector->sides[negative].level * powf(10, settings->value[UNCLIP_THRESHOLD_OFFSET] / 20);
    } else {
        *level = powf(10, settings->value[negative ? UNCLIP_THRESHOLD_NEGATIVE : UNCLIP_THRESHOLD] / 20);
    }
    const float bound = *level - fmaxf(*level * HAND_SET_TOLERANCE, detector->input_step);
    return *level > 0 ? fmaxf(bound, *level / 2) : UNCLIP_OPEN;
}

void unclip_detector_push(unclip_detector *detector, const float *samples, const unclip_settings *settings)
{
    const uint32_t kept = detector->span - detector->hop;
    memmove(detector->sample, detector->sample + detector->hop, kept * sizeof(float));
    for (uint32_t i = 0; i < detector->hop; i++) {
        detector->sample[kept + i] = fabsf(samples[i]) <= UNCLIP_LARGEST_SAMPLE ? samples[i] : 0;
    }
    find_plateau(detector, &detector->sides[0], 1);
    find_plateau(detector, &detector->sides[1], -1);

    float upper = 0;
    float lower = 0;
    const float above = bound_of(detector, settings, 0, &upper);
    const float below = -bound_of(detector, settings, 1, &lower);
    for (uint32_t i = 0; i < detector->span; i++) {
        const float value = detector->sample[i];
        detector->lo[i] = value <= below ? -UNCLIP_OPEN : value;
        detector->hi[i] = value >= above ? UNCLIP_OPEN : value;
    }
    if (upper > 0 || lower > 0) {
        detector->scale = fmaxf(upper, lower);
    }
}

unclip_boxes unclip_detector_boxes(const unclip_detector *detector)
{
    return (unclip_boxes){detector->sample, detector->lo, detector->hi, detector->scale};
}

unclip_detection unclip_detector_state(const unclip_detector *detector)
{
    const float upper = detector->sides[0].level;
    const float lower = detector->sides[1].level;
    return (unclip_detection){
        .kind = upper > 0 || lower > 0 ? UNCLIP_KIND_FLAT : UNCLIP_KIND_NONE, .upper = upper, .lower = lower};
}

const char *unclip_kind_name(unclip_kind kind)
{
    static const char *const names[] = {"none", "flat", "blurred", "tilted", "soft"};
    return (size_t)kind < sizeof names / sizeof names[0] ? names[kind] : names[0];
}

#include "settings.h"

#include <math.h>

#define MOST_ITERATIONS_PER_TRAINED 4
/* The share of a fader's travel, at each end, that covers values outside the usual span. */
#define FADER_END 0.05

typedef struct {
    unclip_param_info info;
    float usual_minimum, usual_maximum; /* both 0 where the whole range is usual */
} row;

static const row table[UNCLIP_PARAM_COUNT] = {
    [UNCLIP_THRESHOLD] = {{"threshold", "dBFS", "Clip level; setting it turns auto off", UNCLIP_SCALE_LINEAR,
                           -96, 24, 0},
                          -30,
                          0},
    [UNCLIP_THRESHOLD_OFFSET] = {.info = {"threshold-offset", "dB", "Trim of the detected clip level",
                                          UNCLIP_SCALE_LINEAR, -12, 12, 0}},
    [UNCLIP_THRESHOLD_NEGATIVE] = {{"threshold-negative", "dBFS",
                                    "Lower clip level, where it differs; setting it turns auto off",
                                    UNCLIP_SCALE_LINEAR, -96, 24, 0},
                                   -30,
                                   0},
    [UNCLIP_AUTO] = {.info = {"auto", "", "Find the clip levels in the audio", UNCLIP_SCALE_SWITCH, 0, 1, 1}},
    [UNCLIP_LAMBDA] = {.info = {"lambda", "", "Final shrinkage, relative to the clip level; 1 restores least",
                                UNCLIP_SCALE_LOGARITHMIC, 1e-6F, 1, UNCLIP_DEFAULT_LAMBDA}},
    [UNCLIP_LAMBDA_DB] = {.info = {"lambda-db", "dB", "Lambda in decibels", UNCLIP_SCALE_LINEAR, -120, 0,
                                   -60}},
    [UNCLIP_ITERATIONS] = {.info = {"iterations", "", "Solver steps per hop; fewer cost less CPU",
                                    UNCLIP_SCALE_INTEGER, 1, 0, 0}},
    [UNCLIP_BYPASS] = {.info = {"bypass", "", "Leave the repair out, keeping delay and gain",
                                UNCLIP_SCALE_SWITCH, 0, 1, 0}},
    [UNCLIP_GAIN] = {{"gain", "dB", "Output gain, ahead of the limiter", UNCLIP_SCALE_LINEAR, -60, 24, 0},
                     -18,
                     6},
    [UNCLIP_MAX_LIFT] = {.info = {"max-lift", "dB", "The most that a sample may rise", UNCLIP_SCALE_LINEAR, 0,
                                  60, 30}},
    [UNCLIP_LIMIT] = {.info = {"limit", "", "Keep restored peaks under the ceiling", UNCLIP_SCALE_SWITCH, 0,
                               1, 1}},
    [UNCLIP_CEILING] =
        {{"ceiling", "dBFS", "The highest level that is put out", UNCLIP_SCALE_LINEAR, -40, 0, 0}, -12, 0},
    [UNCLIP_HEADROOM] = {.info = {"headroom", "dB", "The deepest cut in level", UNCLIP_SCALE_LINEAR, 0, 40,
                                  9}},
    [UNCLIP_LINK] = {.info = {"link", "", "Solve channel pairs as stereo, and cut all channels alike",
                              UNCLIP_SCALE_SWITCH, 0, 1, 1}},
    [UNCLIP_FIT] = {.info = {"fit", "", "With limit, fit peaks under the ceiling and keep the level",
                             UNCLIP_SCALE_SWITCH, 0, 1, 1}},
    [UNCLIP_TRUE_PEAK] = {.info = {"true-peak", "", "Hold the ceiling between samples too",
                                   UNCLIP_SCALE_SWITCH, 0, 1, 0}},
    [UNCLIP_UNFILTER] = {.info = {"unfilter", "", "Look for clipping behind a filter", UNCLIP_SCALE_SWITCH, 0,
                                  1, 1}},
    [UNCLIP_AMOUNT] = {.info = {"amount", "%", "How much of the repair is heard", UNCLIP_SCALE_LINEAR, 0, 100,
                                100}},
};

static float decibels(float ratio)
{
    return (float)(20 * log10((double)ratio));
}

const unclip_param_info *unclip_param_row(unclip_param param)
{
    return (unsigned)param < UNCLIP_PARAM_COUNT ? &table[param].info : NULL;
}

unclip_param_info unclip_settings_info(const unclip_settings *settings, unclip_param param)
{
    unclip_param_info info = table[param].info;
    if (param == UNCLIP_ITERATIONS) {
        info.initial = (float)settings->trained_iterations;
        info.maximum = MOST_ITERATIONS_PER_TRAINED * info.initial;
    }
    return info;
}

void unclip_settings_init(unclip_settings *settings, uint32_t trained_iterations)
{
    *settings = (unclip_settings){.trained_iterations = trained_iterations};
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        settings->value[param] = unclip_settings_info(settings, param).initial;
    }
}

static bool is_whole(unclip_scale scale)
{
    return scale == UNCLIP_SCALE_INTEGER || scale == UNCLIP_SCALE_SWITCH;
}

unclip_status unclip_settings_set(unclip_settings *settings, unclip_param param, double value)
{
    if (!settings || (unsigned)param >= UNCLIP_PARAM_COUNT) {
        return UNCLIP_ERR_ARGUMENT;
    }
    const unclip_param_info info = unclip_settings_info(settings, param);
    if (!(value >= info.minimum && value <= info.maximum)) {
        return UNCLIP_ERR_RANGE;
    }
    /* Nothing that small means anything, and -0 or a denormal would only surprise readers. */
    const float wanted = fabs(value) < 1e-20 ? 0 : (float)(is_whole(info.scale) ? round(value) : value);
    float *values = settings->value;
    const bool changed = values[param] != wanted;
    values[param] = wanted;

    if (param == UNCLIP_THRESHOLD || param == UNCLIP_THRESHOLD_NEGATIVE) {
        values[UNCLIP_AUTO] = 0;
        settings->negative_is_set |= param == UNCLIP_THRESHOLD_NEGATIVE;
        if (!settings->negative_is_set) {
            values[UNCLIP_THRESHOLD_NEGATIVE] = wanted;
        }
    } else if (param == UNCLIP_LAMBDA && changed) {
        values[UNCLIP_LAMBDA_DB] = decibels(wanted);
    } else if (param == UNCLIP_LAMBDA_DB && changed) {
        values[UNCLIP_LAMBDA] = (float)pow(10, wanted / 20.0);
    }
    return UNCLIP_OK;
}

void unclip_settings_unset_negative(unclip_settings *settings)
{
    settings->negative_is_set = false;
    settings->value[UNCLIP_THRESHOLD_NEGATIVE] = settings->value[UNCLIP_THRESHOLD];
}

/* A fader's law: straight lines through these points, in the logarithm of the value where `logarithmic`. */
enum {
    TAPER_POINTS = 4
};

typedef struct {
    double position[TAPER_POINTS], value[TAPER_POINTS];
    bool logarithmic;
} taper;

static taper taper_of(const unclip_param_info *info, unclip_param param)
{
    if (info->scale == UNCLIP_SCALE_LOGARITHMIC || info->scale == UNCLIP_SCALE_INTEGER) {
        const double low = log((double)info->minimum);
        const double high = log((double)info->maximum);
        return (taper){{0, 0, 1, 1}, {low, low, high, high}, true};
    }
    const bool all_usual = table[param].usual_minimum == table[param].usual_maximum;
    const double low = all_usual ? info->minimum : table[param].usual_minimum;
    const double high = all_usual ? info->maximum : table[param].usual_maximum;
    return (taper){{0, low > info->minimum ? FADER_END : 0, high < info->maximum ? 1 - FADER_END : 1, 1},
                   {info->minimum, low, high, info->maximum},
                   false};
}

static double interpolate(const double *from, const double *to, double at)
{
    if (at <= from[0]) {
        return to[0];
    }
    for (int i = 1; i < TAPER_POINTS; i++) {
        if (at < from[i]) {
            return to[i - 1] + (to[i] - to[i - 1]) * (at - from[i - 1]) / (from[i] - from[i - 1]);
        }
    }
    return to[TAPER_POINTS - 1];
}

double unclip_settings_from_norm(const unclip_settings *settings, unclip_param param, double position)
{
    if (isnan(position)) {
        return position;
    }
    const unclip_param_info info = unclip_settings_info(settings, param);
    const taper law = taper_of(&info, param);
    const double point = interpolate(law.position, law.value, position);
    const double value = fmin(fmax(law.logarithmic ? exp(point) : point, info.minimum), info.maximum);
    return is_whole(info.scale) ? round(value) : value;
}

double unclip_settings_to_norm(const unclip_settings *settings, unclip_param param, double value)
{
    const unclip_param_info info = unclip_settings_info(settings, param);
    const taper law = taper_of(&info, param);
    return interpolate(law.value, law.position, law.logarithmic ? log(fmax(value, info.minimum)) : value);
}

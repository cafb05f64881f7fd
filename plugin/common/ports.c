#include "ports.h"

#include <math.h>

/* What follows the audio ports. Saved sessions count on these places, so a new port goes at the end.
 * A host owns each port's value, so two cannot show one parameter: lambda-db has none. */
static const port_role after_audio[] = {
    {PORT_METER, METER_LATENCY},
    {PORT_METER, METER_CLIPPED},
    {PORT_METER, METER_LEVEL},
    {PORT_METER, METER_REDUCTION},
    {PORT_CONTROL, UNCLIP_THRESHOLD},
    {PORT_CONTROL, UNCLIP_THRESHOLD_OFFSET},
    {PORT_CONTROL, UNCLIP_THRESHOLD_NEGATIVE},
    {PORT_CONTROL, UNCLIP_AUTO},
    {PORT_CONTROL, UNCLIP_LAMBDA},
    {PORT_CONTROL, UNCLIP_ITERATIONS},
    {PORT_CONTROL, UNCLIP_BYPASS},
    {PORT_CONTROL, UNCLIP_GAIN},
    {PORT_CONTROL, UNCLIP_MAX_LIFT},
    {PORT_CONTROL, UNCLIP_LIMIT},
    {PORT_CONTROL, UNCLIP_CEILING},
    {PORT_CONTROL, UNCLIP_HEADROOM},
    {PORT_CONTROL, UNCLIP_LINK},
};

port_role port_at(uint32_t channels, uint32_t index)
{
    if (index < 2 * channels) {
        return (port_role){index < channels ? PORT_AUDIO_IN : PORT_AUDIO_OUT, index % channels};
    }
    index -= 2 * channels;
    for (size_t i = 0; i < sizeof(after_audio) / sizeof(after_audio[0]); i++) {
        const port_role port = after_audio[i];
        const bool stereo_only = port.kind == PORT_CONTROL && port.which == UNCLIP_LINK;
        if ((channels > 1 || !stereo_only) && index-- == 0) {
            return port;
        }
    }
    return (port_role){PORT_NONE, 0};
}

unclip_param_info control_info(const unclip_settings *settings, unclip_param param)
{
    unclip_param_info info = unclip_settings_info(settings, param);
    if (param == UNCLIP_BYPASS) {
        info.name = "enabled";
        info.help = "Off leaves the repair out, keeping delay and gain";
        info.initial = 1 - info.initial;
    } else if (param == UNCLIP_THRESHOLD) {
        info.help = "Clip level while Auto is off";
    } else if (param == UNCLIP_THRESHOLD_NEGATIVE) {
        info.help = "Lower clip level while Auto is off; at its minimum, the same as Threshold";
        info.initial = info.minimum;
    }
    return info;
}

static float allowed_value(const unclip_param_info *info, float value)
{
    if (isnan(value)) {
        return info->initial;
    }
    if (info->scale == UNCLIP_SCALE_SWITCH) {
        return value > 0 ? 1 : 0; /* as lv2:toggled defines it */
    }
    return fminf(fmaxf(value, info->minimum), info->maximum);
}

void settings_from_controls(unclip_settings *settings, const float controls[UNCLIP_PARAM_COUNT])
{
    unclip_settings_init(settings, settings->trained_iterations);
    /* The table has `auto` after the thresholds, so its port has the last word. */
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        const unclip_param_info info = control_info(settings, param);
        const float value = allowed_value(&info, controls[param]);
        const bool follows = param == UNCLIP_THRESHOLD_NEGATIVE && value == info.minimum;
        if (param != UNCLIP_LAMBDA_DB && !follows) {
            unclip_settings_set(settings, param, param == UNCLIP_BYPASS ? 1 - value : value);
        }
    }
}

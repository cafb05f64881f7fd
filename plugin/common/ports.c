#include "ports.h"

#include "stream/latency.h"
#include "stream/repair.h"

#include <ctype.h>

const plugin_variant plugin_variants[PLUGIN_VARIANTS] = {
    {"urn:unclip:mono", "unclip_mono", "Unclip Mono", "broadcast", 1},
    {"urn:unclip:stereo", "unclip_stereo", "Unclip Stereo", "broadcast", 2},
    {"urn:unclip:mono-live", "unclip_mono_live", "Unclip Mono (Live)", "live", 1},
    {"urn:unclip:stereo-live", "unclip_stereo_live", "Unclip Stereo (Live)", "live", 2},
    {"urn:unclip:mono-studio", "unclip_mono_studio", "Unclip Mono (Studio)", "studio", 1},
    {"urn:unclip:stereo-studio", "unclip_stereo_studio", "Unclip Stereo (Studio)", "studio", 2},
};

/* A parameter's port takes from that parameter's row what it does not state here. */
typedef struct {
    unclip_param param;
    port_type type;
    bool is_output;
    unclip_param_info info;
} row;

/* clang-format off */
#define STREAM(type, is_output, name, help) {NO_PARAM, type, is_output, {name, "", help, UNCLIP_SCALE_LINEAR, 0, 0, 0}}
#define METER(name, unit, help, scale, least, most) {NO_PARAM, PORT_TYPE_METER, true, {name, unit, help, scale, least, most, 0}}
#define SWITCH(name, help, initial) {NO_PARAM, PORT_TYPE_CONTROL, false, {name, "", help, UNCLIP_SCALE_SWITCH, 0, 1, initial}}
/* clang-format on */

/* A host owns each port's value, so two ports cannot show one parameter: lambda-db has none. */
static const row rows[PORT_COUNT] = {
    [PORT_IN_LEFT] = STREAM(PORT_TYPE_AUDIO, false, "in-left", "Audio that may be clipped"),
    [PORT_IN_RIGHT] = STREAM(PORT_TYPE_AUDIO, false, "in-right", "Audio that may be clipped"),
    [PORT_OUT_LEFT] = STREAM(PORT_TYPE_AUDIO, true, "out-left", "Repaired audio"),
    [PORT_OUT_RIGHT] = STREAM(PORT_TYPE_AUDIO, true, "out-right", "Repaired audio"),
    [PORT_LATENCY] = METER("latency", "frames", "Delay from input to output", UNCLIP_SCALE_INTEGER, 0, 0),
    [PORT_CLIPPED] = METER("clipped", "%", "Share of samples that were clipped, over half a second",
                           UNCLIP_SCALE_LINEAR, 0, 100),
    [PORT_LEVEL] =
        METER("detected-level", "dBFS", "Clip level found in the audio; at its minimum where there is none",
              UNCLIP_SCALE_LINEAR, -96, 24),
    [PORT_REDUCTION] = METER("reduction", "dB", "The limiter's present cut", UNCLIP_SCALE_LINEAR, 0, 40),
    [PORT_THRESHOLD] = {UNCLIP_THRESHOLD, .info.help = "Clip level while Auto is off"},
    [PORT_THRESHOLD_OFFSET] = {.param = UNCLIP_THRESHOLD_OFFSET},
    [PORT_THRESHOLD_NEGATIVE] =
        {UNCLIP_THRESHOLD_NEGATIVE,
         .info.help = "Lower clip level while Auto is off; at its minimum, the same as Threshold"},
    [PORT_AUTO] = {.param = UNCLIP_AUTO},
    [PORT_LAMBDA] = {.param = UNCLIP_LAMBDA},
    [PORT_ITERATIONS] = {.param = UNCLIP_ITERATIONS},
    [PORT_ENABLED] = SWITCH("enabled", "Off passes the input unchanged, with the same delay", 1),
    [PORT_GAIN] = {.param = UNCLIP_GAIN},
    [PORT_MAX_LIFT] = {.param = UNCLIP_MAX_LIFT},
    [PORT_LIMIT] = {.param = UNCLIP_LIMIT},
    [PORT_CEILING] = {.param = UNCLIP_CEILING},
    [PORT_HEADROOM] = {.param = UNCLIP_HEADROOM},
    [PORT_LINK] = {.param = UNCLIP_LINK},
    [PORT_FIT] = {.param = UNCLIP_FIT},
    [PORT_TRUE_PEAK] = {.param = UNCLIP_TRUE_PEAK},
    [PORT_UNFILTER] = {.param = UNCLIP_UNFILTER},
    [PORT_AMOUNT] = {.param = UNCLIP_AMOUNT},
    [PORT_COMPARE] = {UNCLIP_BYPASS,
                      .info = {"compare", .help = "Play the clipped input at the level of the repair"}},
    [PORT_LISTEN] = SWITCH("listen", "Play only what the repair adds", 0),
    [PORT_LITERAL_ZEROS] =
        SWITCH("literal-zeros", "Off makes a control that was never set take its default, not 0", 1),
    [PORT_KIND] =
        METER("kind", "", "The kind of clipping found", UNCLIP_SCALE_INTEGER, 0, UNCLIP_KIND_OVERLOAD),
    [PORT_CORNER] =
        METER("corner", "Hz", "Corner of a low cut that followed the clipping; 0 where there is none",
              UNCLIP_SCALE_LINEAR, 0, 1000),
    [PORT_FROM_WINDOW] = STREAM(PORT_TYPE_MESSAGES, false, "from-window", "The window's requests for audio"),
    [PORT_TO_WINDOW] = STREAM(PORT_TYPE_MESSAGES, true, "to-window", "Audio for the window to draw"),
};

static unclip_param_info info_of(port_id id, const plugin_variant *variant, const unclip_settings *defaults)
{
    const unclip_param_info *own = &rows[id].info;
    unclip_param_info info = *own;
    if (rows[id].param != NO_PARAM) {
        info = unclip_settings_info(defaults, rows[id].param);
        info.name = own->name ? own->name : info.name;
        info.help = own->help ? own->help : info.help;
    }
    if (id == PORT_THRESHOLD_NEGATIVE) {
        info.initial = info.minimum;
    } else if (id == PORT_LATENCY) {
        info.maximum =
            (float)unclip_latency_of(unclip_dictionary_preset(variant->preset), UNCLIP_MAX_RATE, 0);
    } else if (rows[id].type == PORT_TYPE_AUDIO && variant->channels == 1) {
        info.name = rows[id].is_output ? "out" : "in";
    }
    return info;
}

void port_list_init(port_list *ports, const plugin_variant *variant, bool with_messages)
{
    ports->count = 0;
    unclip_settings_init(&ports->defaults, unclip_repair_iterations(unclip_dictionary_preset(variant->preset),
                                                                    UNCLIP_DAMAGE_CLIP));
    for (port_id id = 0; id < PORT_COUNT; id++) {
        const bool needs_stereo = id == PORT_IN_RIGHT || id == PORT_OUT_RIGHT || id == PORT_LINK;
        if ((needs_stereo && variant->channels == 1) ||
            (rows[id].type == PORT_TYPE_MESSAGES && !with_messages)) {
            continue;
        }
        port *added = &ports->at[ports->count++];
        *added = (port){id, rows[id].type, rows[id].is_output, rows[id].param,
                        .info = info_of(id, variant, &ports->defaults)};
        const char *name = added->info.name;
        for (size_t i = 0; name[i] && i + 1 < sizeof(added->symbol); i++) {
            added->symbol[i] = (char)(name[i] == '-' ? '_' : name[i]);
            added->title[i] = (char)(name[i] == '-' ? ' ' : i == 0 ? toupper(name[i]) : name[i]);
        }
    }
}

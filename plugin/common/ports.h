/* The plugins and their ports, shared by the binary and the program that describes it.
 * Hosts save ports by index or symbol, so new controls go at the end. */
#ifndef UNCLIP_PORTS_H
#define UNCLIP_PORTS_H

#include "params/settings.h"

/* The LV2 version of all plugins. Raise the minor by 2 with a new port, the micro with other changes. */
#define PLUGIN_MINOR_VERSION 2
#define PLUGIN_MICRO_VERSION 0
#define PLUGIN_MAX_CHANNELS 2

/* X(uri, name, preset, channels) */
#define FOR_EACH_PLUGIN(X)                                                                                   \
    X("urn:unclip:mono", "Unclip Mono", "broadcast", 1)                                                      \
    X("urn:unclip:stereo", "Unclip Stereo", "broadcast", 2)                                                  \
    X("urn:unclip:mono-live", "Unclip Mono (Live)", "live", 1)                                               \
    X("urn:unclip:stereo-live", "Unclip Stereo (Live)", "live", 2)                                           \
    X("urn:unclip:mono-studio", "Unclip Mono (Studio)", "studio", 1)                                         \
    X("urn:unclip:stereo-studio", "Unclip Stereo (Studio)", "studio", 2)

typedef enum {
    METER_LATENCY,
    METER_CLIPPED,
    METER_LEVEL,
    METER_REDUCTION,
    METER_COUNT
} plugin_meter;

typedef enum {
    PORT_AUDIO_IN,
    PORT_AUDIO_OUT,
    PORT_METER,
    PORT_CONTROL,
    PORT_NONE
} port_kind;

typedef struct {
    port_kind kind;
    uint32_t which; /* a channel, a plugin_meter or an unclip_param */
} port_role;

/* PORT_NONE past the last port. */
UNCLIP_REALTIME port_role port_at(uint32_t channels, uint32_t index);

/* The parameter's row as the port shows it: `enabled` stands for bypass, and the negative threshold
 * rests at its minimum, where it follows the other. */
UNCLIP_REALTIME unclip_param_info control_info(const unclip_settings *settings, unclip_param param);

/* Makes `settings` what the controls say. A value out of range is clamped; NaN means the default. */
UNCLIP_REALTIME void settings_from_controls(unclip_settings *settings,
                                            const float controls[UNCLIP_PARAM_COUNT]);

#endif

/* The plugins and their ports, for both formats, the window and the program that describes them. */
#ifndef UNCLIP_PORTS_H
#define UNCLIP_PORTS_H

#include "params/settings.h"

#include <math.h>

/* The LV2 version of all plugins. Raise the minor by 2 with a new port, the micro with other changes. */
#define PLUGIN_MINOR_VERSION 4
#define PLUGIN_MICRO_VERSION 0
#define PLUGIN_MAX_CHANNELS 2
#define PLUGIN_VARIANTS 6

typedef struct {
    const char *uri, *label, *name, *preset;
    uint32_t channels;
} plugin_variant;

extern const plugin_variant plugin_variants[PLUGIN_VARIANTS];

/* In the order of their indices. Saved sessions count on those, so a new port goes at the end. */
typedef enum {
    PORT_IN_LEFT,
    PORT_IN_RIGHT,
    PORT_OUT_LEFT,
    PORT_OUT_RIGHT,
    PORT_LATENCY,
    PORT_CLIPPED,
    PORT_LEVEL,
    PORT_REDUCTION,
    PORT_THRESHOLD,
    PORT_THRESHOLD_OFFSET,
    PORT_THRESHOLD_NEGATIVE,
    PORT_AUTO,
    PORT_LAMBDA,
    PORT_ITERATIONS,
    PORT_ENABLED,
    PORT_GAIN,
    PORT_MAX_LIFT,
    PORT_LIMIT,
    PORT_CEILING,
    PORT_HEADROOM,
    PORT_LINK, /* the last of version 0.1.0 */
    PORT_FIT,
    PORT_TRUE_PEAK,
    PORT_UNFILTER,
    PORT_AMOUNT,
    PORT_COMPARE,
    PORT_LISTEN,
    PORT_LITERAL_ZEROS,
    PORT_KIND,
    PORT_CORNER,
    PORT_FROM_WINDOW,
    PORT_TO_WINDOW,
    PORT_COUNT
} port_id;

typedef enum {
    PORT_TYPE_CONTROL,
    PORT_TYPE_METER,
    PORT_TYPE_AUDIO,
    PORT_TYPE_MESSAGES /* only in LV2 */
} port_type;

#define NO_PARAM ((unclip_param)UNCLIP_PARAM_COUNT)

typedef struct {
    port_id id;
    port_type type;
    bool is_output;
    unclip_param param;         /* that it sets, or NO_PARAM */
    unclip_param_info info;     /* as the port shows it */
    char symbol[24], title[24]; /* such as max_lift and "Max lift" */
} port;

/* One plugin's ports, by index. */
typedef struct {
    uint32_t count;
    port at[PORT_COUNT];
    unclip_settings defaults;
} port_list;

void port_list_init(port_list *ports, const plugin_variant *variant, bool with_messages);

/* LADSPA hosts work a default out from the range, each with its own rounding. */
static inline bool is_default(const port *control, float value)
{
    return fabsf(value - control->info.initial) <= 1e-6F * fabsf(control->info.initial);
}

#endif

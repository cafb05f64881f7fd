/* The LADSPA plugins. Their ports are named by the LV2 symbols: hosts look for one called "latency". */
#include "common/instance.h"

#include <ladspa.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* "UC" in ASCII, and then the variant. */
#define FIRST_ID 0x554300

typedef struct {
    LADSPA_Descriptor descriptor; /* first, so that a host's pointer to it leads here */
    port_list ports;
    LADSPA_PortDescriptor kinds[PORT_COUNT];
    const char *names[PORT_COUNT];
    LADSPA_PortRangeHint hints[PORT_COUNT];
} description;

static description descriptions[PLUGIN_VARIANTS];

static LADSPA_Handle instantiate(const LADSPA_Descriptor *descriptor, unsigned long rate_hz)
{
    const plugin_variant *variant = &plugin_variants[(const description *)descriptor - descriptions];
    instance *self = calloc(1, sizeof(*self));
    const unclip_status status =
        self ? instance_init(self, variant, (double)rate_hz, false) : UNCLIP_ERR_NOMEM;
    if (status != UNCLIP_OK) {
        fprintf(stderr, "unclip: %s\n", unclip_strerror(status));
        free(self);
        return NULL;
    }
    return self;
}

static void connect_port(LADSPA_Handle handle, unsigned long index, LADSPA_Data *data)
{
    instance_connect(handle, index, data);
}

static void activate(LADSPA_Handle handle)
{
    instance_reset(handle);
}

static void run(LADSPA_Handle handle, unsigned long frames)
{
    instance_run(handle, frames, NULL);
}

static void cleanup(LADSPA_Handle handle)
{
    unclip_destroy(((instance *)handle)->stream);
    free(handle);
}

/* LADSPA can name a default only as 0, 1 or a certain point in the range. */
static LADSPA_PortRangeHint hint_of(const port *control)
{
    const unclip_param_info *info = &control->info;
    const float least = info->minimum;
    const float most = info->maximum;
    if (info->scale == UNCLIP_SCALE_SWITCH) {
        return (LADSPA_PortRangeHint){LADSPA_HINT_TOGGLED |
                                          (info->initial > 0 ? LADSPA_HINT_DEFAULT_1 : LADSPA_HINT_DEFAULT_0),
                                      least, most};
    }
    const bool logarithmic = info->scale == UNCLIP_SCALE_LOGARITHMIC;
    const int range = LADSPA_HINT_BOUNDED_BELOW | LADSPA_HINT_BOUNDED_ABOVE |
                      (logarithmic ? LADSPA_HINT_LOGARITHMIC : 0) |
                      (info->scale == UNCLIP_SCALE_INTEGER ? LADSPA_HINT_INTEGER : 0);
    const struct {
        int hint;
        float value;
    } points[] = {{LADSPA_HINT_DEFAULT_0, 0},
                  {LADSPA_HINT_DEFAULT_MINIMUM, least},
                  {LADSPA_HINT_DEFAULT_MAXIMUM, most},
                  {LADSPA_HINT_DEFAULT_MIDDLE, logarithmic ? sqrtf(least * most) : (least + most) / 2}};
    for (size_t i = 0; i < sizeof(points) / sizeof(points[0]); i++) {
        if (is_default(control, points[i].value)) {
            return (LADSPA_PortRangeHint){range | (control->is_output ? 0 : points[i].hint), least, most};
        }
    }
    /* For `iterations` and `headroom`, the range gives way: the default is a quarter of it. */
    return (LADSPA_PortRangeHint){range | LADSPA_HINT_DEFAULT_LOW, 0, 4 * info->initial};
}

__attribute__((constructor)) static void describe_all(void)
{
    for (size_t i = 0; i < PLUGIN_VARIANTS; i++) {
        description *made = &descriptions[i];
        port_list_init(&made->ports, &plugin_variants[i], false);
        for (uint32_t index = 0; index < made->ports.count; index++) {
            const port *at = &made->ports.at[index];
            const bool audio = at->type == PORT_TYPE_AUDIO;
            made->kinds[index] = (audio ? LADSPA_PORT_AUDIO : LADSPA_PORT_CONTROL) |
                                 (at->is_output ? LADSPA_PORT_OUTPUT : LADSPA_PORT_INPUT);
            made->names[index] = at->symbol;
            made->hints[index] = audio ? (LADSPA_PortRangeHint){0} : hint_of(at);
        }
        made->descriptor = (LADSPA_Descriptor){.UniqueID = FIRST_ID + i,
                                               .Label = plugin_variants[i].label,
                                               .Properties = LADSPA_PROPERTY_HARD_RT_CAPABLE,
                                               .Name = plugin_variants[i].name,
                                               .Maker = "unclip",
                                               .Copyright = "MIT",
                                               .PortCount = made->ports.count,
                                               .PortDescriptors = made->kinds,
                                               .PortNames = made->names,
                                               .PortRangeHints = made->hints,
                                               .instantiate = instantiate,
                                               .connect_port = connect_port,
                                               .activate = activate,
                                               .run = run,
                                               .cleanup = cleanup};
    }
}

__attribute__((visibility("default"))) const LADSPA_Descriptor *ladspa_descriptor(unsigned long index)
{
    return index < PLUGIN_VARIANTS ? &descriptions[index].descriptor : NULL;
}

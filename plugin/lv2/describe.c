/* Prints the bundle's Turtle files from the parameter table: `describe manifest BINARY` or `describe
 * plugins`. */
#include "common/ports.h"

#include "stream/output.h"
#include "stream/repair.h"

#include <ctype.h>
#include <stdio.h>

typedef struct {
    const char *uri, *name, *preset;
    uint32_t channels;
} variant;

#define VARIANT(uri, name, preset, channels) {uri, name, preset, channels},
static const variant variants[] = {FOR_EACH_PLUGIN(VARIANT)};

static const char prefixes[] = "@prefix doap: <http://usefulinc.com/ns/doap#> .\n"
                               "@prefix foaf: <http://xmlns.com/foaf/0.1/> .\n"
                               "@prefix log: <http://lv2plug.in/ns/ext/log#> .\n"
                               "@prefix lv2: <http://lv2plug.in/ns/lv2core#> .\n"
                               "@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .\n"
                               "@prefix pprops: <http://lv2plug.in/ns/ext/port-props#> .\n"
                               "@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .\n"
                               "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
                               "@prefix units: <http://lv2plug.in/ns/extensions/units#> .\n"
                               "@prefix urid: <http://lv2plug.in/ns/ext/urid#> .\n";

/* "max-lift" gets the symbol max_lift and the name "Max lift". */
static void print_names(const char *name, const char *help)
{
    printf("        lv2:symbol \"");
    for (const char *letter = name; *letter; letter++) {
        putchar(*letter == '-' ? '_' : *letter);
    }
    printf("\" ;\n        lv2:name \"%c", toupper((unsigned char)*name));
    for (const char *letter = name + 1; *letter; letter++) {
        putchar(*letter == '-' ? ' ' : *letter);
    }
    printf("\" ;\n        rdfs:comment \"%s\" ;\n", help);
}

static void print_range(double minimum, double maximum, const char *unit)
{
    printf("        lv2:minimum %g ;\n        lv2:maximum %g ;\n", minimum, maximum);
    if (unit) {
        printf("        units:unit units:%s ;\n", unit);
    }
}

static void print_scale_point(const char *label, double value)
{
    printf("        lv2:scalePoint [ rdfs:label \"%s\" ; rdf:value %g ] ;\n", label, value);
}

static void print_audio(const variant *plugin, port_role port)
{
    static const char *const sides[][2] = {{"", "center"}, {"-left", "left"}, {"-right", "right"}};
    const char *const *side = sides[plugin->channels - 1 + port.which];
    const bool input = port.kind == PORT_AUDIO_IN;
    char name[16];
    snprintf(name, sizeof(name), "%s%s", input ? "in" : "out", side[0]);
    printf("        a lv2:AudioPort, lv2:%sPort ;\n", input ? "Input" : "Output");
    print_names(name, input ? "Audio that may be clipped" : "Repaired audio");
    printf("        lv2:designation pg:%s ;\n        pg:group <%s#%s> ;\n", side[1], plugin->uri,
           input ? "in" : "out");
}

static uint32_t longest_latency(const variant *plugin)
{
    const unclip_geometry sizes =
        unclip_dictionary_geometry(unclip_dictionary_preset(plugin->preset), UNCLIP_MAX_RATE);
    return sizes.lookahead + sizes.hop + unclip_output_lookahead(UNCLIP_MAX_RATE);
}

static void print_meter(const variant *plugin, const unclip_settings *settings, plugin_meter meter)
{
    printf("        a lv2:ControlPort, lv2:OutputPort ;\n");
    if (meter == METER_LATENCY) {
        print_names("latency", "Delay from input to output");
        print_range(0, longest_latency(plugin), "frame");
        /* Older hosts know only the property. */
        printf("        lv2:designation lv2:latency ;\n"
               "        lv2:portProperty lv2:integer, lv2:reportsLatency ;\n");
    } else if (meter == METER_CLIPPED) {
        print_names("clipped", "Share of samples that were clipped, over half a second");
        print_range(0, 100, "pc");
    } else if (meter == METER_LEVEL) {
        const unclip_param_info threshold = unclip_settings_info(settings, UNCLIP_THRESHOLD);
        print_names("detected-level", "Clip level found in the audio; at its minimum where there is none");
        print_range(threshold.minimum, threshold.maximum, "db");
        print_scale_point("None", threshold.minimum);
    } else {
        print_names("reduction", "The limiter's present cut");
        print_range(0, unclip_settings_info(settings, UNCLIP_HEADROOM).maximum, "db");
    }
}

static void print_control(const unclip_settings *settings, unclip_param param)
{
    static const char *const properties[] = {[UNCLIP_SCALE_LOGARITHMIC] = "pprops:logarithmic",
                                             [UNCLIP_SCALE_INTEGER] = "lv2:integer",
                                             [UNCLIP_SCALE_SWITCH] = "lv2:toggled, lv2:integer"};
    const unclip_param_info info = control_info(settings, param);
    printf("        a lv2:ControlPort, lv2:InputPort ;\n");
    print_names(info.name, info.help);
    printf("        lv2:default %g ;\n", (double)info.initial);
    print_range(info.minimum, info.maximum, *info.unit ? "db" : NULL);
    if (properties[info.scale]) {
        printf("        lv2:portProperty %s ;\n", properties[info.scale]);
    }
    if (param == UNCLIP_BYPASS) {
        printf("        lv2:designation lv2:enabled ;\n");
    } else if (param == UNCLIP_THRESHOLD_NEGATIVE) {
        print_scale_point("Same", info.minimum);
    }
}

static void print_group(const variant *plugin, const char *symbol, const char *direction)
{
    printf("\n<%s#%s>\n    a pg:%sGroup, pg:%sGroup ;\n    lv2:symbol \"%s\" ;\n    rdfs:label \"%s\" .\n",
           plugin->uri, symbol, plugin->channels == 1 ? "Mono" : "Stereo", direction, direction, direction);
}

static void print_plugin(const variant *plugin)
{
    const unclip_dictionary *dictionary = unclip_dictionary_preset(plugin->preset);
    unclip_settings settings;
    unclip_settings_init(&settings, unclip_repair_iterations(dictionary, UNCLIP_DAMAGE_CLIP));

    print_group(plugin, "in", "Input");
    print_group(plugin, "out", "Output");
    printf("\n<%s>\n    a lv2:Plugin, lv2:DynamicsPlugin ;\n    doap:name \"%s\" ;\n", plugin->uri,
           plugin->name);
    printf("    rdfs:comment \"Repairs clipped audio as it plays, with the %s preset.\" ;\n", plugin->preset);
    printf("    doap:license <https://spdx.org/licenses/MIT> ;\n"
           "    lv2:project <urn:unclip> ;\n"
           "    lv2:minorVersion %d ;\n    lv2:microVersion %d ;\n"
           "    lv2:optionalFeature lv2:hardRTCapable, log:log, urid:map ;\n"
           "    pg:mainInput <%s#in> ;\n    pg:mainOutput <%s#out> ;\n    lv2:port",
           PLUGIN_MINOR_VERSION, PLUGIN_MICRO_VERSION, plugin->uri, plugin->uri);
    for (uint32_t index = 0; port_at(plugin->channels, index).kind != PORT_NONE; index++) {
        const port_role port = port_at(plugin->channels, index);
        printf("%s [\n", index ? "," : "");
        if (port.kind == PORT_CONTROL) {
            print_control(&settings, port.which);
        } else if (port.kind == PORT_METER) {
            print_meter(plugin, &settings, port.which);
        } else {
            print_audio(plugin, port);
        }
        printf("        lv2:index %u\n    ]", index);
    }
    printf(" .\n");
}

int main(int argc, char **argv)
{
    const bool manifest = argc == 3 && strcmp(argv[1], "manifest") == 0;
    if (!manifest && !(argc == 2 && strcmp(argv[1], "plugins") == 0)) {
        fprintf(stderr, "usage: describe manifest BINARY | describe plugins\n");
        return 2;
    }
    fputs(prefixes, stdout);
    if (!manifest) {
        printf("\n<urn:unclip>\n    a doap:Project ;\n    doap:name \"unclip\" ;\n"
               "    doap:maintainer [ a foaf:Person ; foaf:name \"unclip\" ] .\n");
    }
    for (size_t i = 0; i < sizeof(variants) / sizeof(variants[0]); i++) {
        if (manifest) {
            printf("\n<%s>\n    a lv2:Plugin ;\n    lv2:binary <%s> ;\n    rdfs:seeAlso <unclip.ttl> .\n",
                   variants[i].uri, argv[2]);
        } else {
            print_plugin(&variants[i]);
        }
    }
    return fflush(stdout) == 0 && !ferror(stdout) ? 0 : 1;
}

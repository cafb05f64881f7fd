/* Prints the bundle's Turtle files from the port table: `describe plugins`, or `describe manifest BINARY`
 * and, if it was built, the window's binary. */
#include "messages.h"

#include "detect/detector.h"

#include <stdio.h>
#include <string.h>

static const char prefixes[] = "@prefix atom: <http://lv2plug.in/ns/ext/atom#> .\n"
                               "@prefix doap: <http://usefulinc.com/ns/doap#> .\n"
                               "@prefix foaf: <http://xmlns.com/foaf/0.1/> .\n"
                               "@prefix log: <http://lv2plug.in/ns/ext/log#> .\n"
                               "@prefix lv2: <http://lv2plug.in/ns/lv2core#> .\n"
                               "@prefix opts: <http://lv2plug.in/ns/ext/options#> .\n"
                               "@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .\n"
                               "@prefix pprops: <http://lv2plug.in/ns/ext/port-props#> .\n"
                               "@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .\n"
                               "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"
                               "@prefix rsz: <http://lv2plug.in/ns/ext/resize-port#> .\n"
                               "@prefix ui: <http://lv2plug.in/ns/extensions/ui#> .\n"
                               "@prefix units: <http://lv2plug.in/ns/extensions/units#> .\n"
                               "@prefix urid: <http://lv2plug.in/ns/ext/urid#> .\n";

#define STATE(...) (printf("        " __VA_ARGS__), printf(" ;\n"))

static const char *const roles[PORT_COUNT] = {
    /* Older hosts know only the property. */
    [PORT_LATENCY] = "lv2:designation lv2:latency ; lv2:portProperty lv2:reportsLatency",
    [PORT_ENABLED] = "lv2:designation lv2:enabled",
    [PORT_LITERAL_ZEROS] = "lv2:portProperty pprops:notOnGUI",
    [PORT_KIND] = "lv2:portProperty lv2:enumeration",
};

static void print_audio(const plugin_variant *plugin, const port *audio)
{
    const bool left = audio->id == PORT_IN_LEFT || audio->id == PORT_OUT_LEFT;
    STATE("lv2:designation pg:%s", plugin->channels == 1 ? "center" : left ? "left" : "right");
    STATE("pg:group <%s#%s>", plugin->uri, audio->is_output ? "out" : "in");
}

static void print_messages(const port *messages)
{
    STATE("atom:bufferType atom:Sequence");
    STATE("lv2:portProperty lv2:connectionOptional");
    if (messages->is_output) {
        STATE("rsz:minimumSize %d", TO_WINDOW_BYTES);
    }
}

/* Only `kind` has scale points, since GStreamer allows a port that has any no other value. */
static void print_number(const port *number)
{
    static const char *const properties[] = {[UNCLIP_SCALE_LOGARITHMIC] = "pprops:logarithmic",
                                             [UNCLIP_SCALE_INTEGER] = "lv2:integer",
                                             [UNCLIP_SCALE_SWITCH] = "lv2:toggled, lv2:integer"};
    const unclip_param_info *info = &number->info;
    STATE("lv2:minimum %g ; lv2:maximum %g", (double)info->minimum, (double)info->maximum);
    if (!number->is_output) {
        STATE("lv2:default %g", (double)info->initial);
    }
    static const char *const units[][2] = {
        {"dB", "db"}, {"dBFS", "db"}, {"%", "pc"}, {"Hz", "hz"}, {"frames", "frame"}};
    for (size_t i = 0; i < sizeof(units) / sizeof(units[0]); i++) {
        if (strcmp(info->unit, units[i][0]) == 0) {
            STATE("units:unit units:%s", units[i][1]);
        }
    }
    if (properties[info->scale]) {
        STATE("lv2:portProperty %s", properties[info->scale]);
    }
    for (unclip_kind kind = 0; number->id == PORT_KIND && kind <= (unclip_kind)info->maximum; kind++) {
        STATE("lv2:scalePoint [ rdfs:label \"%s\" ; rdf:value %u ]", unclip_kind_name(kind), kind);
    }
}

static void print_port(const plugin_variant *plugin, const port *described)
{
    static const char *const classes[] = {[PORT_TYPE_CONTROL] = "lv2:ControlPort",
                                          [PORT_TYPE_METER] = "lv2:ControlPort",
                                          [PORT_TYPE_AUDIO] = "lv2:AudioPort",
                                          [PORT_TYPE_MESSAGES] = "atom:AtomPort"};
    STATE("a %s, lv2:%sPort", classes[described->type], described->is_output ? "Output" : "Input");
    STATE("lv2:symbol \"%s\" ; lv2:name \"%s\"", described->symbol, described->title);
    STATE("rdfs:comment \"%s\"", described->info.help);
    if (roles[described->id]) {
        STATE("%s", roles[described->id]);
    }
    if (described->type == PORT_TYPE_AUDIO) {
        print_audio(plugin, described);
    } else if (described->type == PORT_TYPE_MESSAGES) {
        print_messages(described);
    } else {
        print_number(described);
    }
}

static void print_group(const plugin_variant *plugin, const char *symbol, const char *direction)
{
    printf("\n<%s#%s>\n    a pg:%sGroup, pg:%sGroup ;\n    lv2:symbol \"%s\" ;\n    rdfs:label \"%s\" .\n",
           plugin->uri, symbol, plugin->channels == 1 ? "Mono" : "Stereo", direction, direction, direction);
}

static void print_plugin(const plugin_variant *plugin)
{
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
    port_list ports;
    port_list_init(&ports, plugin, true);
    for (uint32_t index = 0; index < ports.count; index++) {
        printf("%s [\n", index ? "," : "");
        print_port(plugin, &ports.at[index]);
        printf("        lv2:index %u\n    ]", index);
    }
    printf(" .\n");
}

static void print_manifest(const char *binary, const char *window_binary)
{
    for (const plugin_variant *plugin = plugin_variants; plugin < plugin_variants + PLUGIN_VARIANTS;
         plugin++) {
        printf("\n<%s>\n    a lv2:Plugin ;\n    lv2:binary <%s> ;\n%s    rdfs:seeAlso <unclip.ttl> .\n",
               plugin->uri, binary, window_binary ? "    ui:ui <" WINDOW_URI "> ;\n" : "");
    }
    if (!window_binary) {
        return;
    }
    printf("\n<" WINDOW_URI ">\n    a ui:X11UI ;\n    ui:binary <%s> ;\n"
           "    lv2:requiredFeature urid:map, ui:idleInterface ;\n"
           "    lv2:optionalFeature ui:parent, ui:resize, ui:touch, opts:options ;\n"
           "    opts:supportedOption ui:scaleFactor ;\n"
           "    lv2:extensionData ui:idleInterface, ui:showInterface",
           window_binary);
    for (size_t i = 0; i < PLUGIN_VARIANTS; i++) {
        printf(" ;\n    ui:portNotification [ ui:plugin <%s> ; lv2:symbol \"to_window\" ; "
               "ui:protocol atom:eventTransfer ]",
               plugin_variants[i].uri);
    }
    printf(" .\n");
}

int main(int argc, char **argv)
{
    const bool manifest = (argc == 3 || argc == 4) && strcmp(argv[1], "manifest") == 0;
    if (!manifest && !(argc == 2 && strcmp(argv[1], "plugins") == 0)) {
        fprintf(stderr, "usage: describe manifest BINARY [WINDOW] | describe plugins\n");
        return 2;
    }
    fputs(prefixes, stdout);
    if (manifest) {
        print_manifest(argv[2], argv[3]);
    } else {
        printf("\n<urn:unclip>\n    a doap:Project ;\n    doap:name \"unclip\" ;\n"
               "    doap:maintainer [ a foaf:Person ; foaf:name \"unclip\" ] .\n");
        for (size_t i = 0; i < PLUGIN_VARIANTS; i++) {
            print_plugin(&plugin_variants[i]);
        }
    }
    return fflush(stdout) == 0 && !ferror(stdout) ? 0 : 1;
}

#include "host.h"

#include <stdio.h>
#include <stdlib.h>

static void require(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "The test host cannot get %s\n", what);
        abort();
    }
}

host *host_open(const char *uri, double rate_hz)
{
    return host_open_with(uri, rate_hz, NULL);
}

host *host_open_with(const char *uri, double rate_hz, const LV2_Feature *const *features)
{
    host *self = calloc(1, sizeof(*self));
    require(self, "memory");
    self->world = lilv_world_new();
    LilvNode *bundle = lilv_new_file_uri(self->world, NULL, BUNDLE_PATH "/");
    LilvNode *name = lilv_new_uri(self->world, uri);
    LilvNode *audio = lilv_new_uri(self->world, LV2_CORE__AudioPort);
    lilv_world_load_bundle(self->world, bundle);
    self->plugin = lilv_plugins_get_by_uri(lilv_world_get_all_plugins(self->world), name);
    require(self->plugin && lilv_plugin_get_num_ports(self->plugin) <= HOST_MAX_PORTS, uri);
    self->channels = lilv_plugin_get_num_ports_of_class(self->plugin, audio, NULL) / 2;
    lilv_node_free(audio);
    lilv_node_free(name);
    lilv_node_free(bundle);

    self->instance = lilv_plugin_instantiate(self->plugin, rate_hz, features);
    if (!self->instance) {
        host_close(self);
        return NULL;
    }
    lilv_plugin_get_port_ranges_float(self->plugin, NULL, NULL, self->values);
    for (uint32_t port = 2 * self->channels; port < lilv_plugin_get_num_ports(self->plugin); port++) {
        lilv_instance_connect_port(self->instance, port, &self->values[port]);
    }
    lilv_instance_activate(self->instance);
    return self;
}

void host_close(host *self)
{
    if (self->instance) {
        lilv_instance_deactivate(self->instance);
        lilv_instance_free(self->instance);
    }
    lilv_world_free(self->world);
    free(self);
}

float *host_port(host *self, const char *symbol)
{
    LilvNode *name = lilv_new_string(self->world, symbol);
    const LilvPort *port = lilv_plugin_get_port_by_symbol(self->plugin, name);
    lilv_node_free(name);
    require(port, symbol);
    return &self->values[lilv_port_get_index(self->plugin, port)];
}

void host_run(host *self, float *const *in, float *const *out, size_t at, uint32_t frames)
{
    for (uint32_t c = 0; c < self->channels; c++) {
        lilv_instance_connect_port(self->instance, c, in[c] + at);
        lilv_instance_connect_port(self->instance, self->channels + c, out[c] + at);
    }
    lilv_instance_run(self->instance, frames);
}

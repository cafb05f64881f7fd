/* A small host that loads the built binary, and finds ports through its Turtle description with lilv. */
#ifndef UNCLIP_HOST_H
#define UNCLIP_HOST_H

#include <lilv/lilv.h>
#include <stddef.h>

#define HOST_MAX_PORTS 64

typedef struct {
    LilvWorld *world;
    const LilvPlugin *plugin;
    LilvInstance *instance;
    uint32_t channels;
    float values[HOST_MAX_PORTS]; /* of the control ports, by index */
} host;

/* Instantiates with no features, sets the defaults and activates. NULL if the plugin refuses. */
host *host_open(const char *uri, double rate_hz);
host *host_open_with(const char *uri, double rate_hz, const LV2_Feature *const *features);
void host_close(host *self);

/* A control or meter. Aborts if there is none of that symbol. */
float *host_port(host *self, const char *symbol);

/* Runs frames `at` to `at + frames` of the buffers. */
void host_run(host *self, float *const *in, float *const *out, size_t at, uint32_t frames);

#endif

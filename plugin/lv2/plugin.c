/* The LV2 plugins, and the audio that they send to an open window. */
#include "messages.h"

#include "common/instance.h"
#include "stream/stream.h"

#include <lv2/atom/util.h>
#include <lv2/core/lv2.h>
#include <lv2/core/lv2_util.h>
#include <lv2/log/logger.h>

#include <math.h>
#include <stdlib.h>

typedef struct {
    instance common; /* first, so that a pointer to it leads here */

    /* All 0 in a host that maps no URIs, where the ports for messages are left alone. */
    LV2_URID sequence_type, request_type, excerpt_type;
    double watched_seconds; /* that are left */
    uint32_t capacity;      /* of the outgoing sequence */

    /* The input, delayed like the output. It runs only while a window watches. */
    float *delay_line;
    size_t delay_samples, delay_at;
} plugin;

static LV2_Descriptor descriptors[PLUGIN_VARIANTS];

static void cleanup(LV2_Handle handle)
{
    plugin *self = handle;
    if (self) {
        unclip_destroy(self->common.stream);
        free(self->delay_line);
    }
    free(self);
}

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate_hz, const char *bundle_path,
                              const LV2_Feature *const *features)
{
    (void)bundle_path;
    LV2_URID_Map *map = lv2_features_data(features, LV2_URID__map);
    plugin *self = calloc(1, sizeof(*self));
    unclip_status status =
        self ? instance_init(&self->common, &plugin_variants[descriptor - descriptors], rate_hz, true)
             : UNCLIP_ERR_NOMEM;
    if (status == UNCLIP_OK && map) {
        self->sequence_type = map->map(map->handle, LV2_ATOM__Sequence);
        self->request_type = map->map(map->handle, REQUEST_URI);
        self->excerpt_type = map->map(map->handle, EXCERPT_URI);
        self->delay_samples = (size_t)unclip_latency(self->common.stream) * self->common.channels;
        self->delay_line = calloc(self->delay_samples, sizeof(float));
        status = self->delay_line ? UNCLIP_OK : UNCLIP_ERR_NOMEM;
    }
    if (status != UNCLIP_OK) {
        LV2_Log_Logger logger;
        lv2_log_logger_init(&logger, map, lv2_features_data(features, LV2_LOG__log));
        lv2_log_error(&logger, "unclip: %s\n", unclip_strerror(status));
        cleanup(self);
        return NULL;
    }
    return self;
}

static void connect_port(LV2_Handle handle, uint32_t index, void *data)
{
    instance_connect(handle, index, data);
}

static void activate(LV2_Handle handle)
{
    plugin *self = handle;
    instance_reset(&self->common);
    self->watched_seconds = 0;
}

static void read_requests(plugin *self, const LV2_Atom_Sequence *requests)
{
    LV2_ATOM_SEQUENCE_FOREACH(requests, event)
    {
        if (event->body.type == self->request_type && event->body.size == sizeof(float)) {
            if (!(self->watched_seconds > 0)) {
                memset(self->delay_line, 0, self->delay_samples * sizeof(float));
            }
            self->watched_seconds = *(const float *)(event + 1);
        }
    }
}

/* The taps are at the output's gain, and their ratio is free of it. */
static sample_pair delayed_pair(plugin *self, uint32_t channel, uint32_t frame)
{
    const tapped_span *span = &self->common.span;
    const float input = self->delay_line[self->delay_at];
    self->delay_line[self->delay_at] = unclip_sample_or_zero(span->in[channel][frame]);
    self->delay_at = self->delay_at + 1 < self->delay_samples ? self->delay_at + 1 : 0;
    const float dry = span->dry[channel][frame];
    return (sample_pair){input, dry != 0 ? input + span->repair[channel][frame] * (input / dry) : input};
}

static void send_excerpt(instance *common)
{
    plugin *self = (plugin *)common;
    LV2_Atom_Sequence *sequence = common->connected[PORT_TO_WINDOW];
    const uint32_t samples = common->span.frames * common->channels;
    const uint32_t size = (uint32_t)(sizeof(excerpt) + samples * sizeof(sample_pair));
    const uint32_t taken = (uint32_t)sizeof(LV2_Atom_Event) + lv2_atom_pad_size(size);
    excerpt *sent = NULL;
    if (sizeof(LV2_Atom) + sequence->atom.size + taken <= self->capacity) {
        LV2_Atom_Event *event = lv2_atom_sequence_end(&sequence->body, sequence->atom.size);
        *event = (LV2_Atom_Event){.body = {size, self->excerpt_type}};
        sequence->atom.size += taken;
        sent = (excerpt *)(event + 1);
        *sent = (excerpt){.rate_hz = common->rate_hz, .output_peak = common->span.output_peak};
        for (uint32_t c = 0; c < common->channels; c++) {
            const unclip_detection found = unclip_stream_detection(common->stream, c);
            sent->clipped_samples += unclip_read_meter(common->stream, UNCLIP_METER_CLIPPED_SAMPLES, c);
            sent->upper[c] = found.upper;
            sent->lower[c] = found.lower;
            sent->threshold_missed |= found.threshold_missed;
        }
    }
    for (uint32_t i = 0; i < samples; i++) {
        const sample_pair pair = delayed_pair(self, i % common->channels, i / common->channels);
        if (sent) {
            sent->samples[i] = pair;
        }
    }
}

static void run(LV2_Handle handle, uint32_t frames)
{
    plugin *self = handle;
    const LV2_Atom_Sequence *requests = self->common.connected[PORT_FROM_WINDOW];
    LV2_Atom_Sequence *excerpts = self->common.connected[PORT_TO_WINDOW];
    bool watched = false;
    if (self->sequence_type && excerpts && excerpts->atom.size >= sizeof(LV2_Atom_Sequence_Body)) {
        self->capacity = excerpts->atom.size;
        *excerpts = (LV2_Atom_Sequence){.atom = {sizeof(LV2_Atom_Sequence_Body), self->sequence_type}};
        if (requests) {
            read_requests(self, requests);
        }
        watched = self->watched_seconds > 0;
        self->watched_seconds -= (double)frames / self->common.rate_hz;
    }
    instance_run(&self->common, frames, watched ? send_excerpt : NULL);
}

static const void *extension_data(const char *uri)
{
    (void)uri;
    return NULL;
}

__attribute__((constructor)) static void describe_all(void)
{
    for (size_t i = 0; i < PLUGIN_VARIANTS; i++) {
        descriptors[i] = (LV2_Descriptor){
            plugin_variants[i].uri, instantiate, connect_port, activate, run, NULL, cleanup, extension_data};
    }
}

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index)
{
    return index < PLUGIN_VARIANTS ? &descriptors[index] : NULL;
}

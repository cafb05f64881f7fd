/* LV2 glue around one stream. */
#include "common/ports.h"

#include "dictionary/dictionary.h"
#include "stream/stream.h"

#include <lv2/core/lv2.h>
#include <lv2/core/lv2_util.h>
#include <lv2/log/logger.h>

#include <math.h>
#include <stdlib.h>

#define CLIPPED_READINGS_PER_SECOND 2

typedef struct {
    LV2_Descriptor descriptor; /* first, so that a host's pointer to it leads here */
    const char *preset;
    uint32_t channels;
} variant;

typedef struct {
    unclip *stream;
    uint32_t channels, rate_hz;

    const float *in[PLUGIN_MAX_CHANNELS];
    float *out[PLUGIN_MAX_CHANNELS];
    float *meters[METER_COUNT];
    const float *controls[UNCLIP_PARAM_COUNT];

    float applied[UNCLIP_PARAM_COUNT]; /* the controls that `settings` was made from */
    unclip_settings settings;

    uint64_t frames_since_reading;
    double clipped_at_reading;
    float clipped_percent;
} plugin;

static void log_refusal(const LV2_Feature *const *features, unclip_status status)
{
    LV2_Log_Logger logger;
    lv2_log_logger_init(&logger, lv2_features_data(features, LV2_URID__map),
                        lv2_features_data(features, LV2_LOG__log));
    lv2_log_error(&logger, "unclip: %s\n", unclip_strerror(status));
}

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate_hz, const char *bundle_path,
                              const LV2_Feature *const *features)
{
    (void)bundle_path;
    const variant *kind = (const variant *)descriptor;
    const uint32_t whole_rate_hz = rate_hz > 0 && rate_hz < INT32_MAX ? (uint32_t)lround(rate_hz) : 0;
    unclip_config config = UNCLIP_CONFIG(whole_rate_hz, kind->channels);
    config.dictionary = unclip_dictionary_preset(kind->preset);

    plugin *self = calloc(1, sizeof(*self));
    const unclip_status status = self ? unclip_create(&self->stream, &config) : UNCLIP_ERR_NOMEM;
    if (status != UNCLIP_OK) {
        log_refusal(features, status);
        free(self);
        return NULL;
    }
    self->channels = kind->channels;
    self->rate_hz = whole_rate_hz;
    const unclip_geometry geometry = unclip_dictionary_geometry(config.dictionary, whole_rate_hz);
    unclip_settings_init(&self->settings, geometry.iterations);
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        self->applied[param] = NAN;
    }
    return self;
}

static void connect_port(LV2_Handle instance, uint32_t index, void *data)
{
    plugin *self = instance;
    const port_role port = port_at(self->channels, index);
    switch (port.kind) {
    case PORT_AUDIO_IN:
        self->in[port.which] = data;
        break;
    case PORT_AUDIO_OUT:
        self->out[port.which] = data;
        break;
    case PORT_METER:
        self->meters[port.which] = data;
        break;
    case PORT_CONTROL:
        self->controls[port.which] = data;
        break;
    case PORT_NONE:
        break;
    }
}

static void activate(LV2_Handle instance)
{
    plugin *self = instance;
    unclip_reset(self->stream);
    self->frames_since_reading = 0;
    self->clipped_at_reading = 0;
    self->clipped_percent = 0;
}

static void read_controls(plugin *self)
{
    bool changed = false;
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        const float value = self->controls[param] ? *self->controls[param] : NAN;
        changed |= value != self->applied[param] && !(isnan(value) && isnan(self->applied[param]));
        self->applied[param] = value;
    }
    if (changed) {
        settings_from_controls(&self->settings, self->applied);
        unclip_stream_apply(self->stream, &self->settings);
    }
}

static float clipped_percent(plugin *self, uint32_t frames)
{
    self->frames_since_reading += frames;
    if (self->frames_since_reading >= self->rate_hz / CLIPPED_READINGS_PER_SECOND) {
        double clipped = 0;
        for (uint32_t c = 0; c < self->channels; c++) {
            clipped += unclip_read_meter(self->stream, UNCLIP_METER_CLIPPED_SAMPLES, c);
        }
        const double samples = (double)self->frames_since_reading * self->channels;
        self->clipped_percent = (float)fmin(100 * (clipped - self->clipped_at_reading) / samples, 100);
        self->clipped_at_reading = clipped;
        self->frames_since_reading = 0;
    }
    return self->clipped_percent;
}

/* The highest clip level of any channel and sign, within the threshold's range. */
static float detected_level_db(const plugin *self)
{
    const unclip_param_info range = unclip_settings_info(&self->settings, UNCLIP_THRESHOLD);
    float level = 0;
    for (uint32_t c = 0; c < self->channels; c++) {
        const unclip_detection detection = unclip_stream_detection(self->stream, c);
        level = fmaxf(level, fmaxf(detection.upper, detection.lower));
    }
    return level > 0 ? fminf(fmaxf(20 * log10f(level), range.minimum), range.maximum) : range.minimum;
}

static void run(LV2_Handle instance, uint32_t frames)
{
    plugin *self = instance;
    read_controls(self);
    unclip_process(self->stream, self->in, self->out, frames);

    const float readings[METER_COUNT] = {
        [METER_LATENCY] = (float)unclip_latency(self->stream),
        [METER_CLIPPED] = clipped_percent(self, frames),
        [METER_LEVEL] = detected_level_db(self),
        [METER_REDUCTION] = (float)unclip_read_meter(self->stream, UNCLIP_METER_REDUCTION, 0),
    };
    for (plugin_meter meter = 0; meter < METER_COUNT; meter++) {
        if (self->meters[meter]) {
            *self->meters[meter] = readings[meter];
        }
    }
}

static void cleanup(LV2_Handle instance)
{
    plugin *self = instance;
    unclip_destroy(self->stream);
    free(self);
}

static const void *extension_data(const char *uri)
{
    (void)uri;
    return NULL;
}

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index)
{
#define VARIANT(uri, name, preset, channels)                                                                 \
    {{uri, instantiate, connect_port, activate, run, NULL, cleanup, extension_data}, preset, channels},
    static const variant variants[] = {FOR_EACH_PLUGIN(VARIANT)};
    return index < sizeof(variants) / sizeof(variants[0]) ? &variants[index].descriptor : NULL;
}

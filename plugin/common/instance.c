#include "instance.h"

#include "base/decibels.h"
#include "stream/stream.h"

#include <math.h>
#include <string.h>

#define CLIPPED_READINGS_PER_SECOND 2
#define FADE_SECONDS 0.008

unclip_status instance_init(instance *self, const plugin_variant *variant, double rate_hz, bool with_messages)
{
    self->channels = variant->channels;
    self->rate_hz = rate_hz > 0 && rate_hz < INT32_MAX ? (uint32_t)lround(rate_hz) : 0;
    port_list_init(&self->ports, variant, with_messages);
    unclip_config config = UNCLIP_CONFIG(self->rate_hz, self->channels);
    config.dictionary = unclip_dictionary_preset(variant->preset);
    return unclip_create(&self->stream, &config);
}

void instance_connect(instance *self, unsigned long index, void *data)
{
    if (index < self->ports.count) {
        self->connected[self->ports.at[index].id] = data;
    }
}

void instance_reset(instance *self)
{
    unclip_reset(self->stream);
    self->started = false;
    self->frames_since_reading = 0;
    self->clipped_at_reading = 0;
    self->clipped_percent = 0;
}

static float host_value(const instance *self, port_id id)
{
    return self->connected[id] ? *(const float *)self->connected[id] : NAN;
}

/* GStreamer starts every switch at 0, and ecasound every control that it is not given. They also leave
 * `literal_zeros` at 0, against its default, which tells them from hosts whose zeros are choices. A line that
 * was written for version 0.1.0 had to set `enabled`, and means its zeros on the ports that it knew. */
static bool zero_is_meant(const instance *self, port_id id)
{
    return self->was_set[id] || host_value(self, PORT_LITERAL_ZEROS) != 0 ||
           (id <= PORT_LINK && (self->was_set[PORT_ENABLED] || host_value(self, PORT_ENABLED) != 0));
}

static float control_value(instance *self, const port *control)
{
    const unclip_param_info *info = &control->info;
    const float value = host_value(self, control->id);
    self->was_set[control->id] |= value != 0;
    if (isnan(value) || is_default(control, value) || !zero_is_meant(self, control->id)) {
        return info->initial;
    }
    if (info->scale == UNCLIP_SCALE_SWITCH) {
        return value > 0 ? 1 : 0; /* as both formats define it */
    }
    return fminf(fmaxf(value, info->minimum), info->maximum);
}

static void apply_controls(instance *self)
{
    unclip_settings settings = self->ports.defaults;
    /* `auto` comes after the thresholds, so its port has the last word. */
    for (const port *at = self->ports.at; at < self->ports.at + self->ports.count; at++) {
        const bool follows = at->id == PORT_THRESHOLD_NEGATIVE && self->values[at->id] == at->info.minimum;
        if (at->param != NO_PARAM && !follows) {
            unclip_settings_set(&settings, at->param, self->values[at->id]);
        }
    }
    if (self->values[PORT_ENABLED] == 0) {
        unclip_settings_set(&settings, UNCLIP_BYPASS, 1);
        unclip_settings_set(&settings, UNCLIP_GAIN, 0);
        unclip_settings_set(&settings, UNCLIP_LIMIT, 0);
    }
    unclip_stream_apply(self->stream, &settings);
    unclip_ramp_aim(&self->listening, self->values[PORT_LISTEN] * self->values[PORT_ENABLED],
                    self->started ? (uint32_t)(FADE_SECONDS * self->rate_hz) : 0);
}

static void read_controls(instance *self)
{
    bool changed = !self->started;
    for (const port *at = self->ports.at; at < self->ports.at + self->ports.count; at++) {
        if (at->type == PORT_TYPE_CONTROL) {
            const float value = control_value(self, at);
            changed |= value != self->values[at->id];
            self->values[at->id] = value;
        }
    }
    if (changed) {
        apply_controls(self);
    }
}

static void play_tapped(instance *self, const float *const *in, float *const *out, uint32_t frames)
{
    tapped_span *span = &self->span;
    const uint32_t channels = self->channels == 1 ? 1 : PLUGIN_MAX_CHANNELS;
    for (uint32_t c = 0; c < channels; c++) {
        memcpy(span->in[c], in[c], frames * sizeof(float));
    }
    float *const dry[] = {span->dry[0], span->dry[1]};
    float *const repair[] = {span->repair[0], span->repair[1]};
    unclip_stream_process(self->stream, &(unclip_stream_block){in, out, dry, repair}, frames);

    span->frames = frames;
    span->output_peak = 0;
    for (uint32_t i = 0; i < frames; i++) {
        const float share = (float)unclip_ramp_next(&self->listening);
        for (uint32_t c = 0; c < channels; c++) {
            if (share > 0) {
                out[c][i] = (1 - share) * out[c][i] + share * repair[c][i];
            }
            span->output_peak = fabsf(out[c][i]) > span->output_peak ? fabsf(out[c][i]) : span->output_peak;
        }
    }
}

static float clipped_percent(instance *self, size_t frames)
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

/* The channel with the higher clip level speaks for both. */
static void write_meters(instance *self, size_t frames)
{
    unclip_detection found = {0};
    double cut_db = 0;
    for (uint32_t c = 0; c < self->channels; c++) {
        const unclip_detection own = unclip_stream_detection(self->stream, c);
        if (own.kind != UNCLIP_KIND_NONE && fmaxf(own.upper, own.lower) >= fmaxf(found.upper, found.lower)) {
            found = own;
        }
        cut_db = fmax(cut_db, unclip_read_meter(self->stream, UNCLIP_METER_REDUCTION, c));
    }
    const float readings[PORT_COUNT] = {
        [PORT_LATENCY] = (float)unclip_latency(self->stream),
        [PORT_CLIPPED] = clipped_percent(self, frames),
        [PORT_LEVEL] = (float)decibels(fmaxf(found.upper, found.lower)),
        [PORT_REDUCTION] = (float)cut_db,
        [PORT_KIND] = (float)found.kind,
        [PORT_CORNER] = found.corner_hz,
    };
    for (const port *at = self->ports.at; at < self->ports.at + self->ports.count; at++) {
        float *meter = self->connected[at->id];
        if (at->type == PORT_TYPE_METER && meter) {
            *meter = fminf(fmaxf(readings[at->id], at->info.minimum), at->info.maximum);
        }
    }
}

static float *audio(const instance *self, port_id id, size_t frame)
{
    return (float *)self->connected[id] + frame;
}

void instance_run(instance *self, size_t frames, void (*watch)(instance *self))
{
    read_controls(self);
    self->started |= frames > 0;
    const uint32_t last = self->channels - 1;
    for (size_t at = 0; at < frames; at += SPAN_FRAMES) {
        const float *in[] = {audio(self, PORT_IN_LEFT, at), audio(self, PORT_IN_LEFT + last, at)};
        float *out[] = {audio(self, PORT_OUT_LEFT, at), audio(self, PORT_OUT_LEFT + last, at)};
        if (!watch && self->listening.value == 0 && self->listening.target == 0) {
            unclip_process(self->stream, in, out, frames - at);
            break;
        }
        play_tapped(self, in, out, frames - at < SPAN_FRAMES ? (uint32_t)(frames - at) : SPAN_FRAMES);
        if (watch) {
            watch(self);
        }
    }
    write_meters(self, frames);
}

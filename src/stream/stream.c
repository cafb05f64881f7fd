/* Repair and output on one thread. While a hop is gathered, the one before it is solved and the
 * corrections from the one before that are played. */
#include "stream.h"

#include "latency.h"
#include "output.h"
#include "repair.h"

#include <math.h>
#include <stdlib.h>

#define MAX_GROUPS ((UNCLIP_MAX_CHANNELS + UNCLIP_GROUP_CHANNELS - 1) / UNCLIP_GROUP_CHANNELS)
/* The first release's unclip_config ends here; later fields take their defaults for older callers. */
#define FIRST_CONFIG_SIZE (offsetof(unclip_config, noise_level) + sizeof(double))

struct unclip {
    void *allocation; /* NULL in the caller's block */
    uint32_t channels, groups, hop, latency;
    uint32_t gathered; /* frames of the present hop */
    bool solving;      /* a hop has been pushed and not yet pulled */
    unclip_settings settings;
    unclip_param_info iterations_info;
    unclip_output *output;
    unclip_repair *repair[MAX_GROUPS];
    float *input[UNCLIP_MAX_CHANNELS], *corrections[UNCLIP_MAX_CHANNELS];
    unclip_hop_report report[UNCLIP_MAX_CHANNELS];
    uint64_t clipped_samples[UNCLIP_MAX_CHANNELS], damaged_samples[UNCLIP_MAX_CHANNELS];
};

static unclip_damage_spec damage_of(const unclip_config *config)
{
    return (unclip_damage_spec){config->damage, config->bits, config->noise_level};
}

static unclip_status check_config(const unclip_config *config)
{
    if (!config || config->size < FIRST_CONFIG_SIZE) {
        return UNCLIP_ERR_ARGUMENT;
    }
    if (config->rate_hz < UNCLIP_MIN_RATE || config->rate_hz > UNCLIP_MAX_RATE) {
        return UNCLIP_ERR_RATE;
    }
    if (config->channels < 1 || config->channels > UNCLIP_MAX_CHANNELS) {
        return UNCLIP_ERR_CHANNELS;
    }
    const unclip_damage_spec damage = damage_of(config);
    return config->input_step >= 0 && config->input_step <= 1 ? unclip_damage_check(&damage)
                                                              : UNCLIP_ERR_ARGUMENT;
}

/* See arena.h. */
static unclip *build(unclip_arena *arena, const unclip_config *config)
{
    const unclip_dictionary *dictionary =
        config->dictionary ? config->dictionary : unclip_dictionary_preset("broadcast");
    const unclip_geometry geometry = unclip_dictionary_geometry(dictionary, config->rate_hz);
    const uint32_t delay = geometry.lookahead + geometry.hop;

    unclip *stream = unclip_arena_take(arena, 1, sizeof(*stream));
    unclip built = {.channels = config->channels,
                    .hop = geometry.hop,
                    .latency = unclip_latency_of(dictionary, config->rate_hz, 0),
                    .output = unclip_output_new(arena, config->rate_hz, config->channels, delay)};
    for (uint32_t first = 0; first < config->channels; first += UNCLIP_GROUP_CHANNELS) {
        const uint32_t left = config->channels - first;
        const unclip_repair_config group = {
            .dictionary = dictionary,
            .rate_hz = config->rate_hz,
            .channels = left < UNCLIP_GROUP_CHANNELS ? left : UNCLIP_GROUP_CHANNELS,
            .input_step = (float)config->input_step,
            .damage = damage_of(config),
            .detect_only = config->size > FIRST_CONFIG_SIZE && config->detect_only,
        };
        built.repair[built.groups++] = unclip_repair_new(arena, &group);
    }
    for (uint32_t c = 0; c < config->channels; c++) {
        built.input[c] = unclip_arena_floats(arena, geometry.hop);
        built.corrections[c] = unclip_arena_floats(arena, geometry.hop);
    }
    if (unclip_arena_measuring(arena)) {
        return NULL;
    }
    unclip_settings_init(&built.settings, unclip_repair_iterations(dictionary, config->damage));
    built.iterations_info = unclip_settings_info(&built.settings, UNCLIP_ITERATIONS);
    *stream = built;
    return stream;
}

size_t unclip_size(const unclip_config *config)
{
    if (check_config(config) != UNCLIP_OK) {
        return 0;
    }
    unclip_arena measure = {0};
    build(&measure, config);
    return measure.used + UNCLIP_ALIGNMENT - 1;
}

unclip_status unclip_init(unclip **out, const unclip_config *config, void *block, size_t size)
{
    if (!out) {
        return UNCLIP_ERR_ARGUMENT;
    }
    *out = NULL;
    const unclip_status status = check_config(config);
    if (status != UNCLIP_OK) {
        return status;
    }
    if (!block || size < unclip_size(config)) {
        return UNCLIP_ERR_ARGUMENT;
    }
    const size_t padding = -(uintptr_t)block % UNCLIP_ALIGNMENT;
    unclip_arena arena = {.block = (unsigned char *)block + padding};
    *out = build(&arena, config);
    return UNCLIP_OK;
}

unclip_status unclip_create(unclip **out, const unclip_config *config)
{
    const size_t size = unclip_size(config);
    if (!out || size == 0) {
        return unclip_init(out, config, NULL, 0); /* which names what is wrong */
    }
    void *block = malloc(size);
    if (unclip_init(out, config, block, size) != UNCLIP_OK || !*out) {
        free(block);
        return UNCLIP_ERR_NOMEM;
    }
    (*out)->allocation = block;
    return UNCLIP_OK;
}

void unclip_destroy(unclip *stream)
{
    if (stream) {
        free(stream->allocation);
    }
}

void unclip_reset(unclip *stream)
{
    for (uint32_t group = 0; group < stream->groups; group++) {
        unclip_repair_reset(stream->repair[group]);
    }
    for (uint32_t c = 0; c < stream->channels; c++) {
        memset(stream->corrections[c], 0, stream->hop * sizeof(float));
        stream->report[c] = (unclip_hop_report){0};
        stream->clipped_samples[c] = stream->damaged_samples[c] = 0;
    }
    unclip_output_reset(stream->output);
    stream->gathered = 0;
    stream->solving = false;
}

uint32_t unclip_latency(const unclip *stream)
{
    return stream->latency;
}

static void turn_hop(unclip *stream)
{
    float cuts_db[UNCLIP_MAX_CHANNELS];
    for (uint32_t group = 0; group < stream->groups; group++) {
        const uint32_t first = group * UNCLIP_GROUP_CHANNELS;
        if (stream->solving) {
            unclip_repair_pull(stream->repair[group], &stream->corrections[first], &stream->report[first]);
        }
        unclip_repair_push(stream->repair[group], (const float *const *)&stream->input[first],
                           &stream->settings, UINT32_MAX);
    }
    for (uint32_t c = 0; c < stream->channels; c++) {
        stream->clipped_samples[c] += stream->report[c].clipped_samples;
        stream->damaged_samples[c] += stream->report[c].damaged_samples;
        cuts_db[c] =
            unclip_repair_cut_db(stream->repair[c / UNCLIP_GROUP_CHANNELS], c % UNCLIP_GROUP_CHANNELS);
    }
    unclip_output_set_cuts(stream->output, cuts_db, stream->hop);
    stream->solving = true;
    stream->gathered = 0;
}

/* Frames `at` to `at + frames` of the caller's block, which lie within one hop. */
static void play_span(unclip *stream, const unclip_stream_block *whole, size_t at, uint32_t frames)
{
    const float *span_in[UNCLIP_MAX_CHANNELS];
    const float *span_corrections[UNCLIP_MAX_CHANNELS];
    float *span_out[UNCLIP_MAX_CHANNELS];
    float *span_dry[UNCLIP_MAX_CHANNELS];
    float *span_repair[UNCLIP_MAX_CHANNELS];
    for (uint32_t c = 0; c < stream->channels; c++) {
        span_in[c] = memcpy(stream->input[c] + stream->gathered, whole->in[c] + at, frames * sizeof(float));
        span_corrections[c] = stream->corrections[c] + stream->gathered;
        span_out[c] = whole->out[c] + at;
        span_dry[c] = whole->dry ? whole->dry[c] + at : NULL;
        span_repair[c] = whole->repair ? whole->repair[c] + at : NULL;
    }
    const unclip_output_block block = {.in = span_in,
                                       .corrections = span_corrections,
                                       .out = span_out,
                                       .dry = span_dry,
                                       .repair = span_repair};
    unclip_output_process(stream->output, &block, frames);
    stream->gathered += frames;
}

void unclip_stream_process(unclip *stream, const unclip_stream_block *block, size_t frames)
{
    for (size_t at = 0; at < frames;) {
        const uint32_t room = stream->hop - stream->gathered;
        const uint32_t span = frames - at < room ? (uint32_t)(frames - at) : room;
        play_span(stream, block, at, span);
        at += span;
        if (stream->gathered == stream->hop) {
            turn_hop(stream);
        } else if (stream->solving) {
            for (uint32_t group = 0; group < stream->groups; group++) {
                unclip_repair_solve(stream->repair[group], (float)stream->gathered / (float)stream->hop);
            }
        }
    }
}

void unclip_process(unclip *stream, const float *const *in, float *const *out, size_t frames)
{
    unclip_stream_process(stream, &(unclip_stream_block){.in = in, .out = out}, frames);
}

void unclip_stream_prime(unclip *stream, const unclip_clip_prior *priors)
{
    for (size_t group = 0; group < stream->groups; group++) {
        unclip_repair_prime(stream->repair[group], priors + group * UNCLIP_GROUP_CHANNELS);
    }
}

void unclip_stream_apply(unclip *stream, const unclip_settings *settings)
{
    stream->settings = *settings;
    unclip_output_apply(stream->output, settings);
}

unclip_status unclip_set(unclip *stream, unclip_param param, double value)
{
    if (!stream) {
        return UNCLIP_ERR_ARGUMENT;
    }
    const unclip_status status = unclip_settings_set(&stream->settings, param, value);
    if (status == UNCLIP_OK) {
        unclip_output_apply(stream->output, &stream->settings);
    }
    return status;
}

const unclip_param_info *unclip_describe(const unclip *stream, unclip_param param)
{
    if (!stream) {
        return NULL;
    }
    return param == UNCLIP_ITERATIONS ? &stream->iterations_info : unclip_param_row(param);
}

unclip_status unclip_unset(unclip *stream, unclip_param param)
{
    const unclip_param_info *info = unclip_describe(stream, param);
    if (!info) {
        return UNCLIP_ERR_ARGUMENT;
    }
    if (param == UNCLIP_THRESHOLD_NEGATIVE) {
        unclip_settings_unset_negative(&stream->settings);
        return UNCLIP_OK;
    }
    return param == UNCLIP_THRESHOLD ? unclip_set(stream, UNCLIP_AUTO, 1)
                                     : unclip_set(stream, param, info->initial);
}

double unclip_get(const unclip *stream, unclip_param param)
{
    return stream && (unsigned)param < UNCLIP_PARAM_COUNT ? stream->settings.value[param] : NAN;
}

unclip_detection unclip_stream_detection(const unclip *stream, uint32_t channel)
{
    return stream->report[channel].detection;
}

double unclip_read_meter(const unclip *stream, unclip_meter meter, uint32_t channel)
{
    if (!stream || channel >= stream->channels) {
        return NAN;
    }
    switch (meter) {
    case UNCLIP_METER_CLIPPED_SAMPLES:
        return (double)stream->clipped_samples[channel];
    case UNCLIP_METER_DAMAGED_SAMPLES:
        return (double)stream->damaged_samples[channel];
    case UNCLIP_METER_KIND:
        return stream->report[channel].detection.kind;
    case UNCLIP_METER_LEVEL:
        return stream->report[channel].detection.upper;
    case UNCLIP_METER_LEVEL_NEGATIVE:
        return stream->report[channel].detection.lower;
    case UNCLIP_METER_CORNER:
        return stream->report[channel].detection.corner_hz;
    case UNCLIP_METER_REDUCTION:
        return unclip_output_channel_reduction_db(stream->output, channel);
    }
    return NAN;
}

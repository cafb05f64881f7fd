#include "file.h"

#include "io/sink.h"
#include "stream/repair.h"
#include "stream/stream.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The output of a dequantizer needs this many levels within each step of its input. */
#define LEVELS_PER_STEP 8

typedef struct {
    source from;
    sink *to;
    unclip *stream;
    uint32_t channels, hop, latency;
    uint64_t fed; /* frames, the silence that flushes the stream among them */
    double *block;
    float *planes;
    /* For input finer than the stream's floats: the last `latency` frames, so that the samples which the
     * stream leaves alone keep all their bits. NULL for other input. */
    double *originals;
    clip_stats *found;
    uint64_t counted[UNCLIP_MAX_CHANNELS];
    restore_result *result;
} run;

static void read_meters(run *state)
{
    for (uint32_t c = 0; c < state->channels; c++) {
        const uint64_t clipped = (uint64_t)unclip_read_meter(state->stream, UNCLIP_METER_CLIPPED_SAMPLES, c);
        clip_stats_add(state->found, c, clipped - state->counted[c],
                       unclip_stream_detection(state->stream, c));
        state->counted[c] = clipped;
    }
    const double cut = fabs(unclip_read_meter(state->stream, UNCLIP_METER_REDUCTION, 0));
    state->result->limiter_cut_db = fmax(state->result->limiter_cut_db, cut);
}

/* In place, for frames that lie within one hop. */
static void process_span(run *state, double *samples, size_t frames)
{
    const uint32_t channels = state->channels;
    float *planes[UNCLIP_MAX_CHANNELS];
    uint64_t invalid = 0;
    for (uint32_t c = 0; c < channels; c++) {
        planes[c] = state->planes + c * BLOCK_FRAMES;
        for (size_t i = 0; i < frames; i++) {
            planes[c][i] = (float)samples[i * channels + c];
            invalid += !(fabsf(planes[c][i]) <= UNCLIP_LARGEST_SAMPLE);
        }
    }
    state->result->invalid_samples += invalid;
    unclip_process(state->stream, (const float *const *)planes, planes, frames);
    for (size_t i = 0; i < frames; i++) {
        double *frame = samples + i * channels;
        double *original =
            state->originals ? state->originals + (state->fed + i) % state->latency * channels : NULL;
        for (uint32_t c = 0; c < channels; c++) {
            const double newest = frame[c];
            frame[c] = original && planes[c][i] == (float)original[c] ? original[c] : planes[c][i];
            if (original) {
                original[c] = newest;
            }
        }
    }
    state->fed += frames;
}

static bool pass_block(run *state, size_t frames, failure *why)
{
    const uint64_t delay_left = state->fed < state->latency ? state->latency - state->fed : 0;
    const size_t early = delay_left < frames ? (size_t)delay_left : frames;
    /* The meters are read once a hop, so that the statistics do not depend on how a pipe cuts the audio. */
    for (size_t done = 0; done < frames;) {
        const size_t room = state->hop - (size_t)(state->fed % state->hop);
        const size_t span = frames - done < room ? frames - done : room;
        process_span(state, state->block + done * state->channels, span);
        done += span;
        if (span == room) {
            read_meters(state);
        }
    }
    return sink_write(state->to, state->block + early * state->channels, frames - early, why);
}

static bool pass_all(run *state, job *progress, failure *why)
{
    for (size_t frames = 1; frames > 0;) {
        if (!source_read(&state->from, state->block, BLOCK_FRAMES, &frames, why) ||
            !pass_block(state, frames, why)) {
            return false;
        }
        job_advance(progress, &state->from);
    }
    for (size_t left = state->latency; left > 0;) {
        const size_t frames = left < BLOCK_FRAMES ? left : BLOCK_FRAMES;
        memset(state->block, 0, frames * state->channels * sizeof *state->block);
        if (!pass_block(state, frames, why)) {
            return false;
        }
        left -= frames;
    }
    return true;
}

static bool start_stream(run *state, const tuning *tune, failure *why)
{
    const audio_format *format = &state->from.format;
    unclip_config config = UNCLIP_CONFIG(format->rate_hz, format->channels);
    config.dictionary = tune->dictionary;
    config.damage = tune->damage.kind;
    config.bits = tune->damage.bits;
    config.noise_level = tune->damage.noise_level;
    config.input_step = sample_step(format);
    const unclip_status status = unclip_create(&state->stream, &config);
    if (status != UNCLIP_OK) {
        return FAIL_ABOUT(why, state->from.name, "%s", unclip_strerror(status));
    }
    const uint32_t other_rate = unclip_repair_other_rate(tune->dictionary, format->rate_hz);
    if (other_rate) {
        say_warning(state->from.name,
                    "the dictionary was made for %u Hz and this audio has %u Hz, so it will repair less",
                    other_rate, format->rate_hz);
    }
    unclip_stream_apply(state->stream, &tune->settings);
    state->channels = format->channels;
    state->hop = unclip_dictionary_geometry(tune->dictionary, format->rate_hz).hop;
    state->latency = unclip_latency(state->stream);
    state->block = new_block(&state->from);
    state->planes = calloc(BLOCK_FRAMES * format->channels, sizeof *state->planes);
    state->found = clip_stats_new(format->channels, &tune->settings);
    const bool is_fine_grained = encoding_exceeds_float(format->encoding);
    state->originals =
        is_fine_grained ? calloc((size_t)state->latency * format->channels, sizeof(double)) : NULL;
    return (state->block && state->planes && state->found && (state->originals || !is_fine_grained)) ||
           FAIL_MEMORY(why);
}

static bool choose_output(const source *from, const restore_order *order, audio_format *output, failure *why)
{
    const unclip_damage_spec *damage = &order->tune->damage;
    const double step =
        damage->kind == UNCLIP_DAMAGE_QUANTIZE ? unclip_quantizer_step(damage->bits) / LEVELS_PER_STEP : 1;
    audio_format wanted = from->format;
    wanted.encoding = encoding_as_fine_as(wanted.encoding, step);
    if (!choose_format(&wanted, order->format, order->out, output, why)) {
        return false;
    }
    if (encoding_step(output->encoding) > step) {
        say_warning(order->out, "%s samples will round away much of the repair",
                    encoding_name(output->encoding));
    }
    return true;
}

static double damaged_percent(const run *state)
{
    double count = 0;
    for (uint32_t c = 0; c < state->channels; c++) {
        count += unclip_read_meter(state->stream, UNCLIP_METER_DAMAGED_SAMPLES, c);
    }
    return fmin(100 * count / fmax((double)state->from.position * state->channels, 1), 100) *
           (state->from.position > 0);
}

static bool restore(run *state, const restore_order *order, job *progress, failure *why)
{
    restore_result *result = state->result;
    source *from = &state->from;
    if (!source_open(from, order->in, why) || !choose_output(from, order, &result->format, why) ||
        !start_stream(state, order->tune, why)) {
        return false;
    }
    from->is_copied = true;
    const bool is_limited = order->tune->settings.value[UNCLIP_LIMIT] != 0;
    state->to = sink_open(order->out, &result->format, from, is_limited, why);
    if (!state->to || !pass_all(state, progress, why) || !sink_finish(state->to, why)) {
        return false;
    }
    result->name = from->name;
    result->seconds = (double)from->position / from->format.rate_hz;
    result->judged = clip_stats_verdict(state->found, ALL_CHANNELS, from->position);
    result->damaged_percent = damaged_percent(state);
    result->peak = sink_peak(state->to);
    result->gain_db = sink_gain_db(state->to);
    return true;
}

bool restore_file(const restore_order *order, job *progress, restore_result *result, failure *why)
{
    *result = (restore_result){0};
    run state = {.result = result};
    const bool is_done = restore(&state, order, progress, why);
    sink_close(state.to);
    source_close(&state.from);
    unclip_destroy(state.stream);
    free(state.block);
    free(state.planes);
    free(state.originals);
    free(state.found);
    return is_done;
}

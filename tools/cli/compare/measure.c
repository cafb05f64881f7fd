#include "measure.h"

#include "unclip.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    comparison *result;
    source sources[MOST_COMPARED];
    /* Two spans of each recording: the one before, and the present one. */
    double *spans[MOST_COMPARED];
    size_t span_frames;
    double errors_before[UNCLIP_MAX_CHANNELS];
    double worst_error;
} pass;

static bool read_span(source *from, double *samples, size_t wanted, size_t *frames, failure *why)
{
    *frames = 0;
    for (size_t count = 1; count > 0 && *frames < wanted; *frames += count) {
        if (!source_read_valid(from, samples + *frames * from->format.channels, wanted - *frames, &count,
                               why)) {
            return false;
        }
    }
    return true;
}

static double *present_span(const pass *state, size_t index)
{
    return state->spans[index] + state->span_frames * state->result->channels;
}

static void add_sums(const pass *state, size_t index, size_t count)
{
    const double *clean = present_span(state, 0);
    const double *damaged = present_span(state, 1);
    const double *samples = present_span(state, index);
    recording *sums = &state->result->recordings[index];
    for (size_t i = 0; i < count; i++) {
        sums->energy += samples[i] * samples[i];
        sums->product += samples[i] * clean[i];
        sums->error += (samples[i] - clean[i]) * (samples[i] - clean[i]);
        sums->intact_product += damaged[i] == clean[i] ? samples[i] * clean[i] : 0;
    }
    envelope_add(&sums->outline, samples, count, 1);
}

static void take_close_up(pass *state, uint32_t channel, size_t frames)
{
    comparison *result = state->result;
    const size_t before = result->frames > 0 ? state->span_frames : 0;
    result->close_up_start = result->frames - before;
    result->close_up_frames = before + frames;
    result->close_up_channel = channel;
    for (size_t index = 0; index < result->count; index++) {
        const double *first = present_span(state, index) - before * result->channels + channel;
        for (size_t i = 0; i < before + frames; i++) {
            result->recordings[index].close_up[i] = first[i * result->channels];
        }
    }
}

static void look_for_close_up(pass *state, size_t frames)
{
    const uint32_t channels = state->result->channels;
    for (uint32_t c = 0; c < channels; c++) {
        double error = 0;
        for (size_t i = c; i < frames * channels; i += channels) {
            const double difference = present_span(state, 1)[i] - present_span(state, 0)[i];
            error += difference * difference;
        }
        if (state->errors_before[c] + error > state->worst_error) {
            state->worst_error = state->errors_before[c] + error;
            take_close_up(state, c, frames);
        }
        state->errors_before[c] = error;
    }
}

static bool fail_length(const source *shorter, const source *longer, failure *why)
{
    const uint64_t frames =
        shorter->format.frames == UNKNOWN_LENGTH ? shorter->position : shorter->format.frames;
    return FAIL_ABOUT(why, shorter->name,
                      "it has %llu frames, and %s is longer; the files must line up sample for sample",
                      (unsigned long long)frames, longer->name);
}

static bool measure(pass *state, job *progress, failure *why)
{
    comparison *result = state->result;
    const size_t span_bytes = state->span_frames * result->channels * sizeof(double);
    for (;;) {
        size_t frames[MOST_COMPARED] = {0};
        for (size_t i = 0; i < result->count; i++) {
            memcpy(state->spans[i], present_span(state, i), span_bytes);
            if (!read_span(&state->sources[i], present_span(state, i), state->span_frames, &frames[i], why)) {
                return false;
            }
            if (frames[i] != frames[0]) {
                const bool is_shorter = frames[i] < frames[0];
                return fail_length(&state->sources[is_shorter ? i : 0], &state->sources[is_shorter ? 0 : i],
                                   why);
            }
        }
        if (frames[0] == 0) {
            return result->recordings[0].energy > 0 ||
                   FAIL_ABOUT(why, state->sources[0].name,
                              "the clean audio is silent or empty, so there is no SDR");
        }
        for (size_t i = 0; i < result->count; i++) {
            add_sums(state, i, frames[0] * result->channels);
        }
        look_for_close_up(state, frames[0]);
        result->frames += frames[0];
        job_advance(progress, &state->sources[0]);
    }
}

static bool check_alike(const source *clean, const source *other, failure *why)
{
    const audio_format *a = &clean->format;
    const audio_format *b = &other->format;
    if (a->rate_hz != b->rate_hz) {
        return FAIL_ABOUT(why, other->name, "its rate is %u Hz, and that of %s is %u Hz", b->rate_hz,
                          clean->name, a->rate_hz);
    }
    if (a->channels != b->channels) {
        return FAIL_ABOUT(why, other->name, "its channel count is %u, and that of %s is %u", b->channels,
                          clean->name, a->channels);
    }
    if (a->frames != b->frames && a->frames != UNKNOWN_LENGTH && b->frames != UNKNOWN_LENGTH) {
        return a->frames < b->frames ? fail_length(clean, other, why) : fail_length(other, clean, why);
    }
    return true;
}

bool compare_files(char *const *paths, job *progress, comparison *result, failure *why)
{
    pass state = {.result = result, .worst_error = -1};
    size_t opened = 0;
    bool is_fine = true;
    for (; is_fine && opened < result->count; opened++) {
        source *from = &state.sources[opened];
        is_fine = source_open(from, paths[opened], why) && check_alike(&state.sources[0], from, why);
        result->recordings[opened].name = from->name;
        state.spans[opened] = is_fine ? new_block(from) : NULL;
        is_fine = is_fine && (state.spans[opened] || FAIL_MEMORY(why));
    }
    result->rate_hz = state.sources[0].format.rate_hz;
    result->channels = state.sources[0].format.channels;
    state.span_frames = (size_t)(CLOSE_UP_HALF_SECONDS * result->rate_hz);
    is_fine = is_fine && measure(&state, progress, why);
    for (size_t i = 0; i < opened; i++) {
        source_close(&state.sources[i]);
        free(state.spans[i]);
    }
    return is_fine;
}

double comparison_gain(const comparison *result, size_t index)
{
    const recording *sums = &result->recordings[index];
    return result->matches_level && sums->energy > 0 ? sums->product / sums->energy : 1;
}

double comparison_sdr(const comparison *result, size_t index)
{
    const recording *sums = &result->recordings[index];
    const double gain = comparison_gain(result, index);
    /* The error at that gain, in a form that stays exact at a gain of 1. */
    const double error = sums->error - (1 - gain) * (1 - gain) * sums->energy;
    return 10 * log10(result->recordings[0].energy / fmax(error, 0));
}

#include "analyse.h"

#include "base/heap_arena.h"
#include "stream/repair.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MOST_GROUPS (UNCLIP_MAX_CHANNELS / UNCLIP_GROUP_CHANNELS)

typedef struct {
    source from;
    const tuning *tune;
    scan_result *result;
    unclip_geometry geometry;
    unsigned char *memory;
    unclip_repair *groups[MOST_GROUPS];
    float *hop[UNCLIP_MAX_CHANNELS], *corrections[UNCLIP_GROUP_CHANNELS];
    uint64_t pushed; /* frames */
    double *block;
    clip_stats *found;
} pass;

/* See arena.h. */
static void build(pass *state, unclip_arena *arena)
{
    const audio_format *format = &state->from.format;
    for (uint32_t c = 0; c < format->channels; c++) {
        state->hop[c] = unclip_arena_floats(arena, state->geometry.hop);
        if (c % UNCLIP_GROUP_CHANNELS == 0) {
            const uint32_t left = format->channels - c;
            const unclip_repair_config config = {
                .dictionary = state->tune->dictionary,
                .rate_hz = format->rate_hz,
                .channels = left < UNCLIP_GROUP_CHANNELS ? left : UNCLIP_GROUP_CHANNELS,
                .input_step = (float)encoding_step(format->encoding),
                .detect_only = true,
            };
            state->groups[c / UNCLIP_GROUP_CHANNELS] = unclip_repair_new(arena, &config);
        }
    }
    for (uint32_t c = 0; c < UNCLIP_GROUP_CHANNELS; c++) {
        state->corrections[c] = unclip_arena_floats(arena, state->geometry.hop);
    }
}

static bool start(pass *state, bool wants_outlines, failure *why)
{
    const audio_format *format = &state->from.format;
    scan_result *result = state->result;
    *result =
        (scan_result){.name = state->from.name, .rate_hz = format->rate_hz, .channels = format->channels};
    state->geometry = unclip_dictionary_geometry(state->tune->dictionary, format->rate_hz);
    unclip_arena arena = {0};
    build(state, &arena);
    state->memory = unclip_arena_allocate(&arena) ? arena.block : NULL;
    state->block = new_block(&state->from);
    state->found = clip_stats_new(format->channels, &state->tune->settings);
    result->outlines = wants_outlines ? calloc(format->channels, sizeof *result->outlines) : NULL;
    if (!state->memory || !state->block || !state->found || (wants_outlines && !result->outlines)) {
        return FAIL_MEMORY(why);
    }
    build(state, &arena);
    return true;
}

static bool add_to_passages(scan_result *result, passage clipped, failure *why)
{
    passage *last = result->passage_count > 0 ? &result->passages[result->passage_count - 1] : NULL;
    if (last && clipped.start - last->end < PASSAGE_GAP_SECONDS) {
        last->end = clipped.end;
        last->clipped_samples += clipped.clipped_samples;
        last->channels |= clipped.channels;
        return true;
    }
    if (!last || result->passage_count == result->passage_capacity) {
        const size_t capacity = 2 * result->passage_capacity + 16;
        passage *passages = realloc(result->passages, capacity * sizeof *passages);
        if (!passages) {
            return FAIL_MEMORY(why);
        }
        result->passages = passages;
        result->passage_capacity = capacity;
    }
    result->passages[result->passage_count++] = clipped;
    return true;
}

static bool detect_hop(pass *state, failure *why)
{
    const uint32_t channels = state->result->channels;
    unclip_hop_report reports[UNCLIP_MAX_CHANNELS];
    for (uint32_t first = 0; first < channels; first += UNCLIP_GROUP_CHANNELS) {
        unclip_repair *group = state->groups[first / UNCLIP_GROUP_CHANNELS];
        unclip_repair_push(group, (const float *const *)&state->hop[first], &state->tune->settings,
                           UINT32_MAX);
        unclip_repair_pull(group, state->corrections, &reports[first]);
    }
    state->pushed += state->geometry.hop;

    const double first_frame = (double)state->pushed - state->geometry.lookahead;
    const double end_frame = fmin(first_frame + state->geometry.hop, (double)state->from.position);
    passage clipped = {fmax(first_frame, 0) / state->result->rate_hz, end_frame / state->result->rate_hz, 0,
                       0};
    for (uint32_t c = 0; c < channels; c++) {
        clip_stats_add(state->found, c, reports[c].clipped_samples, reports[c].detection);
        clipped.clipped_samples += reports[c].clipped_samples;
        clipped.channels |= (uint64_t)(reports[c].clipped_samples > 0) << c;
    }
    return clipped.clipped_samples == 0 || add_to_passages(state->result, clipped, why);
}

static void take_frames(pass *state, size_t filled, size_t frames)
{
    scan_result *result = state->result;
    for (uint32_t c = 0; c < result->channels; c++) {
        double peak = result->channel_peaks[c];
        for (size_t i = 0; i < frames; i++) {
            const double sample = state->block[i * result->channels + c];
            state->hop[c][filled + i] = (float)sample;
            peak = fabs(sample) > peak && fabs(sample) <= UNCLIP_LARGEST_SAMPLE ? fabs(sample) : peak;
        }
        result->channel_peaks[c] = peak;
        if (result->outlines) {
            envelope_add(&result->outlines[c], state->block + c, frames, result->channels);
        }
    }
}

/* What the input no longer fills is silence. */
static bool gather_hop(pass *state, bool *has_ended, failure *why)
{
    const size_t hop = state->geometry.hop;
    size_t filled = 0;
    while (filled < hop && !*has_ended) {
        size_t frames = hop - filled < BLOCK_FRAMES ? hop - filled : BLOCK_FRAMES;
        if (!source_read(&state->from, state->block, frames, &frames, why)) {
            return false;
        }
        take_frames(state, filled, frames);
        filled += frames;
        *has_ended = frames == 0;
    }
    for (uint32_t c = 0; c < state->result->channels; c++) {
        memset(state->hop[c] + filled, 0, (hop - filled) * sizeof(float));
    }
    return true;
}

static bool detect_all(pass *state, job *progress, failure *why)
{
    const source *from = &state->from;
    bool has_ended = false;
    while (!has_ended || state->pushed + state->geometry.hop < from->position + state->geometry.lookahead) {
        if (!gather_hop(state, &has_ended, why) || !detect_hop(state, why)) {
            return false;
        }
        job_advance(progress, from);
    }
    scan_result *result = state->result;
    result->seconds = (double)from->position / result->rate_hz;
    result->judged = clip_stats_verdict(state->found, ALL_CHANNELS, from->position);
    for (uint32_t c = 0; c < result->channels; c++) {
        result->channel_verdicts[c] = clip_stats_verdict(state->found, c, from->position);
        result->peak = fmax(result->peak, result->channel_peaks[c]);
    }
    return true;
}

scan_result *scan_file(const char *path, const tuning *tune, bool wants_outlines, job *progress, failure *why)
{
    pass state = {.tune = tune, .result = calloc(1, sizeof(scan_result))};
    const bool is_done = source_open(&state.from, path, why) && (state.result || FAIL_MEMORY(why)) &&
                         start(&state, wants_outlines, why) && detect_all(&state, progress, why);
    source_close(&state.from);
    free(state.memory);
    free(state.block);
    free(state.found);
    if (!is_done) {
        scan_result_free(state.result);
        return NULL;
    }
    return state.result;
}

void scan_result_free(scan_result *result)
{
    if (result) {
        free(result->passages);
        free(result->outlines);
        free(result);
    }
}

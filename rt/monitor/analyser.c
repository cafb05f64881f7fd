#include "monitor/analyser.h"

#include "base/flush.h"
#include "base/heap_arena.h"
#include "base/sums.h"
#include "common/thread.h"
#include "monitor/loudness.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    NAP_US = 25000,
    SHORT_NAP_US = 200
};

#define OFFSET_SECONDS 0.1F

struct analyser {
    void *memory;
    pipeline *pipeline;
    uint32_t channels, rate_hz;
    bool monitor_only;
    capture *capture;
    float *input;                       /* a slot's, a channel after the other, without what is no sample */
    float *scratch;                     /* two channels' worth */
    float offsets[UNCLIP_MAX_CHANNELS]; /* DC, which is kept out of the correlation */
    severity_meter severity;
    severity_channel severity_channels[UNCLIP_MAX_CHANNELS];

    pthread_t thread;
    atomic_bool stopping;
    atomic_bool reader_waits; /* a mutex is not fair, and in freewheel this thread would never let go */
    pthread_mutex_t lock;     /* for all below */
    double quiet_levels[QUIET_LEVEL_COUNT];
    silence_tracker quiet[QUIET_LEVEL_COUNT][UNCLIP_MAX_CHANNELS];
    levels levels;
    loudness loudness;
    waveform_picker waveform;
};

static void raise_to(float *peak, const float *samples, size_t count)
{
    *peak = fmaxf(*peak, unclip_peak(samples, count));
}

static void measure_input(analyser *a, tap_slot *slot, uint32_t c, channel_levels *found)
{
    const size_t frames = slot->frames;
    const float *raw = tap_samples(slot, TAP_IN, c);
    float *in = a->input + c * frames;
    for (size_t i = 0; i < frames; i++) {
        in[i] = unclip_sample_or_zero(raw[i]);
    }
    raise_to(&found->in, in, frames);

    silence_add(&a->quiet[QUIET_FEED][c], in, frames, a->rate_hz, a->quiet_levels[QUIET_FEED]);
    if (a->quiet_levels[QUIET_CHANNEL] == a->quiet_levels[QUIET_FEED]) {
        a->quiet[QUIET_CHANNEL][c] = a->quiet[QUIET_FEED][c];
    } else {
        silence_add(&a->quiet[QUIET_CHANNEL][c], in, frames, a->rate_hz, a->quiet_levels[QUIET_CHANNEL]);
    }
    found->swing = fmaxf(found->swing, (float)a->quiet[QUIET_FEED][c].swing);

    const unclip_detection clipping = pipeline_detection(a->pipeline, c);
    severity_add(&a->severity, &a->severity_channels[c], in, frames, clipping.upper, clipping.lower,
                 &found->severity);
}

static void measure_pair(analyser *a, uint32_t first, size_t frames, channel_levels found[2])
{
    float *sides[] = {a->scratch, a->scratch + frames};
    const float step = fminf((float)frames / (OFFSET_SECONDS * (float)a->rate_hz), 1);
    for (size_t side = 0; side < 2; side++) {
        const float *in = a->input + (first + side) * frames;
        float offset = a->offsets[first + side];
        offset += step * (unclip_sum(in, frames) / (float)frames - offset);
        a->offsets[first + side] = offset;
        for (size_t i = 0; i < frames; i++) {
            sides[side][i] = in[i] - offset;
        }
        found[side].energy += unclip_dot(sides[side], sides[side], frames);
    }
    found[1].shared = found[0].shared += unclip_dot(sides[0], sides[1], frames);
}

static void measure_output(analyser *a, tap_slot *slot, uint32_t c, channel_levels *found)
{
    const float *dry = tap_samples(slot, TAP_DRY, c);
    const float *repair = tap_samples(slot, TAP_REPAIR, c);
    for (size_t i = 0; i < slot->frames; i++) {
        a->scratch[i] = dry[i] + repair[i];
    }
    raise_to(&found->out, tap_samples(slot, TAP_OUT, c), slot->frames);
    raise_to(&found->dry, dry, slot->frames);
    raise_to(&found->repaired, a->scratch, slot->frames);
}

static void measure(analyser *a, tap_slot *slot)
{
    float true_peaks[UNCLIP_MAX_CHANNELS] = {0};
    channel_levels *found = a->levels.channels;
    for (uint32_t c = 0; c < a->channels; c++) {
        measure_input(a, slot, c, &found[c]);
        if (c % 2 == 1) {
            measure_pair(a, c - 1, slot->frames, &found[c - 1]);
        }
    }
    loudness_measure(&a->loudness, a->monitor_only ? a->input : tap_samples(slot, TAP_OUT, 0), slot->frames,
                     true_peaks);
    for (uint32_t c = 0; c < a->channels; c++) {
        found[c].true_peak = fmaxf(found[c].true_peak, true_peaks[c]);
        if (!a->monitor_only) {
            measure_output(a, slot, c, &found[c]);
        }
    }
    if (!a->monitor_only) {
        a->levels.reduction_db = fmaxf(a->levels.reduction_db, slot->reduction_db);
        waveform_add(&a->waveform, slot, a->rate_hz);
    }
}

static void *run(void *context)
{
    analyser *a = context;
    ring *taps = pipeline_taps(a->pipeline);
    unclip_flush_begin();
    while (!a->stopping) {
        tap_slot *slot = ring_peek(taps, 0);
        if (!slot && a->capture) {
            /* Only now is the capture's present that of whoever gave the orders. */
            capture_follow_orders(a->capture);
        }
        if (!slot || a->reader_waits) {
            usleep(slot ? SHORT_NAP_US : NAP_US);
            continue;
        }
        pthread_mutex_lock(&a->lock);
        measure(a, slot);
        pthread_mutex_unlock(&a->lock);
        if (a->capture) {
            capture_add(a->capture, slot);
        }
        ring_release(taps);
    }
    return NULL;
}

static void lay_out(analyser *a, unclip_arena *arena, const pipeline_config *audio)
{
    const size_t hop = unclip_dictionary_geometry(audio->dictionary, audio->rate_hz).hop;
    a->input = unclip_arena_floats(arena, hop * audio->channels);
    a->scratch = unclip_arena_floats(arena, 2 * hop);
    a->waveform.strips = unclip_arena_take(arena, audio->monitor_only ? 0 : audio->channels, sizeof(strip));
    severity_init(&a->severity, a->severity_channels, audio->channels, audio->rate_hz, arena);
}

static void take_levels(analyser *a, const feed_config *feed)
{
    a->quiet_levels[QUIET_FEED] = pow(10, feed->alarms[ALARM_SILENCE].level / 20);
    a->quiet_levels[QUIET_CHANNEL] = pow(10, feed->alarms[ALARM_DEAD_CHANNEL].level / 20);
}

static void free_analyser(analyser *a)
{
    capture_free(a->capture);
    pthread_mutex_destroy(&a->lock);
    free(a->memory);
    free(a);
}

analyser *analyser_new(pipeline *p, const pipeline_config *audio, const config *c, const feed_config *feed,
                       failure *why)
{
    failure_set(why, "there is no memory for the meters");
    analyser *a = calloc(1, sizeof *a);
    if (!a) {
        return NULL;
    }
    a->pipeline = p;
    a->channels = audio->channels;
    a->rate_hz = audio->rate_hz;
    a->monitor_only = audio->monitor_only;
    take_levels(a, feed);
    loudness_init(&a->loudness, a->channels, a->rate_hz);
    pthread_mutex_init(&a->lock, NULL);
    unclip_arena arena = {0};
    lay_out(a, &arena, audio);
    bool ready = unclip_arena_allocate(&arena);
    if (ready) {
        a->memory = arena.block;
        lay_out(a, &arena, audio);
    }
    if (ready && c->capture_folder[0] && feed->capture) {
        a->capture = capture_new(c, feed, audio);
        ready = a->capture || FAIL(why, "there is no memory to save audio around alarms");
    }
    if (!ready || !thread_start(&a->thread, "unclip-meters", run, a, why)) {
        free_analyser(a);
        return NULL;
    }
    return a;
}

void analyser_stop(analyser *a)
{
    if (a) {
        a->stopping = true;
        pthread_join(a->thread, NULL);
        free_analyser(a);
    }
}

void analyser_measure(analyser *a, const feed_config *feed, measurement *fresh, waveform *latest)
{
    fresh->rate_hz = a->rate_hz;
    for (uint32_t c = 0; c < a->channels; c++) {
        fresh->totals[c] = pipeline_totals(a->pipeline, c);
        fresh->detection[c] = pipeline_detection(a->pipeline, c);
    }
    a->reader_waits = true;
    pthread_mutex_lock(&a->lock);
    a->reader_waits = false;
    take_levels(a, feed);
    fresh->levels = a->levels;
    fresh->levels.momentary_lufs = loudness_momentary(&a->loudness);
    fresh->levels.short_term_lufs = loudness_short_term(&a->loudness);
    a->levels = (levels){0};
    memcpy(fresh->quiet, a->quiet, sizeof a->quiet);
    if (a->waveform.shown.unix_time > 0 && a->waveform.shown.unix_time != latest->unix_time) {
        *latest = a->waveform.shown;
    }
    pthread_mutex_unlock(&a->lock);
}

capture *analyser_capture(analyser *a)
{
    return a ? a->capture : NULL;
}

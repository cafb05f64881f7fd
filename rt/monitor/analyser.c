#include "monitor/analyser.h"

#include "base/clock.h"
#include "base/decibels.h"

#include <ebur128.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    NAP_US = 25000,
    SHORT_NAP_US = 200,
    LOUDNESS_READINGS_PER_SECOND = 5,
    WAVEFORM_RATE = 44100
};

/* How long a strip stands against newer ones with less repair in them. */
#define WAVEFORM_HOLD_SECONDS 1

typedef struct {
    float clipped[WAVEFORM_POINTS], repaired[WAVEFORM_POINTS];
    float repair; /* the sum of its magnitudes */
} strip;

struct analyser {
    pipeline *pipeline;
    ring *taps;
    uint32_t channels, rate_hz;
    bool monitor_only;
    ebur128_state *loudness;
    uint32_t frames_since_loudness;
    float *interleaved;
    capture *capture;
    strip *strips; /* one per channel, being filled */
    uint32_t strip_frames, stride;
    float shown_repair;

    pthread_t thread;
    atomic_bool stopping, save_wanted;
    atomic_bool reader_waits; /* a mutex is not fair, and in freewheel this thread would never let go */
    pthread_mutex_t lock;     /* for the two below */
    levels levels;
    waveform waveform;
};

static void raise_to(float *peak, float sample)
{
    *peak = fabsf(sample) > *peak ? fabsf(sample) : *peak;
}

static void measure_channel(analyser *a, tap_slot *slot, uint32_t c, channel_peaks *peaks)
{
    const float *in = tap_samples(slot, TAP_IN, c);
    for (size_t i = 0; i < slot->frames; i++) {
        raise_to(&peaks->in, unclip_sample_or_zero(in[i]));
        a->interleaved[i * a->channels + c] = unclip_sample_or_zero(in[i]);
    }
    if (a->monitor_only) {
        return;
    }
    const float *out = tap_samples(slot, TAP_OUT, c);
    const float *dry = tap_samples(slot, TAP_DRY, c);
    const float *repair = tap_samples(slot, TAP_REPAIR, c);
    for (size_t i = 0; i < slot->frames; i++) {
        raise_to(&peaks->out, out[i]);
        raise_to(&peaks->dry, dry[i]);
        raise_to(&peaks->repaired, dry[i] + repair[i]);
        a->interleaved[i * a->channels + c] = out[i];
    }
}

static void finish_strips(analyser *a)
{
    uint32_t best = 0;
    for (uint32_t c = 1; c < a->channels; c++) {
        best = a->strips[c].repair > a->strips[best].repair ? c : best;
    }
    const strip *s = &a->strips[best];
    const double now = unix_seconds();
    if (s->repair > (fabs(now - a->waveform.unix_time) < WAVEFORM_HOLD_SECONDS ? a->shown_repair : 0)) {
        a->shown_repair = s->repair;
        a->waveform.unix_time = now;
        a->waveform.seconds = (double)WAVEFORM_POINTS * a->stride / a->rate_hz;
        a->waveform.channel = best;
        memcpy(a->waveform.clipped, s->clipped, sizeof s->clipped);
        memcpy(a->waveform.repaired, s->repaired, sizeof s->repaired);
    }
    for (uint32_t c = 0; c < a->channels; c++) {
        a->strips[c].repair = 0;
    }
}

static void draw(analyser *a, tap_slot *slot)
{
    for (uint32_t i = 0; i < slot->frames; i += a->stride) {
        for (uint32_t c = 0; c < a->channels; c++) {
            const float dry = tap_samples(slot, TAP_DRY, c)[i];
            const float repair = tap_samples(slot, TAP_REPAIR, c)[i];
            a->strips[c].clipped[a->strip_frames] = dry;
            a->strips[c].repaired[a->strip_frames] = dry + repair;
            a->strips[c].repair += fabsf(repair);
        }
        if (++a->strip_frames == WAVEFORM_POINTS) {
            a->strip_frames = 0;
            finish_strips(a);
        }
    }
}

static void measure(analyser *a, tap_slot *slot)
{
    for (uint32_t c = 0; c < a->channels; c++) {
        measure_channel(a, slot, c, &a->levels.peaks[c]);
    }
    raise_to(&a->levels.reduction_db, slot->reduction_db);
    ebur128_add_frames_float(a->loudness, a->interleaved, slot->frames);
    for (uint32_t c = 0; c < a->channels; c++) {
        double peak = 0;
        ebur128_prev_true_peak(a->loudness, c, &peak);
        raise_to(&a->levels.peaks[c].true_peak, (float)peak);
    }
    a->frames_since_loudness += slot->frames;
    if (a->frames_since_loudness >= a->rate_hz / LOUDNESS_READINGS_PER_SECOND) {
        a->frames_since_loudness = 0;
        ebur128_loudness_momentary(a->loudness, &a->levels.momentary_lufs);
        ebur128_loudness_shortterm(a->loudness, &a->levels.short_term_lufs);
    }
    if (!a->monitor_only) {
        draw(a, slot);
    }
}

static void *run(void *context)
{
    analyser *a = context;
    while (!a->stopping) {
        if (atomic_exchange(&a->save_wanted, false) && a->capture) {
            capture_trigger(a->capture);
        }
        tap_slot *slot = ring_peek(a->taps, 0);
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
        ring_release(a->taps);
    }
    return NULL;
}

static ebur128_state *new_loudness_meter(uint32_t channels, uint32_t rate_hz)
{
    ebur128_state *meter = ebur128_init(channels, rate_hz, EBUR128_MODE_S | EBUR128_MODE_TRUE_PEAK);
    /* Its own map suits 5.0 and 5.1. With other counts it would leave channels out. */
    for (uint32_t c = 0; meter && channels != 5 && channels != 6 && c < channels; c++) {
        ebur128_set_channel(meter, c, EBUR128_CENTER);
    }
    return meter;
}

static void free_analyser(analyser *a)
{
    if (a->loudness) {
        ebur128_destroy(&a->loudness);
    }
    capture_free(a->capture);
    free(a->interleaved);
    free(a->strips);
    pthread_mutex_destroy(&a->lock);
    free(a);
}

analyser *analyser_start(ring *taps, const pipeline_config *audio, capture *recording, failure *why)
{
    failure_set(why, "cannot start the meters: out of memory or threads");
    analyser *a = calloc(1, sizeof *a);
    if (!a) {
        capture_free(recording);
        return NULL;
    }
    const size_t hop = unclip_dictionary_geometry(audio->dictionary, audio->rate_hz).hop;
    a->taps = taps;
    a->channels = audio->channels;
    a->rate_hz = audio->rate_hz;
    a->monitor_only = audio->monitor_only;
    a->capture = recording;
    a->stride = audio->rate_hz >= 4 * WAVEFORM_RATE ? 4 : 1U + (audio->rate_hz >= 2 * WAVEFORM_RATE);
    a->levels.momentary_lufs = a->levels.short_term_lufs = FLOOR_DB;
    a->loudness = new_loudness_meter(a->channels, a->rate_hz);
    a->interleaved = calloc(hop * a->channels, sizeof(float));
    a->strips = calloc(a->channels, sizeof(strip));
    pthread_mutex_init(&a->lock, NULL);
    if (!a->loudness || !a->interleaved || !a->strips || pthread_create(&a->thread, NULL, run, a) != 0) {
        free_analyser(a);
        return NULL;
    }
    pthread_setname_np(a->thread, "unclip-meters");
    return a;
}

analyser *analyser_new(pipeline *p, const pipeline_config *audio, const config *c, const feed_config *feed,
                       failure *why)
{
    const bool records = c->capture_folder[0] && feed->capture;
    capture *recording = records ? capture_new(c, feed, audio) : NULL;
    if (records && !recording) {
        failure_set(why, "there is no memory to save audio around alarms");
        return NULL;
    }
    analyser *a = analyser_start(pipeline_taps(p), audio, recording, why);
    if (a) {
        a->pipeline = p;
    }
    return a;
}

void analyser_measure(analyser *a, measurement *fresh, waveform *latest)
{
    fresh->rate_hz = a->rate_hz;
    for (uint32_t c = 0; c < a->channels; c++) {
        fresh->totals[c] = pipeline_totals(a->pipeline, c);
        fresh->detection[c] = pipeline_detection(a->pipeline, c);
    }
    analyser_take(a, &fresh->levels, latest);
}

void analyser_stop(analyser *a)
{
    if (a) {
        a->stopping = true;
        pthread_join(a->thread, NULL);
        free_analyser(a);
    }
}

void analyser_take(analyser *a, levels *since, waveform *latest)
{
    a->reader_waits = true;
    pthread_mutex_lock(&a->lock);
    a->reader_waits = false;
    *since = a->levels;
    memset(a->levels.peaks, 0, sizeof a->levels.peaks);
    a->levels.reduction_db = 0;
    if (a->waveform.unix_time > 0 && a->waveform.unix_time != latest->unix_time) {
        *latest = a->waveform;
    }
    pthread_mutex_unlock(&a->lock);
}

void analyser_save(analyser *a)
{
    a->save_wanted = true;
}

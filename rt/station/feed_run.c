#include "station/feed_run.h"

#include "audio/load_probe.h"
#include "common/log.h"

#include <math.h>

/* Of a core. Past this, a worker shortens its schedule. */
#define MOST_LOAD 0.8
/* Until a stream has said. */
#define ASSUMED_STREAM_RATE 48000

static bool keeps_stream(const feed *f, const feed_config *wanted)
{
    return f->run.stream && strcmp(f->config->source, wanted->source) == 0 &&
           f->config->channels == wanted->channels;
}

uint32_t feed_run_rate(const supervisor *e, const feed *f, const feed_config *wanted)
{
    if (!*wanted->source) {
        return e->graph ? e->station->jack.rate_hz : 0;
    }
    const uint32_t rate_hz = keeps_stream(f, wanted) ? stream_feed_rate(f->run.stream) : 0;
    return rate_hz ? rate_hz : ASSUMED_STREAM_RATE;
}

/* Delay */

static pipeline_config audio_of(const feed_config *c, uint32_t rate_hz)
{
    const uint32_t pinned = (uint32_t)fmax(round(c->delay_ms * rate_hz / 1000), 1);
    return (pipeline_config){.dictionary = c->dictionary,
                             .damage = c->damage,
                             .rate_hz = rate_hz,
                             .channels = c->channels,
                             .pinned_delay = c->delay_ms > 0 && !c->monitor_only ? pinned : 0,
                             .monitor_only = c->monitor_only,
                             .has_backup = feed_config_ports(c, PORT_BACKUP) > 0};
}

static bool check_rate(uint32_t rate_hz, failure *why)
{
    return (rate_hz >= UNCLIP_MIN_RATE && rate_hz <= UNCLIP_MAX_RATE) ||
           FAIL(why, "the audio comes at %u Hz, and unclip takes %d to %d", rate_hz, UNCLIP_MIN_RATE,
                UNCLIP_MAX_RATE);
}

bool feed_run_check_delay(const supervisor *e, const feed_config *c, failure *why)
{
    const pipeline_config audio = audio_of(c, e->station->jack.rate_hz);
    if (!e->graph || !audio.pinned_delay || !check_rate(audio.rate_hz, why)) {
        return true;
    }
    const uint32_t least = pipeline_least_delay(&audio, e->station->jack.period);
    return audio.pinned_delay >= least ||
           FAIL(why, "a delay of %g ms is too short for the feed %s: at %u Hz and period %u it needs %.1f ms",
                c->delay_ms, c->name, audio.rate_hz, e->station->jack.period,
                ceil(1e4 * least / audio.rate_hz) / 10);
}

void feed_run_note_delay(const supervisor *e, feed *f)
{
    const uint32_t period = e->station->jack.period;
    const uint32_t delay = f->run.ports ? pipeline_delay(f->run.pipeline, period) : 0;
    const bool changed = delay != f->delay;
    f->delay = delay;
    if (delay == 0) {
        return;
    }
    const double ms_per_frame = 1000.0 / f->run.rate_hz;
    const uint32_t shortest = pipeline_delay(f->run.pipeline, 0);
    if (changed) {
        log_info(f->config->name, "delay %u frames (%.2f ms)", delay, delay * ms_per_frame);
    }
    if (changed && delay > shortest) {
        log_info(f->config->name,
                 "the period of %u adds %.1f ms to that; a shorter one (under PipeWire, "
                 "PIPEWIRE_LATENCY=128/%u) would save it",
                 period, (delay - shortest) * ms_per_frame, f->run.rate_hz);
    }
    failure why;
    if (!feed_run_check_delay(e, f->config, &why)) {
        log_warning(f->config->name, "%s; the programme plays on, but the repair may come late", why.text);
    }
}

/* Building */

/* A dense dictionary fits one rate, and can be of any weight. */
static void judge_dictionary(const feed_config *c, const pipeline_config *audio, const tuning *live)
{
    if (audio->monitor_only || !unclip_dictionary_is_dense(audio->dictionary)) {
        return;
    }
    const char *name = feed_config_dictionary_name(c);
    const uint32_t other_rate = unclip_repair_other_rate(audio->dictionary, audio->rate_hz);
    if (other_rate) {
        log_warning(c->name, "%s was made for %u Hz and JACK runs at %u Hz, so it will repair less", name,
                    other_rate, audio->rate_hz);
    }
    const double load = load_probe(audio, &live->settings);
    const double iterations = tuning_get(live, UNCLIP_ITERATIONS);
    if (load > MOST_LOAD) {
        log_warning(
            c->name,
            "%s is too heavy for real time on this machine: its %.0f iterations take %.0f %% of a core "
            "and %.0f would fit; use a smaller dictionary, or the repair will be cut short or late",
            name, iterations, 100 * load, floor(iterations * MOST_LOAD / load));
    }
}

static bool build_pipeline(supervisor *e, const config *c, const feed_config *wanted, const tuning *live,
                           feed_run *next, failure *why)
{
    if (!check_rate(next->rate_hz, why)) {
        return false;
    }
    pipeline_config audio = audio_of(wanted, next->rate_hz);
    audio.budget = &e->budget;
    if (audio.pinned_delay && audio.pinned_delay < pipeline_least_delay(&audio, 0)) {
        audio.pinned_delay = pipeline_least_delay(&audio, e->station->jack.period);
    }
    judge_dictionary(wanted, &audio, live);
    next->pipeline = pipeline_create(&audio, live, why);
    next->analyser = next->pipeline ? analyser_new(next->pipeline, &audio, c, wanted, why) : NULL;
    if (!next->analyser || *wanted->source) {
        return next->analyser;
    }
    if (e->priority > 0) {
        pipeline_set_priority(next->pipeline, e->priority);
    }
    if (!(pipeline_lock_memory(next->pipeline) && pipeline_lock_code()) && !e->locking_logged) {
        log_warning(NULL, "cannot lock the audio buffers and code in memory; raise the memlock limit");
        e->locking_logged = true;
    }
    return true;
}

static bool same_capture(const config *a, const config *b)
{
    return strcmp(a->capture_folder, b->capture_folder) == 0 && a->capture_quota_mb == b->capture_quota_mb &&
           a->capture_before == b->capture_before && a->capture_after == b->capture_after;
}

bool feed_run_prepare(supervisor *e, const config *c, const feed_config *wanted, const feed *f,
                      const tuning *live, feed_run *next, failure *why)
{
    *next = (feed_run){.rate_hz = feed_run_rate(e, f, wanted)};
    if (!next->rate_hz) {
        return true;
    }
    /* An analyser reads one pipeline for life, so new capture settings take a new one of both. */
    const bool stays = f->run.rate_hz == next->rate_hz && feed_config_same_audio(f->config, wanted) &&
                       f->config->capture == wanted->capture &&
                       (!wanted->capture || same_capture(e->station->config, c));
    if (stays) {
        *next = f->run;
    } else if (!build_pipeline(e, c, wanted, live, next, why)) {
        return false;
    }
    pipeline_use_backup(next->pipeline, f->on_backup);
    if (*wanted->source) {
        next->stream = keeps_stream(f, wanted) ? f->run.stream : stream_feed_start(wanted, why);
        return next->stream;
    }
    const port_layout layout = routing_layout(c, wanted);
    if (stays && feed_config_ports(f->config, PORT_CUE) == layout.counts[PORT_CUE]) {
        return true;
    }
    if (!e->station->jack.flowing) {
        return FAIL(why, "the JACK server runs no cycles, so no feed can be built now");
    }
    next->ports = graph_add_ports(e->graph, f->run.ports, &layout, next->pipeline, why);
    return next->ports;
}

void feed_run_release(supervisor *e, const feed_run *gone, const feed_run *kept)
{
    if (gone->ports && gone->ports != kept->ports && e->graph) {
        graph_remove_ports(e->graph, gone->ports);
    }
    if (gone->stream != kept->stream) {
        stream_feed_stop(gone->stream);
    }
    if (gone->pipeline != kept->pipeline) {
        analyser_stop(gone->analyser);
        pipeline_destroy(gone->pipeline);
    }
}

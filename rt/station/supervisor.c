#include "station/supervisor.h"

#include "audio/load_probe.h"
#include "base/clock.h"
#include "common/log.h"

#include <math.h>

#define RETRY_SECONDS 0.5
#define ROUTING_SECONDS 0.5
/* Of a core. Past this, a worker shortens its schedule. */
#define MOST_LOAD 0.8

static double milliseconds(const supervisor *e, uint32_t frames)
{
    return 1000.0 * frames / e->station->jack.rate_hz;
}

static void complain(supervisor *e, const char *name, const failure *why)
{
    if (strcmp(why->text, e->last_complaint.text) != 0) {
        log_warning(name, "%s", why->text);
        e->last_complaint = *why;
    }
}

/* Delay */

static pipeline_config audio_of(const supervisor *e, const feed_config *c)
{
    const uint32_t rate_hz = e->station->jack.rate_hz;
    const uint32_t pinned = (uint32_t)fmax(round(c->delay_ms * rate_hz / 1000), 1);
    return (pipeline_config){.dictionary = c->dictionary,
                             .damage = c->damage,
                             .rate_hz = rate_hz,
                             .channels = c->channels,
                             .pinned_delay = c->delay_ms > 0 && !c->monitor_only ? pinned : 0,
                             .monitor_only = c->monitor_only};
}

static bool check_delay(const supervisor *e, const feed_config *c, failure *why)
{
    const pipeline_config audio = audio_of(e, c);
    const uint32_t least = pipeline_least_delay(&audio, e->station->jack.period);
    return !audio.pinned_delay || audio.pinned_delay >= least ||
           FAIL(why, "a delay of %g ms is too short for the feed %s: at %u Hz and period %u it needs %.1f ms",
                c->delay_ms, c->name, audio.rate_hz, e->station->jack.period,
                ceil(10 * milliseconds(e, least)) / 10);
}

bool supervisor_check(const supervisor *e, const config *c, failure *why)
{
    for (size_t i = 0; e->graph && i < c->feed_count; i++) {
        const feed *running = station_find(e->station, c->feeds[i]->name);
        const bool stays =
            running && running->pipeline && feed_config_same_audio(running->config, c->feeds[i]);
        if (!stays && !check_delay(e, c->feeds[i], why)) {
            return false;
        }
    }
    return true;
}

static void note_delay(supervisor *e, feed *f)
{
    const uint32_t delay = pipeline_delay(f->pipeline, e->station->jack.period);
    if (delay != f->delay && delay > 0) {
        log_info(f->config->name, "delay %u frames (%.2f ms)", delay, milliseconds(e, delay));
    }
    f->delay = delay;
    failure why;
    if (!check_delay(e, f->config, &why)) {
        log_warning(f->config->name, "%s; the programme plays on, but the repair may come late", why.text);
    }
}

/* Feeds */

static routing_context routing_of(const supervisor *e, const feed *f)
{
    return (routing_context){e->graph, f->lane, f->config, steady_seconds(),
                             milliseconds(e, f->delay) / 1000};
}

static void claim_resources(supervisor *e, pipeline *p)
{
    const int priority = graph_worker_priority(e->graph);
    const bool real_time = priority > 0 && pipeline_set_priority(p, priority);
    if (!e->scheduling_logged && real_time) {
        log_info(NULL, "workers run with real-time priority %d", priority);
    } else if (!e->scheduling_logged) {
        log_warning(NULL,
                    "running without real-time scheduling, since %s; under load some repair may come late",
                    priority > 0 ? "this user has no right to it" : "the JACK server does not use it");
    }
    e->scheduling_logged = true;
    if (!pipeline_lock_memory(p) && !e->locking_logged) {
        log_warning(NULL, "cannot lock the audio buffers in memory; raise the memlock limit");
        e->locking_logged = true;
    }
}

static bool start_analyser(supervisor *e, feed *f, failure *why)
{
    const pipeline_config audio = audio_of(e, f->config);
    analyser_stop(feed_monitor_attach(&f->monitor, NULL));
    analyser *a = analyser_new(f->pipeline, &audio, e->station->config, f->config, why);
    feed_monitor_attach(&f->monitor, a);
    return a;
}

/* The pipeline must be out of the graph. */
static void drop_pipeline(feed *f)
{
    analyser_stop(feed_monitor_attach(&f->monitor, NULL));
    pipeline_destroy(f->pipeline);
    f->pipeline = NULL;
    f->delay = 0;
}

static void stop_feed(void *context, feed *f)
{
    supervisor *e = context;
    if (f->lane && f->config->insert) {
        routing_wire_through(e->graph, f->config);
    }
    if (f->lane) {
        graph_remove_ports(e->graph, f->lane);
        f->lane = NULL;
    }
    drop_pipeline(f);
    routing_restart(&f->routing);
}

static bool set_lane(supervisor *e, feed *f, pipeline *p, failure *why)
{
    lane *l = graph_set_ports(e->graph, f->lane, f->config, p, why);
    f->lane = l ? l : f->lane;
    return l;
}

static void log_start(const feed_config *c, bool again)
{
    char damage[NAME_SIZE] = "";
    if (c->damage.kind != UNCLIP_DAMAGE_CLIP) {
        unclip_damage_describe(&c->damage, damage, sizeof damage);
    }
    log_info(c->name, "%s: %u channel%s, %s%s%s%s", again ? "rebuilt" : "started", c->channels,
             c->channels == 1 ? "" : "s", c->monitor_only ? "monitor only" : "dictionary ",
             c->monitor_only ? "" : feed_config_dictionary_name(c), *damage ? ", for " : "", damage);
}

/* A dense dictionary fits one rate, and can be of any weight. */
static void judge_dictionary(const feed *f, const pipeline_config *audio)
{
    if (audio->monitor_only || !unclip_dictionary_is_dense(audio->dictionary)) {
        return;
    }
    const char *name = feed_config_dictionary_name(f->config);
    const uint32_t other_rate = unclip_repair_other_rate(audio->dictionary, audio->rate_hz);
    if (other_rate) {
        log_warning(f->config->name, "%s was made for %u Hz and JACK runs at %u Hz, so it will repair less",
                    name, other_rate, audio->rate_hz);
    }
    const double load = load_probe(audio, &f->live.settings);
    const double iterations = tuning_get(&f->live, UNCLIP_ITERATIONS);
    if (load > MOST_LOAD) {
        log_warning(
            f->config->name,
            "%s is too heavy for real time on this machine: its %.0f iterations take %.0f %% of a core "
            "and %.0f would fit; use a smaller dictionary, or the repair will be cut short or late",
            name, iterations, 100 * load, floor(iterations * MOST_LOAD / load));
    }
}

/* Also replaces a running pipeline, behind the same ports. */
static bool start_feed(supervisor *e, feed *f, failure *why)
{
    pipeline_config audio = audio_of(e, f->config);
    if (audio.pinned_delay && audio.pinned_delay < pipeline_least_delay(&audio, 0)) {
        audio.pinned_delay = pipeline_least_delay(&audio, 0);
    }
    judge_dictionary(f, &audio);
    pipeline *p = pipeline_create(&audio, &f->live, why);
    if (p) {
        claim_resources(e, p);
    }
    if (!p || !set_lane(e, f, p, why)) {
        pipeline_destroy(p);
        return false;
    }
    log_start(f->config, f->pipeline);
    drop_pipeline(f);
    f->pipeline = p;
    note_delay(e, f);
    return start_analyser(e, f, why);
}

static void settle_feed(supervisor *e, feed *f, bool running, const failure *why)
{
    if (!running) {
        complain(e, f->config->name, why);
        stop_feed(e, f);
        return;
    }
    const routing_context context = routing_of(e, f);
    routing_configure(&f->routing, &context);
    routing_update(&f->routing, &context);
}

static bool same_capture(const config *a, const config *b)
{
    return strcmp(a->capture_folder, b->capture_folder) == 0 && a->capture_quota_mb == b->capture_quota_mb &&
           a->capture_before == b->capture_before && a->capture_after == b->capture_after;
}

static void change_feed(void *context, feed *f, const feed_config *old, const config *old_daemon)
{
    supervisor *e = context;
    if (!e->graph) {
        return;
    }
    failure why;
    bool running = true;
    if (f->lane && old->insert && f->config->monitor_only) {
        routing_wire_through(e->graph, old);
    }
    if (!f->pipeline || !feed_config_same_audio(old, f->config)) {
        running = start_feed(e, f, &why);
    } else {
        if (feed_config_ports(old, PORT_CUE) != feed_config_ports(f->config, PORT_CUE)) {
            running = set_lane(e, f, f->pipeline, &why);
        }
        if (running &&
            (old->capture != f->config->capture || !same_capture(old_daemon, e->station->config))) {
            running = start_analyser(e, f, &why);
        }
    }
    settle_feed(e, f, running, &why);
}

bool supervisor_reconfigure(supervisor *e, config *fresh)
{
    const bool done = station_reconfigure(e->station, fresh, &(station_observer){e, stop_feed, change_feed});
    if (e->graph) {
        graph_report_delays(e->graph);
    }
    return done;
}

/* The server */

static void disconnect(supervisor *e)
{
    station *s = e->station;
    graph_close(e->graph);
    e->graph = NULL;
    s->jack.connected = s->jack.flowing = false;
    for (size_t i = 0; i < s->feed_count; i++) {
        s->feeds[i]->lane = NULL;
        stop_feed(e, s->feeds[i]);
    }
}

static bool open_graph(supervisor *e, failure *why)
{
    station *s = e->station;
    e->graph = graph_open(s->config->name, s->config->server, e->pulse, why);
    if (!e->graph) {
        return false;
    }
    const graph_status status = graph_poll(e->graph);
    if (status.rate_hz < UNCLIP_MIN_RATE || status.rate_hz > UNCLIP_MAX_RATE) {
        disconnect(e);
        return FAIL(why, "the JACK server runs at %u Hz, and unclip takes %d to %d", status.rate_hz,
                    UNCLIP_MIN_RATE, UNCLIP_MAX_RATE);
    }
    s->jack.connected = s->jack.flowing = true;
    s->jack.rate_hz = status.rate_hz;
    s->jack.period = status.period;
    e->cycles = e->xruns = 0;
    e->last_cycle_at = steady_seconds();
    e->scheduling_logged = false;
    return true;
}

/* The first server may make the daemon refuse to start. After that, it plays what it can. */
static bool start_feeds(supervisor *e, failure *why)
{
    station *s = e->station;
    const bool first = s->jack.connections++ == 0;
    if (first && !supervisor_check(e, s->config, why)) {
        return false;
    }
    e->last_complaint.text[0] = 0;
    for (size_t i = 0; i < s->feed_count; i++) {
        const bool running = start_feed(e, s->feeds[i], why);
        if (first && !running) {
            return false;
        }
        settle_feed(e, s->feeds[i], running, why);
    }
    graph_report_delays(e->graph);
    log_info(NULL, "ready: JACK client %s at %u Hz, period %u", s->config->name, s->jack.rate_hz,
             s->jack.period);
    return true;
}

static bool try_to_connect(supervisor *e, failure *why)
{
    if (open_graph(e, why)) {
        return start_feeds(e, why);
    }
    if (strncmp(why->text, NO_SERVER, strlen(NO_SERVER)) == 0) {
        failure_set(why, "waiting for a JACK server");
    }
    complain(e, NULL, why);
    return true;
}

bool supervisor_start(supervisor *e, failure *why)
{
    return e->station->config->wait ? try_to_connect(e, why) : open_graph(e, why) && start_feeds(e, why);
}

void supervisor_stop(supervisor *e)
{
    const bool alive = e->graph && !graph_poll(e->graph).lost;
    for (size_t i = 0; alive && i < e->station->feed_count; i++) {
        stop_feed(e, e->station->feeds[i]);
    }
    disconnect(e);
}

static void follow_clock(supervisor *e, const graph_status *status, double now)
{
    station *s = e->station;
    e->last_cycle_at = status->cycles != e->cycles ? now : e->last_cycle_at;
    s->jack.xruns += status->xruns - e->xruns;
    e->cycles = status->cycles;
    e->xruns = status->xruns;
    const double patience = fmax(s->config->jack_lost.level, 3 * milliseconds(e, status->period) / 1000);
    s->jack.flowing = now - e->last_cycle_at <= patience;
    if (status->period == s->jack.period) {
        return;
    }
    s->jack.period = status->period;
    graph_report_delays(e->graph);
    log_info(NULL, "the period is now %u", status->period);
    for (size_t i = 0; i < s->feed_count; i++) {
        if (s->feeds[i]->pipeline) {
            note_delay(e, s->feeds[i]);
        }
    }
}

static void follow_graph(supervisor *e, double now)
{
    station *s = e->station;
    const graph_status status = graph_poll(e->graph);
    if (status.lost || status.rate_hz != s->jack.rate_hz) {
        log_warning(NULL, "%s", status.lost ? "lost the JACK server" : "the JACK server changed its rate");
        disconnect(e);
        e->next_try_at = status.lost ? now + RETRY_SECONDS : now;
        return;
    }
    follow_clock(e, &status, now);
    const bool due = now >= e->next_routing_at;
    e->next_routing_at = due ? now + ROUTING_SECONDS : e->next_routing_at;
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        if (f->lane && (due || status.rewired)) {
            const routing_context context = routing_of(e, f);
            routing_update(&f->routing, &context);
        } else if (!f->lane && due) {
            failure why;
            settle_feed(e, f, start_feed(e, f, &why), &why);
        }
    }
}

bool supervisor_tick(supervisor *e, double now, failure *why)
{
    if (e->graph) {
        follow_graph(e, now);
    }
    if (!e->graph && now >= e->next_try_at) {
        e->next_try_at = now + RETRY_SECONDS;
        if (!try_to_connect(e, why)) {
            return false;
        }
    }
    return true;
}

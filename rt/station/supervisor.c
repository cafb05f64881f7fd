#include "station/supervisor.h"

#include "base/clock.h"
#include "common/log.h"
#include "common/thread.h"
#include "station/changeover.h"
#include "station/feed_run.h"
#include "station/wiring.h"

#include <math.h>
#include <unistd.h>

#define TURN_US 10000
#define CONNECT_SECONDS 0.5
#define RETRY_SECONDS 2
#define WIRING_SECONDS 1
#define FIRST_CYCLE_TURNS 100

bool supervisor_complain(failure *last, const char *feed_name, const failure *why)
{
    const bool is_news = strcmp(why->text, last->text) != 0;
    if (is_news) {
        log_warning(feed_name, "%s", why->text);
        *last = *why;
    }
    return is_news;
}

/* Feeds */

static bool start_feeds(supervisor *e, changeover_terms terms, failure *why)
{
    changeover change = {0};
    const bool prepared = changeover_prepare(e, &change, e->station->config, terms, why);
    if (prepared) {
        gate_enter(&e->gate);
        changeover_commit(e, &change);
        gate_leave(&e->gate);
    }
    changeover_finish(e, &change);
    return prepared;
}

/* A feed whose rate has changed plays on through its old pipeline until the new one is full. */
static void rebuild_outdated_feeds(supervisor *e, double now)
{
    bool due = false;
    for (size_t i = 0; i < e->station->feed_count; i++) {
        const feed *f = e->station->feeds[i];
        due |= f->run.rate_hz != feed_run_rate(e, f, f->config) &&
               (!f->complaint.text[0] || now >= e->next_retry_at);
    }
    failure why;
    if (due) {
        start_feeds(e, WHAT_IT_CAN, &why);
        e->next_retry_at = steady_seconds() + RETRY_SECONDS;
    }
}

/* The callback may get its priority at any time, as from rtkit. The workers stay just under it. */
static void follow_priority(supervisor *e)
{
    const int callbacks = graph_callback_priority(e->graph);
    const int priority = callbacks > 1 ? callbacks - 1 : callbacks;
    if (priority < 0 || priority == e->priority) {
        return;
    }
    e->priority = priority;
    for (size_t i = 0; i < e->station->feed_count; i++) {
        if (e->station->feeds[i]->run.ports) {
            pipeline_set_priority(e->station->feeds[i]->run.pipeline, priority);
        }
    }
    if (priority > 0 && worker_may_have_priority(priority)) {
        log_info(NULL, "workers run with real-time priority %d", priority);
    } else {
        log_warning(NULL,
                    "running without real-time scheduling, since %s; under load some repair may come late",
                    worker_may_have_priority(priority > 0 ? priority : 1) ? "the JACK server does not use it"
                                                                          : "this user has no right to it");
    }
}

/* The server */

/* Takes down the feeds with ports, or all. */
static void disconnect(supervisor *e, bool all)
{
    station *s = e->station;
    feed_run gone[MOST_FEEDS] = {0};
    gate_enter(&e->gate);
    s->jack.connected = false;
    s->jack.flowing = false;
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        if (all || f->run.ports) {
            gone[i] = f->run;
            f->run = (feed_run){0};
            f->delay = 0;
            feed_monitor_attach(&f->monitor, NULL);
            routing_restart(&f->routing);
        }
    }
    gate_leave(&e->gate);
    graph_close(e->graph);
    e->graph = NULL;
    e->passed_over = false;
    for (size_t i = 0; i < s->feed_count; i++) {
        feed_run_release(e, &gone[i], &(feed_run){0});
    }
}

static bool join_graph(supervisor *e, changeover_terms terms, failure *why)
{
    station *s = e->station;
    e->graph = graph_open(s->config->name, s->config->server, &s->pulse, why);
    if (!e->graph) {
        return false;
    }
    for (int turn = 0; turn < FIRST_CYCLE_TURNS && graph_callback_priority(e->graph) < 0; turn++) {
        usleep(TURN_US);
    }
    const graph_status status = graph_poll(e->graph);
    e->server_frames_then = status.server_frames;
    e->complaint.text[0] = 0;
    e->priority = -1;
    follow_priority(e);
    gate_enter(&e->gate);
    s->jack.connected = true;
    s->jack.flowing = true;
    s->jack.last_cycle_at = steady_seconds();
    s->jack.rate_hz = status.rate_hz;
    s->jack.period = status.period;
    s->jack.connections++;
    gate_leave(&e->gate);
    if (!start_feeds(e, terms, why)) {
        return false;
    }
    log_info(NULL, "ready: JACK client %s at %u Hz, period %u", s->config->name, s->jack.rate_hz,
             s->jack.period);
    return true;
}

static void try_to_connect(supervisor *e)
{
    failure why;
    if (!join_graph(e, WHAT_IT_CAN, &why)) {
        if (g_str_has_prefix(why.text, NO_SERVER)) {
            failure_set(&why, "waiting for a JACK server");
        }
        supervisor_complain(&e->complaint, NULL, &why);
    }
    e->next_connect_at = steady_seconds() + CONNECT_SECONDS;
}

static void follow_clock(supervisor *e, const graph_status *status)
{
    station *s = e->station;
    const uint64_t frames = s->pulse.frames;
    e->server_frames_then = frames != e->frames_seen ? status->server_frames : e->server_frames_then;
    e->frames_seen = frames;
    e->passed_over = (int32_t)(status->server_frames - e->server_frames_then) > (int32_t)status->rate_hz;
    const bool new_period = status->period != s->jack.period;
    if (status->rate_hz != s->jack.rate_hz) {
        log_info(NULL, "the rate is now %u Hz", status->rate_hz);
    } else if (!new_period) {
        return;
    }
    if (new_period) {
        graph_report_delays(e->graph);
        log_info(NULL, "the period is now %u", status->period);
    }
    gate_enter(&e->gate);
    s->jack.rate_hz = status->rate_hz;
    s->jack.period = status->period;
    for (size_t i = 0; new_period && i < s->feed_count; i++) {
        feed_run_note_delay(e, s->feeds[i]);
    }
    gate_leave(&e->gate);
}

static void follow_graph(supervisor *e, double now)
{
    const station *s = e->station;
    const graph_status status = graph_poll(e->graph);
    if (status.lost || !station_needs_jack(s)) {
        if (status.lost) {
            log_warning(NULL, "lost the JACK server");
        }
        disconnect(e, false);
        e->next_connect_at = steady_seconds() + CONNECT_SECONDS;
        return;
    }
    follow_clock(e, &status);
    bool due = status.rewired || now >= e->next_wiring_at;
    for (size_t i = 0; i < s->feed_count; i++) {
        due |= s->feeds[i]->taken_out != s->feeds[i]->routed_out;
    }
    if (due) {
        follow_priority(e);
        e->next_wiring_at = now + (wiring_update(e) ? WIRING_SECONDS : 0);
    }
}

/* Without `wait`, whatever cannot start ends the daemon. After the start, it plays what it can. */
static bool begin(supervisor *e)
{
    const station *s = e->station;
    wiring_update(e);
    if (!station_needs_jack(s)) {
        const bool running = start_feeds(e, s->config->wait ? WHAT_IT_CAN : ALL_OR_NOTHING, &e->why);
        if (running) {
            log_info(NULL, "ready: no feed needs a JACK server");
        }
        return running;
    }
    if (s->config->wait) {
        try_to_connect(e);
        return true;
    }
    return join_graph(e, ALL_OR_NOTHING, &e->why);
}

static void *run(void *context)
{
    supervisor *e = context;
    const station *s = e->station;
    const bool begun = begin(e);
    e->started = begun;
    for (; begun && !e->stop_wanted; usleep(TURN_US)) {
        const double now = steady_seconds();
        if (e->graph) {
            follow_graph(e, now);
        } else if (now >= e->next_connect_at && station_needs_jack(s)) {
            try_to_connect(e);
        }
        rebuild_outdated_feeds(e, now);
        if (atomic_exchange(&e->reload_wanted, false)) {
            e->reload(e->context);
        }
    }
    if (e->graph && !graph_poll(e->graph).lost) {
        /* The links may have changed a moment ago. */
        wiring_update(e);
        wiring_step_out(e, s->feeds, s->feed_count);
    }
    disconnect(e, true);
    g_free(e->saved_plan);
    e->finished = true;
    return NULL;
}

bool supervisor_start(supervisor *e, failure *why)
{
    e->budget.cores = budget_total_cores();
    return gate_open(&e->gate, why) && thread_start(&e->thread, "unclip-jack", run, e, why);
}

void supervisor_join(supervisor *e)
{
    pthread_join(e->thread, NULL);
    gate_close(&e->gate);
}

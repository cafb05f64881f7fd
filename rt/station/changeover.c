#include "station/changeover.h"

#include "base/clock.h"
#include "common/log.h"
#include "station/feed_run.h"
#include "station/wiring.h"

#include <unistd.h>

/* The longest delay is 2 s. */
#define LONGEST_WAIT_SECONDS 4
#define NAP_US 2000

/* Naps, unless waiting for cycles is of no use any more. */
static bool wait_on(const supervisor *e, double since)
{
    const bool hopeful = e->station->jack.flowing && steady_seconds() - since < LONGEST_WAIT_SECONDS;
    if (hopeful) {
        usleep(NAP_US);
    }
    return hopeful;
}

static bool prepare_feed(supervisor *e, changeover *change, size_t i, changeover_terms terms,
                         const tuning *live, failure *why)
{
    const config *c = change->lineup.config;
    const feed_config *wanted = c->feeds[i];
    feed *f = change->lineup.feeds[i];
    const bool is_new = f->config == wanted && c != e->station->config;
    const bool same = !is_new && feed_config_same_audio(f->config, wanted);
    if (terms == ALL_OR_NOTHING && !(same && feed_running(f)) && !feed_run_check_delay(e, wanted, why)) {
        return false;
    }
    feed_run *next = &change->runs[i];
    if (feed_run_prepare(e, c, wanted, f, live, next, why)) {
        f->complaint.text[0] = 0;
        return true;
    }
    feed_run_release(e, next, &f->run);
    *next = f->run;
    /* A feed that was failing already does not hold up a reload. */
    if (terms == ALL_OR_NOTHING && !(same && f->complaint.text[0] && !feed_running(f))) {
        return FAIL(why, "the feed %s: %s", wanted->name, why->text);
    }
    if (supervisor_complain(&f->complaint, wanted->name, why) && !feed_running(f)) {
        wiring_stand_aside(e, c, wanted);
    }
    return true;
}

bool changeover_prepare(supervisor *e, changeover *change, config *c, changeover_terms terms, failure *why)
{
    if (!station_prepare(e->station, c, &change->lineup)) {
        return FAIL_MEMORY(why);
    }
    tuning lives[MOST_FEEDS];
    gate_enter(&e->gate);
    for (size_t i = 0; i < c->feed_count; i++) {
        const feed *f = change->lineup.feeds[i];
        lives[i] = tuning_merge(&f->live, &f->config->tuning, &c->feeds[i]->tuning);
    }
    gate_leave(&e->gate);
    for (; change->prepared < c->feed_count; change->prepared++) {
        if (!prepare_feed(e, change, change->prepared, terms, &lives[change->prepared], why)) {
            return false;
        }
    }
    const double since = steady_seconds();
    for (size_t i = 0; i < c->feed_count; i++) {
        const feed_run *next = &change->runs[i];
        while (next->ports && change->lineup.feeds[i]->run.ports &&
               !pipeline_is_primed(next->pipeline, e->station->jack.period) && wait_on(e, since)) {
        }
    }
    return true;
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

void changeover_commit(supervisor *e, changeover *change)
{
    station *s = e->station;
    const bool reconfigured = change->lineup.config != s->config;
    if (reconfigured) {
        station_commit(s, &change->lineup);
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        const feed_run old = f->run;
        f->run = change->runs[i];
        change->runs[i] = old;
        f->routing.configured &= !reconfigured && f->run.ports == old.ports;
        if (f->run.ports) {
            feed_ports_commit(f->run.ports);
        }
        if (f->run.pipeline == old.pipeline) {
            continue;
        }
        feed_monitor_attach(&f->monitor, f->run.analyser);
        if (feed_running(f)) {
            pipeline_tune(f->run.pipeline, &f->live);
            log_start(f->config, old.pipeline);
        }
        feed_run_note_delay(e, f);
    }
    change->committed = true;
}

static void settle_links(supervisor *e, double since)
{
    while (!wiring_update(e) && !e->stop_wanted && wait_on(e, since)) {
    }
}

static void hand_over(supervisor *e, const changeover *change)
{
    const station *s = e->station;
    bool new_ports = false;
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed_run *run = &s->feeds[i]->run;
        new_ports |= run->ports != change->runs[i].ports;
        if (run->stream) {
            stream_feed_play_into(run->stream, run->pipeline, run->rate_hz);
        }
    }
    if (new_ports && e->graph) {
        graph_report_delays(e->graph);
    }
    const double since = steady_seconds();
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed_run *run = &s->feeds[i]->run;
        while (run->ports && change->runs[i].ports && !pipeline_has_taken_over(run->pipeline) &&
               wait_on(e, since)) {
        }
    }
    settle_links(e, since);
}

/* Any feed may take over from any other, so all the new links are made before an old one goes. */
static void hand_over_reload(supervisor *e, const changeover *change, feed *const *removed, size_t count)
{
    graph_hold(e->graph);
    for (size_t i = 0; i < e->station->feed_count; i++) {
        feed_ports_replace(change->runs[i].ports, e->station->feeds[i]->run.ports);
    }
    for (size_t i = 0; i < count; i++) {
        feed_ports_replace(removed[i]->run.ports, NULL);
    }
    hand_over(e, change);
    wiring_step_out(e, removed, count);
    graph_crossfade(e->graph);
    const double since = steady_seconds();
    while (graph_is_fading(e->graph) && wait_on(e, since)) {
    }
    settle_links(e, since);
}

void changeover_finish(supervisor *e, changeover *change)
{
    const station *s = e->station;
    const bool reloaded = change->committed && change->lineup.config != s->config;
    feed *removed[MOST_FEEDS];
    size_t removed_count = 0;
    for (size_t i = 0; reloaded && i < change->lineup.config->feed_count; i++) {
        if (!station_has(s, change->lineup.feeds[i])) {
            removed[removed_count++] = change->lineup.feeds[i];
        }
    }
    if (reloaded && e->graph) {
        hand_over_reload(e, change, removed, removed_count);
    } else if (change->committed) {
        hand_over(e, change);
    }
    for (size_t i = 0; i < removed_count; i++) {
        feed_run_release(e, &removed[i]->run, &(feed_run){0});
    }
    for (size_t i = 0; i < change->prepared; i++) {
        feed_run_release(e, &change->runs[i], &(change->committed ? s->feeds : change->lineup.feeds)[i]->run);
    }
    lineup_free(&change->lineup, s);
}

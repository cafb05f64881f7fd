#include "station/station.h"

#include "base/clock.h"
#include "common/log.h"
#include "config/keys.h"

#include <math.h>
#include <stdlib.h>

/* A fader sends hundreds of changes a second. Past this many, each control logs its latest once a second. */
#define MOST_LOG_CREDIT 50
#define LOG_CREDIT_PER_TICK 0.2

feed *station_find(const station *s, const char *name)
{
    for (size_t i = 0; i < s->feed_count; i++) {
        if (strcmp(s->feeds[i]->config->name, name) == 0) {
            return s->feeds[i];
        }
    }
    return NULL;
}

bool station_has(const station *s, const feed *f)
{
    return station_find(s, f->config->name) == f;
}

bool station_needs_jack(const station *s)
{
    bool needed = false;
    for (size_t i = 0; i < s->feed_count; i++) {
        needed |= !*s->feeds[i]->config->source;
    }
    return needed;
}

static feed *new_feed(const feed_config *c)
{
    feed *f = calloc(1, sizeof *f);
    if (f) {
        f->config = c;
        f->live = c->tuning;
        f->routing.facts.unconnected_inputs = f->wiring.unconnected_inputs = feed_config_ports(c, PORT_IN);
        feed_monitor_init(&f->monitor);
    }
    return f;
}

bool station_prepare(const station *s, config *c, lineup *next)
{
    *next = (lineup){.config = c};
    for (size_t i = 0; i < c->feed_count; i++) {
        feed *known = station_find(s, c->feeds[i]->name);
        next->feeds[i] = known ? known : new_feed(c->feeds[i]);
        if (!next->feeds[i]) {
            return false;
        }
    }
    return true;
}

void lineup_free(lineup *l, const station *s)
{
    for (size_t i = 0; i < MOST_FEEDS && l->feeds[i]; i++) {
        if (!station_has(s, l->feeds[i])) {
            routing_free(&l->feeds[i]->routing);
            free(l->feeds[i]);
        }
    }
    if (l->config != s->config) {
        config_free(l->config);
    }
}

static void swap_lineup(station *s, lineup *other)
{
    const lineup next = *other;
    other->config = s->config;
    memcpy(other->feeds, s->feeds, sizeof s->feeds);
    s->config = next.config;
    s->feed_count = next.config ? next.config->feed_count : 0;
    memcpy(s->feeds, next.feeds, sizeof s->feeds);
}

station *station_new(config *c)
{
    const station empty = {0};
    lineup first;
    station *s = station_prepare(&empty, c, &first) ? calloc(1, sizeof *s) : NULL;
    if (!s) {
        lineup_free(&first, &empty);
        return NULL;
    }
    swap_lineup(s, &first);
    s->started = unix_seconds();
    s->log_credit = MOST_LOG_CREDIT;
    return s;
}

void station_free(station *s)
{
    if (s) {
        lineup last = {0};
        swap_lineup(s, &last);
        lineup_free(&last, s);
        free(s);
    }
}

/* Live changes */

static void log_change(feed *f, control which)
{
    char value[CONTROL_TEXT_SIZE];
    tuning_format(&f->live, which, value);
    log_info(f->config->name, "%s set to %s by %s", control_name(which), value, f->unlogged[which]);
    f->unlogged[which][0] = 0;
}

void station_flush_log(station *s)
{
    for (size_t i = 0; i < s->feed_count; i++) {
        for (control which = 0; which < CONTROL_COUNT; which++) {
            if (s->feeds[i]->unlogged[which][0]) {
                log_change(s->feeds[i], which);
            }
        }
    }
}

static bool put_in_force(station *s, feed *f, const tuning *changed)
{
    if (tuning_equal(&f->live, changed)) {
        return false;
    }
    f->live = *changed;
    s->unsaved = true;
    if (feed_running(f)) {
        pipeline_tune(f->run.pipeline, &f->live);
    }
    return true;
}

void station_tune(station *s, feed *f, const tuning *changed, control which, const char *sender)
{
    if (!put_in_force(s, f, changed)) {
        return;
    }
    text_format(f->unlogged[which], sizeof f->unlogged[which], "%s", sender);
    if (s->log_credit >= 1) {
        s->log_credit--;
        log_change(f, which);
    }
}

void station_reset(station *s, feed *f, const char *sender)
{
    if (!tuning_equal(&f->live, &f->config->tuning)) {
        station_flush_log(s);
        put_in_force(s, f, &f->config->tuning);
        log_info(f->config->name, "reset to the configuration by %s", sender);
    }
}

bool station_set_in_chain(station *s, feed *f, bool in, const char *sender, failure *why)
{
    if (!in && f->config->monitor_only) {
        return FAIL(why, "the feed %s is monitor-only, and in no chain", f->config->name);
    }
    if (atomic_exchange(&f->taken_out, !in) == in) {
        log_info(f->config->name, "%s the chain by %s", in ? "put back in" : "taken out of", sender);
        s->unsaved = true;
    }
    return true;
}

/* The tick */

static void follow_cycles(station *s, double now)
{
    const uint64_t frames = s->pulse.frames;
    s->jack.last_cycle_at = frames != s->jack.frames ? now : s->jack.last_cycle_at;
    s->jack.frames = frames;
    s->jack.xruns = s->pulse.xruns;
    const bool flowing =
        s->jack.connected && now - s->jack.last_cycle_at <=
                                 fmax(s->config->jack_lost.level, 3.0 * s->jack.period / s->jack.rate_hz);
    if (!flowing && station_needs_jack(s) && s->jack.connections > 0) {
        s->jack.outages += s->jack.was_flowing;
        s->jack.outage_seconds += now - (s->jack.was_flowing ? s->jack.last_cycle_at : s->jack.last_tick_at);
    }
    s->jack.flowing = s->jack.was_flowing = flowing;
    s->jack.last_tick_at = now;
}

static void follow_silence(feed *f)
{
    const bool wanted = feed_config_ports(f->config, PORT_BACKUP) > 0 && feed_monitor_is_silent(&f->monitor);
    if (atomic_exchange(&f->on_backup, wanted) != wanted) {
        (wanted ? log_warning : log_info)(f->config->name, "%s",
                                          wanted ? "the input is silent, so the backup is on air"
                                                 : "back on the main input");
    }
    if (feed_running(f)) {
        pipeline_use_backup(f->run.pipeline, wanted);
    }
}

static void tick_feed(station *s, feed *f, double now)
{
    feed_facts facts = {.config = f->config, .live = &f->live};
    failure why = {.text = "the feed cannot start"};
    if (*f->config->source) {
        const double patience = f->config->alarms[ALARM_SOURCE_LOST].level;
        facts.source_lost =
            !f->run.stream || stream_feed_is_lost(f->run.stream, patience, &why) ? why.text : NULL;
    } else {
        facts.paused = !s->jack.flowing;
        facts.unconnected_inputs = f->run.ports ? f->wiring.unconnected_inputs : f->config->channels;
        facts.unfed_outputs = f->wiring.unfed_outputs;
        facts.unfed_output = facts.unfed_outputs ? f->wiring.unfed_output : NULL;
    }
    feed_monitor_tick(&f->monitor, &s->monitor, &facts, now);
    follow_silence(f);
}

void station_tick(station *s, double now)
{
    follow_cycles(s, now);
    const char *trouble = s->jack.connected ? "the JACK server runs no cycles" : "there is no JACK server";
    station_monitor_tick(&s->monitor, s->config, s->jack.flowing || !station_needs_jack(s) ? NULL : trouble,
                         now);
    s->command_failures = s->monitor.commands.failures;
    for (size_t i = 0; i < s->feed_count; i++) {
        tick_feed(s, s->feeds[i], now);
    }
    s->log_credit += s->log_credit < MOST_LOG_CREDIT ? LOG_CREDIT_PER_TICK : 0;
    if (++s->ticks % TICKS_PER_SECOND == 0) {
        station_flush_log(s);
    }
}

/* A new configuration */

static void retune(station *s, feed *f, const feed_config *old)
{
    const tuning merged = tuning_merge(&f->live, &old->tuning, &f->config->tuning);
    for (control which = 0; which < CONTROL_COUNT; which++) {
        if (which != UNCLIP_LAMBDA_DB && tuning_differs(&f->live, &merged, which)) {
            text_format(f->unlogged[which], sizeof f->unlogged[which], "the configuration");
        }
    }
    put_in_force(s, f, &merged);
    /* The dictionary's trained count may differ even where no value does. */
    f->live = merged;
}

void station_commit(station *s, lineup *next)
{
    station_flush_log(s);
    swap_lineup(s, next);
    for (size_t i = 0; i < next->config->feed_count; i++) {
        feed *f = next->feeds[i];
        if (!station_has(s, f)) {
            feed_monitor_close(&f->monitor, &s->monitor, f->config, ALARM_REMOVED);
            log_info(f->config->name, "removed");
        }
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        const feed_config *before = f->config;
        f->config = s->config->feeds[i];
        f->taken_out = f->taken_out && !f->config->monitor_only;
        retune(s, f, before);
    }
    station_flush_log(s);
    s->unsaved = true;
}

/* The dump */

static bool is_printed(const config_key *key, print_extent extent)
{
    return extent == PRINT_ALL || strcmp(key->name, "on-alarm") != 0;
}

static void print_keys(FILE *to, const void *owner, const feed *f, print_extent extent)
{
    for (const config_key *key = config_keys; key < config_keys + config_key_count; key++) {
        if (key->of_feed != (f != NULL) || !is_printed(key, extent)) {
            continue;
        }
        char value[LIST_SIZE];
        key_format(key, owner, value, sizeof value);
        if (f && f->config->cue != CUE_OFF && strcmp(key->name, "cue") == 0) {
            tuning_format(&f->live, CONTROL_CUE, value);
        }
        if (*value) {
            ini_print(to, key->name, value);
        }
    }
}

void station_print_heading(FILE *to, const feed_config *c)
{
    fprintf(to, "\n[feed%s%s]\n", c->named ? " " : "", c->named ? c->name : "");
}

void station_print(FILE *to, const station *s, const feed *only, print_extent extent)
{
    fputs("[daemon]\n", to);
    print_keys(to, s->config, NULL, extent);
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        if (only && f != only) {
            continue;
        }
        station_print_heading(to, f->config);
        print_keys(to, f->config, f, extent);
        tuning_print(to, &f->live, NULL);
        fputs(f->live.armed ? "" : "; Its alarms are disarmed.\n", to);
        fputs(f->taken_out ? "; It is taken out of the chain.\n" : "", to);
    }
}

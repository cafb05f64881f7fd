#include "station/station.h"

#include "base/clock.h"
#include "common/log.h"
#include "config/keys.h"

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

static feed *new_feed(const feed_config *c)
{
    feed *f = calloc(1, sizeof *f);
    if (f) {
        f->config = c;
        f->live = c->tuning;
        feed_monitor_init(&f->monitor);
    }
    return f;
}

static void free_feed(feed *f)
{
    if (f) {
        routing_free(&f->routing);
        free(f);
    }
}

/* The feeds for a configuration: those that exist by name, and new ones. */
static bool gather_feeds(const station *s, const config *c, feed **feeds)
{
    feed *made[MOST_FEEDS] = {0};
    for (size_t i = 0; i < c->feed_count; i++) {
        feed *known = station_find(s, c->feeds[i]->name);
        made[i] = known ? NULL : new_feed(c->feeds[i]);
        feeds[i] = known ? known : made[i];
        if (!feeds[i]) {
            while (i > 0) {
                free_feed(made[--i]);
            }
            return false;
        }
    }
    return true;
}

station *station_new(config *c)
{
    station *s = calloc(1, sizeof *s);
    if (!s || !gather_feeds(s, c, s->feeds)) {
        config_free(c);
        free(s);
        return NULL;
    }
    s->config = c;
    s->feed_count = c->feed_count;
    s->started = unix_seconds();
    s->log_credit = MOST_LOG_CREDIT;
    return s;
}

void station_free(station *s)
{
    if (!s) {
        return;
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        free_feed(s->feeds[i]);
    }
    config_free(s->config);
    free(s);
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
    if (f->pipeline) {
        pipeline_tune(f->pipeline, &f->live);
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

/* Alarms */

void station_tick(station *s, double now)
{
    const char *trouble = s->jack.connected ? "the JACK server runs no cycles" : "there is no JACK server";
    station_monitor_tick(&s->monitor, s->config, s->jack.flowing ? NULL : trouble, now);
    s->command_failures = s->monitor.commands.failures;
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        const feed_facts facts = {.config = f->config,
                                  .live = &f->live,
                                  .paused = !s->jack.flowing,
                                  .unconnected_inputs =
                                      f->lane ? f->routing.unconnected_inputs : f->config->channels};
        feed_monitor_tick(&f->monitor, &s->monitor, &facts, now);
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

static bool is_among(const feed *f, feed *const *feeds, size_t count)
{
    while (count > 0 && feeds[count - 1] != f) {
        count--;
    }
    return count > 0;
}

bool station_reconfigure(station *s, config *fresh, const station_observer *observer)
{
    feed *feeds[MOST_FEEDS] = {0};
    if (!gather_feeds(s, fresh, feeds)) {
        config_free(fresh);
        return false;
    }
    station_flush_log(s);
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        if (!is_among(f, feeds, fresh->feed_count)) {
            feed_monitor_close(&f->monitor, &s->monitor, f->config, ALARM_REMOVED);
            observer->removing(observer->context, f);
            log_info(f->config->name, "removed");
            free_feed(f);
        }
    }
    config *old = s->config;
    s->config = fresh;
    s->feed_count = fresh->feed_count;
    memcpy(s->feeds, feeds, sizeof feeds);
    for (size_t i = 0; i < MOST_FEEDS && feeds[i]; i++) {
        const feed_config *before = feeds[i]->config;
        feeds[i]->config = fresh->feeds[i];
        retune(s, feeds[i], before);
        observer->changed(observer->context, feeds[i], before, old);
    }
    station_flush_log(s);
    s->unsaved = true;
    config_free(old);
    return true;
}

/* The dump */

static bool is_printed(const config_key *key, print_extent extent)
{
    if (extent == PRINT_WIRING) {
        return strcmp(key->name, "server") == 0 || strcmp(key->name, "channels") == 0 ||
               strcmp(key->name, "in") == 0 || strcmp(key->name, "out") == 0;
    }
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
        if (extent != PRINT_WIRING) {
            tuning_print(to, &f->live, NULL);
            fputs(f->live.armed ? "" : "; Its alarms are disarmed.\n", to);
        }
    }
}

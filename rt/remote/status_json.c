#include "remote/http_server.h"

#include "base/clock.h"
#include "base/decibels.h"
#include "common/log.h"
#include "common/url.h"
#include "remote/feed_summary.h"
#include "remote/osc_alias.h"

#include <glib.h>
#include <jansson.h>

#define RECENT_ALARMS 50

static json_t *time_json(double unix_time)
{
    char text[TIME_TEXT_SIZE];
    log_format_time(unix_time, text);
    return unix_time > 0 ? json_string(text) : json_null();
}

/* For text that may hold a file's name, which need not be UTF-8. */
static json_t *text_json(const char *text)
{
    char *valid = g_utf8_make_valid(text, -1);
    json_t *string = json_string(valid);
    g_free(valid);
    return string;
}

static void add_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static void add_meters(json_t *object, const channel_reading *reading, bool of_feed)
{
    for (meter m = 0; m < METER_COUNT; m++) {
        if (meter_table[m].of_feed == of_feed) {
            const double value = reading->value[m];
            json_object_set_new(object, meter_table[m].json,
                                value > FLOOR_DB ? json_real(value) : json_null());
        }
    }
}

static json_t *channels_json(const feed *f)
{
    json_t *channels = json_array();
    for (uint32_t c = 0; c < f->config->channels; c++) {
        const channel_reading *reading = &f->monitor.meters.channels[c];
        const channel_totals *totals = &reading->totals;
        json_t *channel =
            json_pack("{si ss sb}", "channel", (int)c + 1, "kind", unclip_kind_name(reading->detection.kind),
                      "threshold_missed", reading->detection.threshold_missed);
        add_count(channel, "samples", totals->samples);
        add_count(channel, "clipped_samples", totals->clipped_samples);
        add_count(channel, "damaged_samples", totals->damaged_samples);
        add_count(channel, "invalid_samples", totals->invalid_samples);
        add_count(channel, "late_hops", totals->late_hops);
        add_count(channel, "shortened_hops", totals->shortened_hops);
        add_meters(channel, reading, false);
        json_array_append_new(channels, channel);
    }
    return channels;
}

/* Oldest first, with null where no audio came. */
static json_t *history_json(const meters *m)
{
    json_t *shares = json_array();
    for (size_t age = HISTORY_BUCKETS; age-- > 0;) {
        const history_bucket bucket = meters_history(m, age);
        const double share = fmin((double)bucket.clipped_samples / fmax((double)bucket.samples, 1), 1);
        json_array_append_new(shares, bucket.samples ? json_real(100 * share) : json_null());
    }
    return json_pack("{si so}", "bucket_seconds", BUCKET_SECONDS, "clipped_percent", shares);
}

static json_t *samples_json(const float *samples)
{
    json_t *list = json_array();
    for (size_t i = 0; i < WAVEFORM_POINTS; i++) {
        json_array_append_new(list, json_real(samples[i]));
    }
    return list;
}

static json_t *waveform_json(const waveform *w)
{
    if (w->unix_time == 0) {
        return json_null();
    }
    return json_pack("{so si sf so so}", "time", time_json(w->unix_time), "channel", (int)w->channel + 1,
                     "seconds", w->seconds, "clipped", samples_json(w->clipped), "repaired",
                     samples_json(w->repaired));
}

static void add_alarm(json_t *raised, alarm_kind kind, const alarm_state *alarm)
{
    if (alarm->raised) {
        json_array_append_new(raised, json_pack("{ss ss so so?}", "alarm", alarm_name(kind), "message",
                                                alarm->latest.message, "onset", time_json(alarm->onset),
                                                "worst", json_real(alarm->worst)));
    }
}

static void add_summary(json_t *object, const station *s, const feed *f, const char *alias)
{
    const feed_summary summary = feed_summarise(s, f);
    json_object_update_new(object, json_pack("{ss ss ss ss ss so}", "state", summary.state, "condition",
                                             summary.condition, "urgency", summary.urgency, "notes",
                                             summary.notes, "osc_alias", alias, "measured",
                                             time_json(f->monitor.meters.measured_at)));
}

static void add_wiring(json_t *object, const feed *f)
{
    const feed_config *c = f->config;
    char source[sizeof c->source];
    url_mask(c->source, source, sizeof source);
    const char *backup = f->on_backup ? "on air" : *c->peers[PORT_BACKUP] ? "standby" : NULL;
    json_object_update_new(object, json_pack("{so? ss? sb}", "source", *source ? text_json(source) : NULL,
                                             "backup", backup, "in_chain", !f->taken_out));
}

static json_t *feed_json(const station *s, const feed *f, const char *alias)
{
    json_t *alarms = json_array();
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        add_alarm(alarms, kind, &f->monitor.alarms[kind]);
    }
    json_t *settings = json_object();
    for (control which = 0; which < CONTROL_COUNT; which++) {
        const double value = tuning_get(&f->live, which);
        json_object_set_new(settings, control_name(which),
                            control_is_switch(which) ? json_boolean(value != 0) : json_real(value));
    }
    const feed_config *c = f->config;
    json_t *object = json_pack(
        "{ss so sb si sf so so so so so}", "name", c->name, "dictionary",
        text_json(basename(feed_config_dictionary_name(c))), "monitor_only", c->monitor_only, "delay_frames",
        (int)f->delay, "delay_ms", s->jack.rate_hz ? 1000.0 * f->delay / s->jack.rate_hz : 0.0, "alarms",
        alarms, "settings", settings, "channels", channels_json(f), "history",
        history_json(&f->monitor.meters), "waveform", waveform_json(&f->monitor.meters.waveform));
    json_object_set_new(object, "damage", json_string(unclip_damage_name(c->damage.kind)));
    add_summary(object, s, f, alias);
    add_wiring(object, f);
    add_meters(object, &f->monitor.meters.channels[0], true);
    return object;
}

/* Newest first. */
static json_t *events_json(const alarm_events *events)
{
    json_t *list = json_array();
    uint64_t seen = events->count > RECENT_ALARMS ? events->count - RECENT_ALARMS : 0;
    for (const alarm_event *e; (e = alarm_events_next(events, &seen)) != NULL;) {
        json_array_insert_new(list, 0,
                              json_pack("{so ss? ss ss ss}", "time", time_json(e->unix_time), "feed",
                                        e->feed[0] ? e->feed : NULL, "alarm", alarm_name(e->kind), "state",
                                        e->raised ? "raised" : "cleared", "message", e->symptom.message));
    }
    return list;
}

void print_status_json(FILE *to, const station *s)
{
    osc_aliases aliases;
    osc_aliases_find(&aliases, s);
    json_t *feeds = json_array();
    for (size_t i = 0; i < s->feed_count; i++) {
        json_array_append_new(feeds, feed_json(s, s->feeds[i], aliases.of[i]));
    }
    json_t *alarms = json_array();
    add_alarm(alarms, ALARM_JACK_LOST, &s->monitor.jack_lost);
    json_t *jack = json_pack("{sb sb sb si si sI}", "needed", station_needs_jack(s), "connected",
                             s->jack.connected, "flowing", s->jack.flowing, "rate_hz", (int)s->jack.rate_hz,
                             "period", (int)s->jack.period, "xruns", (json_int_t)s->jack.xruns);
    json_t *status = json_pack(
        "{ss ss ss so so so so so so}", "name", s->config->name, "version", unclip_version(), "kernels",
        unclip_kernels_name(), "time", time_json(unix_seconds()), "started", time_json(s->started), "jack",
        jack, "alarms", alarms, "feeds", feeds, "recent_alarms", events_json(&s->monitor.events));
    json_object_set_new(status, "reload_error",
                        s->reload_failed ? json_pack("{so so}", "time", time_json(s->reload_error_at),
                                                     "message", text_json(s->reload_error))
                                         : json_null());
    json_object_set_new(status, "history_is_kept", json_boolean(*s->config->history_path));
    const char *trouble = s->monitor.history_trouble.text;
    json_object_set_new(status, "history_error", *trouble ? text_json(trouble) : json_null());
    add_count(status, "log_lines_lost", log_lost_lines());
    json_dumpf(status, to, JSON_COMPACT | JSON_REAL_PRECISION(5));
    fputc('\n', to);
    json_decref(status);
}

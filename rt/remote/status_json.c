#include "remote/http_server.h"

#include "base/clock.h"
#include "base/decibels.h"
#include "common/log.h"

#include <jansson.h>

#define RECENT_ALARMS 50

static json_t *time_json(double unix_time)
{
    char text[TIME_TEXT_SIZE];
    log_format_time(unix_time, text);
    return json_string(text);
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
        const channel_reading *reading = &f->meters.channels[c];
        const channel_totals *totals = &reading->totals;
        json_t *channel =
            json_pack("{si ss sb sI sI sI sI}", "channel", (int)c + 1, "kind",
                      unclip_kind_name(reading->detection.kind), "threshold_missed",
                      reading->detection.threshold_missed, "samples", (json_int_t)totals->samples,
                      "clipped_samples", (json_int_t)totals->clipped_samples, "late_hops",
                      (json_int_t)totals->late_hops, "shortened_hops", (json_int_t)totals->shortened_hops);
        json_object_set_new(channel, "damaged_samples", json_integer((json_int_t)totals->damaged_samples));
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
        json_array_append_new(
            raised, json_pack("{ss ss}", "alarm", alarm_name(kind), "message", alarm->latest.message));
    }
}

static const char *state_of(const station *s, const feed *f)
{
    if (!s->jack.flowing || !feed_running(f)) {
        return "stopped";
    }
    if (f->config->monitor_only) {
        return "monitoring";
    }
    if (tuning_get(&f->live, UNCLIP_BYPASS) != 0) {
        return "bypassed";
    }
    const uint32_t worst = meters_highest(&f->meters, f->config->channels, METER_DAMAGED);
    return f->meters.channels[worst].value[METER_DAMAGED] > 0 ? "repairing" : "clean";
}

static json_t *feed_json(const station *s, const feed *f)
{
    json_t *alarms = json_array();
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        add_alarm(alarms, kind, &f->alarms[kind]);
    }
    json_t *settings = json_object();
    for (control which = 0; which < CONTROL_COUNT; which++) {
        const double value = tuning_get(&f->live, which);
        json_object_set_new(settings, control_name(which),
                            control_is_switch(which) ? json_boolean(value != 0) : json_real(value));
    }
    const feed_config *c = f->config;
    json_t *object = json_pack("{ss ss ss sb si sf so so so so so}", "name", c->name, "state", state_of(s, f),
                               "dictionary", basename(feed_config_dictionary_name(c)), "monitor_only",
                               c->monitor_only, "delay_frames", (int)f->delay, "delay_ms",
                               f->delay ? 1000.0 * f->delay / s->jack.rate_hz : 0.0, "alarms", alarms,
                               "settings", settings, "channels", channels_json(f), "history",
                               history_json(&f->meters), "waveform", waveform_json(&f->meters.waveform));
    json_object_set_new(object, "damage", json_string(unclip_damage_name(c->damage.kind)));
    add_meters(object, &f->meters.channels[0], true);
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
    json_t *feeds = json_array();
    for (size_t i = 0; i < s->feed_count; i++) {
        json_array_append_new(feeds, feed_json(s, s->feeds[i]));
    }
    json_t *alarms = json_array();
    add_alarm(alarms, ALARM_JACK_LOST, &s->jack_lost);
    json_t *jack =
        json_pack("{sb sb si si sI}", "connected", s->jack.connected, "flowing", s->jack.flowing, "rate_hz",
                  (int)s->jack.rate_hz, "period", (int)s->jack.period, "xruns", (json_int_t)s->jack.xruns);
    json_t *status = json_pack("{ss ss ss so so so so so so}", "name", s->config->name, "version",
                               unclip_version(), "kernels", unclip_kernels_name(), "time",
                               time_json(unix_seconds()), "started", time_json(s->started), "jack", jack,
                               "alarms", alarms, "feeds", feeds, "recent_alarms", events_json(&s->events));
    json_dumpf(status, to, JSON_COMPACT | JSON_REAL_PRECISION(5));
    fputc('\n', to);
    json_decref(status);
}

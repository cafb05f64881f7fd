#include "monitor/feed_monitor.h"

#include "base/clock.h"
#include "base/decibels.h"
#include "common/log.h"
#include "config/tuning_text.h"

#define DETECTION_LOG_SECONDS 5
#define NOTABLE_LEVEL_CHANGE_DB 1

static const channel_reading *highest(const feed_monitor *m, const feed_facts *f, meter which, symptom *s)
{
    const uint32_t channel = meters_highest(&m->meters, f->config->channels, which);
    s->channel = channel + 1;
    s->value = m->meters.channels[channel].value[which];
    return &m->meters.channels[channel];
}

static void check_clipping(const feed_monitor *m, const feed_facts *f, double level, symptom *s)
{
    const channel_reading *worst = highest(m, f, METER_CLIPPED, s);
    const double ceiling = fmax(worst->value[METER_LEVEL], worst->value[METER_LEVEL_NEGATIVE]);
    s->present = s->value >= level;
    char where[64] = "";
    if (ceiling > FLOOR_DB) {
        text_format(where, sizeof where, " (%s, at %.1f dBFS)", unclip_kind_name(worst->detection.kind),
                    ceiling);
    }
    text_format(s->message, sizeof s->message, "%.2f %% of channel %u's samples are clipped%s", s->value,
                s->channel, s->present ? where : "");
}

static void check_silence(const feed_monitor *m, const feed_facts *f, double level, symptom *s)
{
    highest(m, f, METER_PEAK_IN, s);
    s->channel = 0;
    s->present = s->value < level;
    text_format(s->message, sizeof s->message,
                s->present ? "the input stays under %.1f dBFS" : "the input peaks at %.1f dBFS",
                s->present ? level : s->value);
}

static void check_connections(const feed_monitor *m, const feed_facts *f, double level, symptom *s)
{
    (void)m;
    s->value = f->unconnected_inputs;
    s->present = s->value >= level;
    text_format(s->message, sizeof s->message, "%.0f of %u inputs have no connection", s->value,
                f->config->channels);
}

static void check_overload(const feed_monitor *m, const feed_facts *f, double level, symptom *s)
{
    highest(m, f, METER_LATE, s);
    s->present = s->value >= level;
    text_format(s->message, sizeof s->message, "%.0f %% of the repair comes too late%s", s->value,
                s->present ? "; lower iterations, pin a longer delay, or free the CPU" : "");
}

static void check_limiting(const feed_monitor *m, const feed_facts *f, double level, symptom *s)
{
    highest(m, f, METER_REDUCTION, s);
    s->channel = 0;
    s->present = s->value >= level;
    const double gain = fmax(floor(2 * (tuning_get(f->live, UNCLIP_GAIN) - s->value)) / 2,
                             unclip_settings_info(&f->live->settings, UNCLIP_GAIN).minimum);
    text_format(s->message, sizeof s->message,
                s->present ? "the limiter cuts %.1f dB; set gain to %.1f dB" : "the limiter cuts %.1f dB",
                s->value, gain);
}

static symptom symptom_of(const feed_monitor *m, const feed_facts *f, alarm_kind kind)
{
    static void (*const checks[FEED_ALARM_COUNT])(const feed_monitor *, const feed_facts *, double,
                                                  symptom *) = {[ALARM_CLIPPING] = check_clipping,
                                                                [ALARM_SILENCE] = check_silence,
                                                                [ALARM_UNCONNECTED] = check_connections,
                                                                [ALARM_OVERLOAD] = check_overload,
                                                                [ALARM_LIMITING] = check_limiting};
    symptom s = {0};
    if (checks[kind]) {
        checks[kind](m, f, f->config->alarms[kind].level, &s);
    }
    return s;
}

static bool has_moved(float a, float b)
{
    return fabs(decibels(a) - decibels(b)) >= NOTABLE_LEVEL_CHANGE_DB;
}

static void log_finding(const feed_facts *f, uint32_t channel, const unclip_detection *found)
{
    const char *name = f->config->name;
    const char *kind = unclip_kind_name(found->kind);
    const double upper = decibels(found->upper);
    const double lower = decibels(found->lower);
    if (found->kind == UNCLIP_KIND_NONE) {
        log_info(name, "channel %u: no clipping is detected any more", channel + 1);
    } else if (found->upper == 0 || found->lower == 0) {
        log_info(name, "channel %u: detected %s clipping at %.1f dBFS, on %s peaks only", channel + 1, kind,
                 fmax(upper, lower), upper > lower ? "positive" : "negative");
    } else if (fabs(upper - lower) >= 0.1) {
        log_info(name, "channel %u: detected %s clipping at %.1f dBFS, and %.1f dBFS on negative peaks",
                 channel + 1, kind, upper, lower);
    } else {
        log_info(name, "channel %u: detected %s clipping at %.1f dBFS", channel + 1, kind, upper);
    }
}

static void log_detection(feed_monitor *m, const feed_facts *f, double now)
{
    for (uint32_t c = 0; c < f->config->channels; c++) {
        const unclip_detection *found = &m->meters.channels[c].detection;
        const unclip_detection *told = &m->logged[c].detection;
        const bool is_news = found->kind != told->kind ||
                             (found->kind != UNCLIP_KIND_NONE &&
                              (has_moved(found->upper, told->upper) || has_moved(found->lower, told->lower)));
        if (now < m->logged[c].quiet_until ||
            (!is_news && found->threshold_missed == told->threshold_missed)) {
            continue;
        }
        if (is_news) {
            log_finding(f, c, found);
        }
        if (found->threshold_missed && !told->threshold_missed) {
            log_warning(
                f->config->name,
                "channel %u: no plateau is near the threshold of %g dBFS; check it, or set it to auto", c + 1,
                tuning_get(f->live, UNCLIP_THRESHOLD));
        }
        m->logged[c].detection = *found;
        m->logged[c].quiet_until = now + DETECTION_LOG_SECONDS;
    }
}

void feed_monitor_init(feed_monitor *m)
{
    meters_update(&m->meters, UNCLIP_MAX_CHANNELS, NULL, steady_seconds());
}

analyser *feed_monitor_attach(feed_monitor *m, analyser *a)
{
    analyser *before = m->analyser;
    m->analyser = a;
    meters_restart(&m->meters);
    return before;
}

bool feed_monitor_is_silent(const feed_monitor *m)
{
    return m->silent.raised;
}

void feed_monitor_tick(feed_monitor *m, station_monitor *shared, const feed_facts *facts, double now)
{
    measurement fresh = {0};
    if (m->analyser) {
        analyser_measure(m->analyser, &fresh, &m->meters.waveform);
    }
    meters_update(&m->meters, facts->config->channels, m->analyser ? &fresh : NULL, now);
    if (!facts->paused) {
        log_detection(m, facts, now);
        alarm_rule rule = facts->config->alarms[ALARM_SILENCE];
        rule.enabled = true;
        const symptom seen = symptom_of(m, facts, ALARM_SILENCE);
        alarm_update(&m->silent, &rule, true, &seen, now);
        m->meters.heard_at = seen.present ? m->meters.heard_at : unix_seconds();
    }
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        alarm_state *alarm = &m->alarms[kind];
        if (facts->live->armed && facts->paused) {
            alarm->turning = false;
            continue;
        }
        const symptom seen = symptom_of(m, facts, kind);
        if (!alarm_update(alarm, &facts->config->alarms[kind], facts->live->armed, &seen, now)) {
            continue;
        }
        alarm_events_add(&shared->events, facts->config->name, kind, alarm);
        if (kind == ALARM_CLIPPING && alarm->raised && m->analyser) {
            analyser_save(m->analyser);
        }
    }
}

void feed_monitor_close(feed_monitor *m, station_monitor *shared, const feed_config *c, alarm_reason reason)
{
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        if (alarm_close(&m->alarms[kind], reason)) {
            alarm_events_add(&shared->events, c->name, kind, &m->alarms[kind]);
        }
    }
}

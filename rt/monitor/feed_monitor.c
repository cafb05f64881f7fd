#include "monitor/feed_monitor.h"

/* An annoying episode that raises no alarm, such as one shout, is saved at its first pause of this length. */
#define CAPTURE_PAUSE_SECONDS 1
/* Streams come in bursts. After a longer gap the time is unknown, however patient `source-lost` is. */
#define LONGEST_GAP_SECONDS 2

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

static bool is_about_clipping(alarm_kind kind)
{
    return kind == ALARM_CLIPPING || kind == ALARM_DISTORTION;
}

/* The history has episodes in place of the alarms about clipping. */
static void tell(feed_monitor *m, station_monitor *shared, const recorder *r, alarm_kind kind, bool changed)
{
    if (changed) {
        alarm_events_add(&shared->events, r->feed, kind, &m->alarms[kind]);
    }
    if (!is_about_clipping(kind)) {
        record_alarm(r, kind, &m->alarms[kind], changed, kind == ALARM_SILENCE ? m->silence_capture : NULL);
    }
}

/* What explains a silence is the audio at its start, which is long gone when the alarm rises. */
static void follow_silence(feed_monitor *m, const feed_config *c, const symptom *seen, bool changed,
                           double now)
{
    const bool was_silent = m->silent.raised || m->silent.turning;
    alarm_rule rule = c->alarms[ALARM_SILENCE];
    rule.enabled = true;
    alarm_update(&m->silent, ALARM_SILENCE, &rule, true, seen, now);
    if (seen->present && !seen->undecided && !was_silent) {
        capture_mark(analyser_capture(m->analyser), CAPTURE_SILENCE, seen->age);
    } else if (was_silent && !m->silent.raised && !m->silent.turning) {
        capture_unmark(analyser_capture(m->analyser), CAPTURE_SILENCE);
    }
    if (changed && m->alarms[ALARM_SILENCE].raised) {
        m->silence_capture[0] = 0;
        capture_keep(analyser_capture(m->analyser), CAPTURE_SILENCE, m->silence_capture);
    }
    m->meters.heard_at = seen->present || seen->undecided ? m->meters.heard_at : m->meters.measured_at;
}

/* Raises an alarm once more, if it has been up since before this tick. */
static void announce_worse(station_monitor *shared, const recorder *r, alarm_kind kind,
                           const alarm_state *alarm, double severity)
{
    alarm_state again = *alarm;
    again.reason = ALARM_WORSE;
    if (kind == ALARM_CLIPPING) {
        text_format(again.latest.message, sizeof again.latest.message, "worse, now %s: %s",
                    severity_grade(severity), alarm->latest.message);
    } else {
        text_format(again.latest.message, sizeof again.latest.message, "worse, now %s",
                    alarm->latest.message);
    }
    alarm_events_add(&shared->events, r->feed, kind, &again);
}

static void follow_clipping(feed_monitor *m, station_monitor *shared, const recorder *r,
                            const feed_facts *facts, const bool *changed)
{
    bool has_risen = false;
    bool was_up = false;
    bool is_alarming = false;
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        const bool up = is_about_clipping(kind) && m->alarms[kind].raised;
        has_risen |= up && changed[kind];
        was_up |= up && !changed[kind];
        is_alarming |= up && !m->alarms[kind].turning;
    }
    const episode_news news =
        episodes_update(&m->episodes, &m->meters, facts->config->channels, was_up, r->unix_time);
    episode *e = &m->episodes.current;
    if (news.ending) {
        record_episode(r, &news.ended, news.ending);
    }
    for (alarm_kind kind = 0; news.is_worse && kind < FEED_ALARM_COUNT; kind++) {
        const alarm_state *alarm = &m->alarms[kind];
        if (is_about_clipping(kind) && alarm->raised && !alarm->turning && !changed[kind]) {
            announce_worse(shared, r, kind, alarm, e->worst.severity);
            has_risen = true;
        }
    }
    if (!m->episodes.lasts) {
        return;
    }
    e->alarmed |= is_alarming;
    const double pause = r->unix_time - e->until;
    const bool is_unsaved_shout = !e->alarmed && !e->capture[0] && facts->live->armed &&
                                  e->worst.severity >= SEVERITY_ANNOYING && pause >= CAPTURE_PAUSE_SECONDS;
    /* Two alarms that rise together share one capture. */
    const bool is_saved = e->capture[0] && r->unix_time < m->captured_at + shared->capture_after;
    if ((has_risen || is_unsaved_shout) && !is_saved) {
        capture_mark(analyser_capture(m->analyser), CAPTURE_CLIPPING, has_risen ? 0 : pause);
        capture_keep(analyser_capture(m->analyser), CAPTURE_CLIPPING, e->capture);
        m->captured_at = r->unix_time;
    }
    if (news.began || has_risen || r->beat) {
        record_episode(r, e, NULL);
    }
}

void feed_monitor_tick(feed_monitor *m, station_monitor *shared, const feed_facts *facts, double now)
{
    const feed_config *c = facts->config;
    measurement fresh;
    if (m->analyser) {
        analyser_measure(m->analyser, c, &fresh, &m->meters.waveform);
    }
    meters_update(&m->meters, c->channels, m->analyser ? &fresh : NULL, now);
    for (uint32_t channel = 0; !facts->paused && channel < c->channels; channel++) {
        detection_log_update(&m->logged[channel], facts, channel, &m->meters.channels[channel], now);
    }

    const recorder r = station_monitor_recorder(shared, c->name, now);
    bool changed[FEED_ALARM_COUNT];
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        symptom seen = symptom_of(kind, &m->meters, facts, m->analyser);
        seen.undecided |= facts->paused;
        changed[kind] =
            alarm_update(&m->alarms[kind], kind, &c->alarms[kind], facts->live->armed, &seen, now);
        if (kind == ALARM_SILENCE) {
            follow_silence(m, c, &seen, changed[kind], now);
        }
        tell(m, shared, &r, kind, changed[kind]);
    }
    follow_clipping(m, shared, &r, facts, changed);

    const bool watched = m->analyser && !facts->paused && !facts->source_lost &&
                         r.unix_time - m->meters.measured_at < LONGEST_GAP_SECONDS;
    record_watched(&r, &m->watched, watched);
    record_minute(&r, &m->minute, watched ? &m->meters : NULL, c->channels);
    record_disarmed(&r, &m->disarmed, !facts->live->armed, "cleared");
}

void feed_monitor_close(feed_monitor *m, station_monitor *shared, const feed_config *c, alarm_reason reason)
{
    const double now = steady_seconds();
    const recorder r = station_monitor_recorder(shared, c->name, now);
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        tell(m, shared, &r, kind, alarm_close(&m->alarms[kind], reason, now));
    }
    if (m->episodes.lasts) {
        const bool is_over = r.unix_time - m->episodes.current.until >= CAPTURE_PAUSE_SECONDS;
        record_episode(&r, &m->episodes.current, is_over ? "cleared" : alarm_reason_name(reason));
        m->episodes.lasts = false;
    }
    record_watched(&r, &m->watched, false);
    record_minute(&r, &m->minute, NULL, 0);
    record_disarmed(&r, &m->disarmed, false, alarm_reason_name(reason));
}

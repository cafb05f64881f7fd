#include "monitor/station_monitor.h"

#include "common/log.h"

/* Without a file, the page still has some days of a few feeds. */
#define MEMORY_QUOTA_MB 10

recorder station_monitor_recorder(const station_monitor *m, const char *feed, double now)
{
    return (recorder){m->history, feed, unix_time_at(now), m->beat};
}

static void follow_history(station_monitor *m, const config *c, double now)
{
    history_commit(m->history, c->history_path[0] ? c->history_quota_mb : MEMORY_QUOTA_MB);
    const char *path = c->history_path[0] ? c->history_path : HISTORY_IN_MEMORY;
    const bool is_new = strcmp(path, m->history_path) != 0;
    m->beat = is_new || now >= m->next_beat_at;
    m->next_beat_at = m->beat ? now + HISTORY_BEAT_SECONDS : m->next_beat_at;
    failure why;
    if (is_new || (!m->history && m->beat)) {
        history_stop(m->history);
        text_format(m->history_path, sizeof m->history_path, "%s", path);
        m->history = history_start(path, unix_time_at(now - 1.0 / TICKS_PER_SECOND), &why);
        if (!m->history) {
            log_warning(NULL, "cannot start the history: %s", why.text);
            m->history_trouble = why;
        }
    }
    if (m->history) {
        m->history_trouble = history_trouble(m->history);
    }
}

static void tell(station_monitor *m, const recorder *r, bool changed)
{
    if (changed) {
        alarm_events_add(&m->events, NULL, ALARM_JACK_LOST, &m->jack_lost);
    }
    record_alarm(r, ALARM_JACK_LOST, &m->jack_lost, changed, NULL);
}

void station_monitor_tick(station_monitor *m, const config *c, const char *jack_trouble, double now)
{
    follow_history(m, c, now);
    m->capture_after = c->capture_after;
    const recorder r = station_monitor_recorder(m, "", now);
    symptom lost = {.present = jack_trouble, .value = jack_trouble != NULL};
    text_format(lost.message, sizeof lost.message, "%s",
                jack_trouble ? jack_trouble : "the JACK server runs");
    tell(m, &r, alarm_update(&m->jack_lost, ALARM_JACK_LOST, &c->jack_lost, true, &lost, now));
    record_watched(&r, &m->watched, true);
    alarm_commands_tick(&m->commands, c, &m->events, now);
}

void station_monitor_close(station_monitor *m, const config *c)
{
    const double now = steady_seconds();
    const recorder r = station_monitor_recorder(m, "", now);
    tell(m, &r, alarm_close(&m->jack_lost, ALARM_EXIT, now));
    record_watched(&r, &m->watched, false);
    history_stop(m->history);
    m->history = NULL;
    alarm_commands_stop(&m->commands, c, &m->events);
    capture_wait_for_writers();
    history_wait_for_writers();
}

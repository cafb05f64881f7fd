#include "monitor/alarm.h"

#include "base/clock.h"
#include "common/log.h"

const char *alarm_name(alarm_kind kind)
{
    static const char *const names[] = {"clipping", "silence",      "unconnected", "overload",
                                        "limiting", "dead-channel", "phase",       "peak",
                                        "output",   "source-lost",  "distortion"};
    return kind == ALARM_JACK_LOST ? "jack-lost" : names[kind];
}

bool alarm_close(alarm_state *alarm, alarm_reason reason)
{
    static const char *const words[] = {[ALARM_DISARMED] = "disarmed",
                                        [ALARM_TURNED_OFF] = "turned off",
                                        [ALARM_REMOVED] = "the feed was removed",
                                        [ALARM_EXIT] = "the daemon stops"};
    const bool was_raised = alarm->raised;
    alarm->raised = alarm->turning = false;
    alarm->reason = reason;
    text_format(alarm->latest.message, sizeof alarm->latest.message, "%s", words[reason]);
    return was_raised;
}

bool alarm_update(alarm_state *alarm, const alarm_rule *rule, bool armed, const symptom *seen, double now)
{
    if (!armed || !rule->enabled) {
        return alarm_close(alarm, armed ? ALARM_TURNED_OFF : ALARM_DISARMED);
    }
    const bool present = seen->present;
    if (present || !alarm->raised) {
        alarm->latest = *seen;
    }
    if (!alarm->turning) {
        alarm->turning_since = now;
    }
    alarm->turning = present != alarm->raised;
    const double needed = present ? rule->raise_seconds : rule->clear_seconds;
    if (!alarm->turning || now - alarm->turning_since < needed) {
        return false;
    }
    alarm->raised = present;
    alarm->raises += present;
    alarm->onset = unix_seconds() - (now - alarm->turning_since);
    alarm->worst = seen->value;
    alarm->turning = false;
    alarm->latest = *seen;
    alarm->reason = ALARM_CAUSE;
    return true;
}

void alarm_events_add(alarm_events *events, const char *feed, alarm_kind kind, const alarm_state *alarm)
{
    alarm_event *event = &events->kept[events->count++ % KEPT_EVENTS];
    *event = (alarm_event){.unix_time = unix_seconds(),
                           .kind = kind,
                           .raised = alarm->raised,
                           .reason = alarm->reason,
                           .symptom = alarm->latest};
    text_format(event->feed, sizeof event->feed, "%s", feed ? feed : "");
    log_alarm(feed, alarm_name(kind), alarm->raised, alarm->latest.message);
}

const alarm_event *alarm_events_next(const alarm_events *events, uint64_t *seen)
{
    if (events->count - *seen > KEPT_EVENTS) {
        *seen = events->count - KEPT_EVENTS;
    }
    return *seen < events->count ? &events->kept[(*seen)++ % KEPT_EVENTS] : NULL;
}

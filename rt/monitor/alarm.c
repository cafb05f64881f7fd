#include "monitor/alarm.h"

#include "base/clock.h"
#include "common/log.h"

const char *alarm_name(alarm_kind kind)
{
    static const char *const names[] = {
        [ALARM_CLIPPING] = "clipping", [ALARM_SILENCE] = "silence",   [ALARM_UNCONNECTED] = "unconnected",
        [ALARM_OVERLOAD] = "overload", [ALARM_LIMITING] = "limiting", [ALARM_JACK_LOST] = "jack-lost"};
    return names[kind];
}

bool alarm_update(alarm_state *alarm, const alarm_rule *rule, bool armed, const symptom *seen, double now)
{
    const bool active = armed && rule->enabled;
    const bool present = active && seen->present;
    if (present || !alarm->raised) {
        alarm->latest = *seen;
    }
    if (!alarm->turning) {
        alarm->turning_since = now;
    }
    alarm->turning = present != alarm->raised;
    const double needed = present ? rule->raise_seconds : rule->clear_seconds;
    if (!alarm->turning || (active && now - alarm->turning_since < needed)) {
        return false;
    }
    alarm->raised = present;
    alarm->turning = false;
    alarm->latest = *seen;
    if (!active) {
        text_format(alarm->latest.message, sizeof alarm->latest.message, "%s",
                    armed ? "turned off" : "disarmed");
    }
    return true;
}

void alarm_events_add(alarm_events *events, const char *feed, alarm_kind kind, const alarm_state *alarm)
{
    alarm_event *event = &events->kept[events->count++ % KEPT_EVENTS];
    *event = (alarm_event){
        .unix_time = unix_seconds(), .kind = kind, .raised = alarm->raised, .symptom = alarm->latest};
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

#include "monitor/alarm.h"

#include "common/log.h"

static const struct {
    const char *name, *unit;
    bool lower_is_worse;
} kinds[] = {[ALARM_CLIPPING] = {"clipping", "%", false},
             [ALARM_SILENCE] = {"silence", "dBFS", true},
             [ALARM_UNCONNECTED] = {"unconnected", "", false},
             [ALARM_OVERLOAD] = {"overload", "%", false},
             [ALARM_LIMITING] = {"limiting", "dB", false},
             [ALARM_DEAD_CHANNEL] = {"dead-channel", "dBFS", true},
             [ALARM_PHASE] = {"phase", "", true},
             [ALARM_PEAK] = {"peak", "dBTP", false},
             [ALARM_OUTPUT] = {"output", "", false},
             [ALARM_SOURCE_LOST] = {"source-lost", "", false},
             [ALARM_DISTORTION] = {"distortion", "", false},
             [ALARM_JACK_LOST] = {"jack-lost", "", false}};

static const struct {
    const char *name, *message;
} reasons[] = {[ALARM_CAUSE] = {"", ""},
               [ALARM_WORSE] = {"worse", ""},
               [ALARM_DISARMED] = {"disarmed", "disarmed"},
               [ALARM_TURNED_OFF] = {"turned-off", "turned off"},
               [ALARM_REMOVED] = {"removed", "the feed was removed"},
               [ALARM_EXIT] = {"exit", "the daemon exits"}};

const char *alarm_name(alarm_kind kind)
{
    return kinds[kind].name;
}

const char *alarm_unit(alarm_kind kind)
{
    return kinds[kind].unit;
}

const char *alarm_reason_name(alarm_reason reason)
{
    return reasons[reason].name;
}

bool alarm_close(alarm_state *alarm, alarm_reason reason, double now)
{
    const bool was_raised = alarm->raised;
    if (was_raised) {
        alarm->end = alarm->turning ? alarm->end : unix_time_at(now);
        alarm->reason = reason;
        text_format(alarm->latest.message, sizeof alarm->latest.message, "%s", reasons[reason].message);
    }
    alarm->raised = alarm->turning = false;
    return was_raised;
}

bool alarm_update(alarm_state *alarm, alarm_kind kind, const alarm_rule *rule, bool armed,
                  const symptom *seen, double now)
{
    const double elapsed = now - alarm->updated_at;
    alarm->updated_at = now;
    if (!armed || !rule->enabled || isnan(rule->level)) {
        return alarm_close(alarm, armed ? ALARM_TURNED_OFF : ALARM_DISARMED, now);
    }
    if (seen->undecided) {
        return false;
    }
    const bool starts_turning = !alarm->turning && seen->present != alarm->raised;
    if (starts_turning) {
        *(seen->present ? &alarm->onset : &alarm->end) =
            fmax(unix_time_at(now) - seen->age, seen->present ? 0 : alarm->onset);
    }
    const bool is_worse =
        kinds[kind].lower_is_worse ? seen->value < alarm->worst : seen->value > alarm->worst;
    if (seen->present && (starts_turning || is_worse)) {
        alarm->worst = seen->value;
        alarm->at_worst = *seen;
    }
    alarm->turned_seconds = starts_turning ? 0 : alarm->turned_seconds + elapsed;
    alarm->turning = seen->present != alarm->raised;
    const bool turns = alarm->turning &&
                       alarm->turned_seconds >= (seen->present ? rule->raise_seconds : rule->clear_seconds);
    if (turns) {
        alarm->raised = seen->present;
        alarm->raises += seen->present;
        alarm->turning = false;
        alarm->reason = ALARM_CAUSE;
    }
    if (seen->present || !alarm->raised) {
        alarm->latest = *seen;
    }
    return turns;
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

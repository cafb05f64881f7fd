/* An alarm's timing, and the list of recent edges from which log, OSC, commands and page are fed. */
#ifndef UNCLIP_ALARM_H
#define UNCLIP_ALARM_H

#include "base/clock.h"
#include "config/config.h"

enum {
    ALARM_MESSAGE_SIZE = 200,
    KEPT_EVENTS = 1024
};

/* What the meters say about an alarm's cause at one moment. */
typedef struct {
    bool present;
    bool undecided;   /* nothing can be told just now, so the alarm's time stands still */
    double age;       /* if it has just come or gone, how many seconds ago that really was */
    double value;     /* in the unit of the rule's level */
    uint32_t channel; /* from 1, or 0 for the whole feed */
    char message[ALARM_MESSAGE_SIZE];
} symptom;

/* Why an alarm was last announced. */
typedef enum {
    ALARM_CAUSE, /* its cause came or went */
    ALARM_WORSE, /* raised once more */
    ALARM_DISARMED,
    ALARM_TURNED_OFF,
    ALARM_REMOVED,
    ALARM_EXIT
} alarm_reason;

/* Starts zeroed. */
typedef struct {
    bool raised, turning;
    alarm_reason reason;
    double turned_seconds, updated_at;
    double onset, end; /* Unix times at which its cause came, and went */
    double worst;      /* the value of `at_worst` */
    symptom at_worst;  /* since the onset */
    uint64_t raises;
    symptom latest; /* while raised, the last one that was present */
} alarm_state;

typedef struct {
    double unix_time;
    char feed[NAME_SIZE]; /* empty for the daemon's own alarm */
    alarm_kind kind;
    bool raised;
    alarm_reason reason;
    symptom symptom;
} alarm_event;

/* Starts zeroed. Readers keep their own count of the events that they have seen. */
typedef struct {
    alarm_event kept[KEPT_EVENTS];
    uint64_t count;
} alarm_events;

/* For a time from steady_seconds(). */
static inline double unix_time_at(double now)
{
    return now + (unix_seconds() - steady_seconds());
}

const char *alarm_name(alarm_kind kind);
/* That of its level and value. */
const char *alarm_unit(alarm_kind kind);
/* One word; empty for ALARM_CAUSE. */
const char *alarm_reason_name(alarm_reason reason);

/* An alarm turns once its symptom has been present, or absent, for the rule's time without a break.
 * One that is disabled, has no level or is not armed clears at once. True at an edge. */
bool alarm_update(alarm_state *alarm, alarm_kind kind, const alarm_rule *rule, bool armed,
                  const symptom *seen, double now);
/* Clears it at once. True if it was raised. */
bool alarm_close(alarm_state *alarm, alarm_reason reason, double now);

/* Logs the edge, and keeps it. `feed` may be NULL. */
void alarm_events_add(alarm_events *events, const char *feed, alarm_kind kind, const alarm_state *alarm);
/* The event after the `*seen` first, or NULL. It skips any that are no longer kept. */
const alarm_event *alarm_events_next(const alarm_events *events, uint64_t *seen);

#endif

/* Runs the configured command at each alarm edge, without ever waiting for it. */
#ifndef UNCLIP_ALARM_COMMANDS_H
#define UNCLIP_ALARM_COMMANDS_H

#include "monitor/alarm.h"

#include <sys/types.h>

#define MOST_RUNNING_COMMANDS 192

/* Starts zeroed. */
typedef struct {
    struct {
        pid_t pid; /* also its process group */
        double deadline;
        bool killed;
    } running[MOST_RUNNING_COMMANDS];
    size_t count;
    uint64_t events_seen, failures;
} alarm_commands;

/* Starts commands for new events, collects those that ended, and kills those that are overdue. */
void alarm_commands_tick(alarm_commands *commands, const config *c, const alarm_events *events, double now);
/* Gives running commands a second, and kills the rest. */
void alarm_commands_stop(alarm_commands *commands);

#endif

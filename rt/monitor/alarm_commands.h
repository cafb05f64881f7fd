/* Runs the configured command whenever an alarm is raised or cleared, without ever waiting for it. The
 * commands of one alarm run one after the other. */
#ifndef UNCLIP_ALARM_COMMANDS_H
#define UNCLIP_ALARM_COMMANDS_H

#include "monitor/alarm.h"

#include <sys/types.h>

enum {
    MOST_RUNNING_COMMANDS = 192,
    COMMAND_OUTPUT_SIZE = 512
};

typedef struct {
    pid_t pid; /* also its process group; 0 once it has ended */
    char feed[NAME_SIZE];
    alarm_kind kind;
    double deadline;
    bool killed;
    int pipe; /* its output and its children's, or -1 after the end of that */
    char output[COMMAND_OUTPUT_SIZE];
    uint64_t output_size; /* with what was dropped */
} running_command;

/* Starts zeroed. */
typedef struct {
    running_command running[MOST_RUNNING_COMMANDS];
    size_t count;
    uint64_t events_done;       /* all events before this one have had their command */
    uint64_t done[KEPT_EVENTS]; /* and so have these later ones: the count after each, in its place */
    uint64_t failures;
} alarm_commands;

/* Starts commands for new events, collects those that ended, and kills those that are overdue. */
void alarm_commands_tick(alarm_commands *commands, const config *c, const alarm_events *events, double now);
/* Runs those that are left, for a few seconds at most. */
void alarm_commands_stop(alarm_commands *commands, const config *c, const alarm_events *events);

#endif

/* What the feeds' monitors share, and the daemon's own alarm. It belongs to the main thread. */
#ifndef UNCLIP_STATION_MONITOR_H
#define UNCLIP_STATION_MONITOR_H

#include "monitor/alarm_commands.h"
#include "monitor/recorder.h"

/* Starts zeroed. */
typedef struct {
    alarm_state jack_lost;
    alarm_events events;
    alarm_commands commands;
    /* For history_read(). Without `history = FILE` it names a database in memory. */
    char history_path[PATH_SIZE];
    failure history_trouble; /* empty while it can be written */

    history_writer *history;
    history_span watched;
    bool beat;
    double next_beat_at, capture_after;
} station_monitor;

/* Once a tick, before the feeds' ticks. `jack_trouble` says why a server that is needed runs no cycles, or is
 * NULL. It follows changes of the configuration, and never waits. */
void station_monitor_tick(station_monitor *m, const config *c, const char *jack_trouble, double now);

recorder station_monitor_recorder(const station_monitor *m, const char *feed, double now);

/* At exit, after feed_monitor_close(): gives commands, captures and history a few seconds to finish. */
void station_monitor_close(station_monitor *m, const config *c);

#endif

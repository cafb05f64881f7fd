/* One feed's meters, alarms, detection log, captures and history. It belongs to the main thread, and outlives
 * the feed's pipelines. */
#ifndef UNCLIP_FEED_MONITOR_H
#define UNCLIP_FEED_MONITOR_H

#include "monitor/detection_log.h"
#include "monitor/station_monitor.h"

typedef struct {
    meters meters;
    alarm_state alarms[FEED_ALARM_COUNT];

    analyser *analyser;
    alarm_state silent;
    detection_log logged[UNCLIP_MAX_CHANNELS];
    episodes episodes;
    char silence_capture[CAPTURE_STEM_SIZE];
    double captured_at; /* the Unix time of the last capture of clipping */
    history_span watched, disarmed;
    minute_sums minute;
} feed_monitor;

/* `m` is zeroed. This takes nothing that must be given back. */
void feed_monitor_init(feed_monitor *m);

/* Switches to the analyser of a new pipeline, or to none. Returns the one before, for analyser_stop(). */
analyser *feed_monitor_attach(feed_monitor *m, analyser *a);

/* The silence alarm's state as it would be if it were on and armed. */
bool feed_monitor_is_silent(const feed_monitor *m);

/* Once a tick. */
void feed_monitor_tick(feed_monitor *m, station_monitor *shared, const feed_facts *facts, double now);

/* Ends the feed's alarms and events, with ALARM_REMOVED or ALARM_EXIT. */
void feed_monitor_close(feed_monitor *m, station_monitor *shared, const feed_config *c, alarm_reason reason);

#endif

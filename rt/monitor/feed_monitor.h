/* One feed's meters, alarms, detection log and captures. It belongs to the main thread, and outlives the
 * feed's pipelines. */
#ifndef UNCLIP_FEED_MONITOR_H
#define UNCLIP_FEED_MONITOR_H

#include "monitor/meters.h"
#include "monitor/station_monitor.h"

/* What only the station knows about a feed. */
typedef struct {
    const feed_config *config;
    const tuning *live;
    bool paused; /* a JACK feed while no cycles come: its alarms stay as they are */
    uint32_t unconnected_inputs;
    uint32_t unfed_outputs;   /* destinations that are left without a source */
    const char *unfed_output; /* the first of them, or NULL */
    const char *source_lost;  /* why a stream delivers no audio, or NULL if it does */
} feed_facts;

typedef struct {
    meters meters;
    alarm_state alarms[FEED_ALARM_COUNT];

    analyser *analyser;
    alarm_state silent;
    struct {
        unclip_detection detection;
        double quiet_until;
    } logged[UNCLIP_MAX_CHANNELS];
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

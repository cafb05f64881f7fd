/* One feed. It outlives its pipeline, which goes with the JACK server. */
#ifndef UNCLIP_FEED_H
#define UNCLIP_FEED_H

#include "backend/routing.h"
#include "config/tuning_text.h"
#include "monitor/feed_monitor.h"
#include "station/stream_feed.h"

/* What a feed has while it runs. It has ports or a stream. */
typedef struct {
    pipeline *pipeline;
    analyser *analyser;
    feed_ports *ports;
    stream_feed *stream;
    uint32_t rate_hz;
} feed_run;

typedef struct {
    /* The main loop changes these */
    tuning live;
    char unlogged[CONTROL_COUNT][NAME_SIZE]; /* the sender of each change that the log has yet to show */
    atomic_bool taken_out, on_backup;
    union {
        feed_monitor monitor;
        struct {
            meters meters;
            alarm_state alarms[FEED_ALARM_COUNT];
        };
    };

    /* The supervisor changes these, inside the gate */
    const feed_config *config;
    feed_run run;
    uint32_t delay; /* in frames */
    routing_facts wiring;

    /* The supervisor's own */
    routing routing;
    bool routed_out, in_loop;
    failure complaint; /* so that a retry does not repeat it */
} feed;

static inline bool feed_running(const feed *f)
{
    return f->run.pipeline != NULL;
}

#endif

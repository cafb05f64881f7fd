/* One feed, as the main thread knows it. It outlives its pipeline, which goes with the JACK server. */
#ifndef UNCLIP_FEED_H
#define UNCLIP_FEED_H

#include "backend/routing.h"
#include "config/tuning_text.h"
#include "monitor/feed_monitor.h"

typedef struct {
    const feed_config *config;
    tuning live;
    char unlogged[CONTROL_COUNT][NAME_SIZE]; /* the sender of each change that the log has yet to show */

    union {
        feed_monitor monitor;
        struct {
            meters meters;
            alarm_state alarms[FEED_ALARM_COUNT];
        };
    };

    routing routing;
    /* While it runs */
    pipeline *pipeline;
    lane *lane;
    uint32_t delay; /* in frames */
} feed;

static inline bool feed_running(const feed *f)
{
    return f->pipeline != NULL;
}

#endif

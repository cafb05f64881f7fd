/* One feed, as the main thread knows it. It outlives its pipeline, which goes with the JACK server. */
#ifndef UNCLIP_FEED_H
#define UNCLIP_FEED_H

#include "backend/routing.h"
#include "config/tuning_text.h"
#include "monitor/alarm.h"
#include "monitor/meters.h"

typedef struct {
    const feed_config *config;
    tuning live;
    tuning announced;                        /* as subscribers know it */
    double threshold_told_at;                /* when a controller was last sent a threshold */
    char unlogged[CONTROL_COUNT][NAME_SIZE]; /* the sender of each change that the log has yet to show */

    meters meters;
    alarm_state alarms[FEED_ALARM_COUNT];
    struct {
        unclip_detection detection;
        double quiet_until;
    } logged[UNCLIP_MAX_CHANNELS];

    routing routing;
    /* While it runs */
    pipeline *pipeline;
    analyser *analyser;
    lane *lane;
    uint32_t delay; /* in frames */
} feed;

static inline bool feed_running(const feed *f)
{
    return f->pipeline != NULL;
}

/* What the meters say about an alarm. */
symptom feed_symptom(const feed *f, alarm_kind kind);

/* Logs what the detector has found, when that changes. */
void feed_log_detection(feed *f, double now);

#endif

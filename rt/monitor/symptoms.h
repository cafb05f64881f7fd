/* What a feed's meters and facts say about each alarm's cause. */
#ifndef UNCLIP_SYMPTOMS_H
#define UNCLIP_SYMPTOMS_H

#include "monitor/alarm.h"
#include "monitor/meters.h"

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

/* `running` is whether the feed has a pipeline. */
symptom symptom_of(alarm_kind kind, const meters *m, const feed_facts *facts, bool running);

/* Such as "2.50 % of channel 1's samples are clipped (flat, at -12.0 dBFS)". `channel` counts from 1. */
void describe_clipping(char message[ALARM_MESSAGE_SIZE], double percent, uint32_t channel,
                       const unclip_detection *found);

#endif

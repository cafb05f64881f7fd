/* Logs what the detector finds in a feed's input, when that changes. */
#ifndef UNCLIP_DETECTION_LOG_H
#define UNCLIP_DETECTION_LOG_H

#include "monitor/symptoms.h"

/* One channel's. Starts zeroed. */
typedef struct {
    unclip_detection detection;
    uint64_t invalid_samples;
    double quiet_until, invalid_quiet_until;
} detection_log;

/* `channel` counts from 0. */
void detection_log_update(detection_log *told, const feed_facts *facts, uint32_t channel,
                          const channel_reading *reading, double now);

#endif

/* A feed's readings over the last second, its totals since the daemon started, and its last hour. */
#ifndef UNCLIP_METERS_H
#define UNCLIP_METERS_H

#include "monitor/analyser.h"

enum {
    TICKS_PER_SECOND = 10,
    KEPT_TICKS = 3 * TICKS_PER_SECOND,
    HISTORY_BUCKETS = 120,
    BUCKET_SECONDS = 30
};

typedef enum {
    METER_CLIPPED,
    METER_DAMAGED,
    METER_LEVEL,
    METER_LEVEL_NEGATIVE,
    METER_PEAK_IN,
    METER_PEAK_OUT,
    METER_TRUE_PEAK,
    METER_LIFT,
    METER_REDUCTION,
    METER_LOAD,
    METER_LATE,
    METER_MOMENTARY,
    METER_LOUDNESS,
    METER_SEVERITY,
    METER_CORRELATION,
    METER_CORNER,
    METER_COUNT
} meter;

/* One table names the meters for OSC, JSON and Prometheus. */
typedef struct {
    const char *osc, *json, *metric, *help;
    double metric_scale; /* Prometheus has ratios where people have percent */
    bool of_feed;        /* the same on all channels */
} meter_info;

extern const meter_info meter_table[METER_COUNT];

typedef struct {
    double value[METER_COUNT]; /* FLOOR_DB where there is no level */
    double swing_dbfs;         /* the input's peak without its offset */
    unclip_detection detection;
    channel_totals totals;
} channel_reading;

typedef struct {
    uint64_t samples, clipped_samples;
} history_bucket;

typedef struct {
    levels levels;
    channel_totals totals[UNCLIP_MAX_CHANNELS]; /* at its start */
} meter_tick;

/* Starts zeroed. */
typedef struct {
    channel_reading channels[UNCLIP_MAX_CHANNELS];
    waveform waveform;
    /* Unix times of the last audio, sound, damage of any kind, and clipping; or 0 */
    double measured_at, heard_at, damaged_at, clipped_at;
    silence_tracker quiet[QUIET_LEVEL_COUNT][UNCLIP_MAX_CHANNELS];
    history_bucket history[HISTORY_BUCKETS]; /* circular; see meters_history() */
    uint64_t newest_bucket;

    channel_totals counted[UNCLIP_MAX_CHANNELS]; /* of the present pipeline */
    meter_tick ticks[KEPT_TICKS];
    size_t tick; /* the one to be filled next */
} meters;

/* Once a tick. `fresh` is NULL while the feed does not run. */
void meters_update(meters *m, uint32_t channels, const measurement *fresh, double now);
/* The next measurement is from a new pipeline, which counts from 0. */
void meters_restart(meters *m);

/* The channel with the highest reading. */
uint32_t meters_highest(const meters *m, uint32_t channels, meter which);
/* `age` 0 is the bucket that is being filled. */
history_bucket meters_history(const meters *m, size_t age);

#endif

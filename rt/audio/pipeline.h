/* One feed's audio path, with its workers. It knows nothing of JACK.
 *
 *   in -+-> workers -> corrections -.
 *       '--------- delay ---------- + -> gain -> limiter -> out, cue, and taps for the meters */
#ifndef UNCLIP_PIPELINE_H
#define UNCLIP_PIPELINE_H

#include "audio/tuning.h"
#include "audio/worker.h"
#include "common/text.h"

#define LONGEST_PERIOD 8192

typedef struct pipeline pipeline;

typedef struct {
    const unclip_dictionary *dictionary;
    unclip_damage_spec damage;
    uint32_t rate_hz, channels;
    uint32_t pinned_delay; /* in frames, or 0 to follow the period */
    bool monitor_only, has_backup;
    budget *budget; /* that its workers share with others, or NULL */
    uint64_t first_position;
} pipeline_config;

typedef struct {
    const float *const *in;
    float *const *out; /* NULL for a monitor-only feed */
    float *const *cue; /* NULL without cue ports */
    uint32_t frames;
    uint32_t freewheel;         /* 0 in real time, or else a number that differs for each freewheel run */
    const float *const *backup; /* given `has_backup` */
    /* The pipeline that this one replaces has already played into this many of `out`. They stay as they are
     * until `taking_over`, and then fade to this pipeline's audio. */
    uint32_t shared_outputs;
    bool taking_over;
} pipeline_cycle;

typedef enum {
    TAP_IN, /* the main input, `delay` frames ahead of the others; all that a monitor-only feed has */
    TAP_OUT,
    TAP_DRY,    /* the input at the output's time and gain */
    TAP_REPAIR, /* likewise the repair alone */
    TAP_COUNT
} tap;

/* A hop of audio for the meters. Slots are dropped while the ring is full. */
typedef struct {
    uint32_t frames, channels, delay;
    float reduction_db;
    alignas(UNCLIP_ALIGNMENT) float samples[];
} tap_slot;

static inline float *tap_samples(tap_slot *slot, tap which, uint32_t channel)
{
    return slot->samples + ((size_t)which * slot->channels + channel) * slot->frames;
}

/* For the worker whose channels begin with `first`. */
unclip_repair_config pipeline_repair_config(const pipeline_config *config, uint32_t first);

/* The shortest delay in frames that leaves the workers their time. */
uint32_t pipeline_least_delay(const pipeline_config *config, uint32_t period);

/* Starts the workers. A pinned delay must be at least pipeline_least_delay() for some period. */
pipeline *pipeline_create(const pipeline_config *config, const tuning *initial, failure *why);
void pipeline_destroy(pipeline *p);

/* A priority of 0 is normal scheduling. */
void pipeline_set_priority(pipeline *p, int priority);
/* These say whether it was granted. */
bool pipeline_lock_memory(pipeline *p);
/* The program, with its solver and presets, and the C and maths libraries. */
bool pipeline_lock_code(void);

/* From one thread at a time, other than the callback's. */
void pipeline_tune(pipeline *p, const tuning *value);
ring *pipeline_taps(pipeline *p);

/* From any thread. The delay is in frames, and exact for cycles of that period. */
uint32_t pipeline_delay(const pipeline *p, uint32_t period);
channel_totals pipeline_totals(const pipeline *p, uint32_t channel);
unclip_detection pipeline_detection(const pipeline *p, uint32_t channel);
/* Fades the input to the backup, or back. */
void pipeline_use_backup(pipeline *p, bool on);
/* Whether its delay line is full, and whether it has faded in over the pipeline that it replaces. */
bool pipeline_is_primed(const pipeline *p, uint32_t period);
bool pipeline_has_taken_over(const pipeline *p);
/* True when the workers have dealt with every whole hop so far. */
bool pipeline_is_idle(const pipeline *p);

/* The callback. In freewheel it waits for the workers, and each run starts from a reset. */
UNCLIP_REALTIME void pipeline_process(pipeline *p, const pipeline_cycle *cycle);

#endif

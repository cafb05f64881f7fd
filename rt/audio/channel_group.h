/* The callback's dealings with one worker: it cuts the input into hops, and keeps the corrections that
 * come back by position, so that a change of delay can skip them or read them again. */
#ifndef UNCLIP_CHANNEL_GROUP_H
#define UNCLIP_CHANNEL_GROUP_H

#include "audio/worker.h"

typedef struct {
    uint64_t end;
    float cuts_db[UNCLIP_GROUP_CHANNELS];
} kept_hop;

typedef struct {
    worker *worker;
    uint32_t channels, hop;
    hop_slot *filling;          /* NULL while a hop is being dropped */
    _Atomic uint64_t submitted; /* the `end` of the last hop that was sent */
    kept_hop *kept_hops;        /* for each kept hop of corrections */
    float *kept;                /* `kept_count` hops, each with all channels */
    size_t kept_count;
    float cuts_db[UNCLIP_GROUP_CHANNELS]; /* to play with the corrections that were last asked for */
    uint64_t last_missed;                 /* so that a late hop counts once */
    uint64_t given_up_at;                 /* where a wait in freewheel timed out, plus 1 */
    _Atomic uint64_t late_hops;
} channel_group;

/* See arena.h. `reach` is the most frames that can lie between a hop's arrival and its last use. */
channel_group *channel_group_new(unclip_arena *arena, const unclip_repair_config *config, uint32_t reach);

/* Adds input from frame `from` of `in`, which is at `position` and stays inside one hop. A finished hop goes
 * to the worker. */
UNCLIP_REALTIME void channel_group_push(channel_group *group, const float *const *in, uint32_t from,
                                        uint64_t position, uint32_t frames, const unclip_settings *settings,
                                        double deadline);

/* The hop of corrections stamped `end`, channel after channel, or NULL if it is late. */
UNCLIP_REALTIME const float *channel_group_corrections(channel_group *group, uint64_t end);

/* Takes in what the worker has finished. */
UNCLIP_REALTIME void channel_group_collect(channel_group *group);

/* For freewheel only: waits until the worker has dealt with all that was sent up to `end`. */
void channel_group_wait(channel_group *group, uint64_t end);

#endif

/* The thread that repairs one channel or a pair. Hops reach it through one ring, and corrections return
 * through another, each stamped with its position, so the callback never has to wait for it. */
#ifndef UNCLIP_WORKER_H
#define UNCLIP_WORKER_H

#include "audio/ring.h"
#include "stream/repair.h"

typedef struct worker worker;

/* A slot of either ring. A hop that does not follow the one before it starts a new stream. */
typedef struct {
    uint64_t end;             /* the input's position after this hop */
    double deadline;          /* steady time at which the callback needs the answer; infinite in freewheel */
    unclip_settings settings; /* to solve it with */
    alignas(UNCLIP_ALIGNMENT) float samples[]; /* a hop for each channel */
} hop_slot;

typedef struct {
    uint64_t clipped_samples[UNCLIP_GROUP_CHANNELS], damaged_samples[UNCLIP_GROUP_CHANNELS];
    unclip_detection detection[UNCLIP_GROUP_CHANNELS];
    uint64_t shortened_hops;
    double busy_seconds; /* processor time */
    uint64_t finished;   /* the `end` of the last hop that it has dealt with */
} worker_report;

/* See arena.h. `backlog` is how many hops may wait. */
worker *worker_new(unclip_arena *arena, const unclip_repair_config *config, size_t backlog);

/* Returns 0 or an errno value. */
int worker_start(worker *w);
/* Asks for real-time scheduling, and says whether the thread has it now. */
bool worker_raise_priority(worker *w, int priority);
/* Does nothing for a worker that never started. */
void worker_stop(worker *w);

/* From any thread. */
worker_report worker_read(const worker *w);

/* The callback's side */

/* NULL if the worker is so far behind that no slot is free. */
UNCLIP_REALTIME hop_slot *worker_claim(worker *w);
UNCLIP_REALTIME void worker_submit(worker *w);
UNCLIP_REALTIME ring *worker_results(worker *w);
/* Corrections whose `end` is at most this are of no more use. */
UNCLIP_REALTIME void worker_set_stale(worker *w, uint64_t end);
/* For freewheel only: unless the hop at `end` is finished, sleeps until some hop is, or for 10 ms. */
void worker_await(worker *w, uint64_t end);

#endif

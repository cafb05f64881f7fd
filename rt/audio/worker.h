/* The thread that repairs one channel or a pair, or that only watches any number. Hops reach it through one
 * ring, and corrections return through another, each stamped with its position, so the callback never has to
 * wait for it. */
#ifndef UNCLIP_WORKER_H
#define UNCLIP_WORKER_H

#include "audio/budget.h"
#include "audio/ring.h"
#include "stream/repair.h"

typedef struct worker worker;

/* A slot of either ring. A hop that does not follow the one before it starts a new stream. */
typedef struct {
    uint64_t end;             /* the input's position after this hop */
    double deadline;          /* steady time at which the callback needs the answer; infinite in freewheel */
    unclip_settings settings; /* to solve it with */
    float cuts_db[UNCLIP_GROUP_CHANNELS];      /* with corrections: the fit's cut in level */
    alignas(UNCLIP_ALIGNMENT) float samples[]; /* a hop for each channel */
} hop_slot;

/* A worker's channels share the last four. */
typedef struct {
    uint64_t samples, clipped_samples, damaged_samples;
    uint64_t examined_samples; /* those that the worker has got to */
    uint64_t invalid_samples;  /* NaN or infinite */
    uint64_t hops, late_hops, shortened_hops;
    double busy_seconds; /* processor time */
} channel_totals;

/* See arena.h. `backlog` is how many hops may wait. With `detect_only`, `config` may have any number of
 * channels, and no corrections return. */
worker *worker_new(unclip_arena *arena, const unclip_repair_config *config, size_t backlog);

/* Returns 0 or an errno value. Without a `shared` budget, only deadlines shorten its work. */
int worker_start(worker *w, budget *shared);
/* Real-time scheduling, or normal for a priority of 0. */
void worker_set_priority(worker *w, int priority);
/* Whether this process has the right. It finds out on the calling thread, which is then normal. */
bool worker_may_have_priority(int priority);
/* Says whether it was granted. */
bool worker_lock_stack(worker *w);
/* Does nothing for a worker that never started. */
void worker_stop(worker *w);

/* From any thread. The totals lack what only the callback counts: samples, hops and late hops. */
channel_totals worker_totals(const worker *w, uint32_t channel);
unclip_detection worker_detection(const worker *w, uint32_t channel);
/* The `end` of the last hop that it has dealt with. */
uint64_t worker_finished(const worker *w);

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

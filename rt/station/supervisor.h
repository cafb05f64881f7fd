/* The thread that keeps a station's feeds running, through losses of the JACK server and changes of period,
 * rate and configuration. All that can wait for the server or a disk happens here, not in the main loop. */
#ifndef UNCLIP_SUPERVISOR_H
#define UNCLIP_SUPERVISOR_H

#include "station/gate.h"
#include "station/station.h"

#include <pthread.h>

/* Starts zeroed, but for the first three. */
typedef struct {
    station *station;
    void (*reload)(void *context); /* called on this thread, to make a changeover */
    void *context;

    gate gate;
    pthread_t thread;
    atomic_bool reload_wanted, stop_wanted;
    atomic_bool started;     /* its first try at the server is over */
    atomic_bool finished;    /* only the join is left; if nobody asked for that, `why` has the cause */
    atomic_bool passed_over; /* the server runs cycles, and the callback gets none */
    failure why;

    /* The thread's own */
    graph *graph;
    budget budget;
    int priority; /* of the workers: 0 for normal, and -1 until the callback's is known */
    bool locking_logged;
    char *saved_plan;
    uint64_t frames_seen;
    uint32_t server_frames_then;
    double next_connect_at, next_retry_at, next_wiring_at;
    failure complaint;
} supervisor;

bool supervisor_start(supervisor *e, failure *why);
/* Once it is `finished`. */
void supervisor_join(supervisor *e);

/* Logs a warning, unless it is the same as `last`. Says whether it did. */
bool supervisor_complain(failure *last, const char *feed_name, const failure *why);

#endif

/* Keeps a station's feeds running in a JACK graph, through losses of the server and changes of period,
 * rate and configuration. */
#ifndef UNCLIP_SUPERVISOR_H
#define UNCLIP_SUPERVISOR_H

#include "station/station.h"

/* Starts zeroed, but for the first two. */
typedef struct {
    station *station;
    _Atomic uint64_t *pulse; /* for the process callback to raise */
    graph *graph;
    uint64_t cycles, xruns; /* of the present client */
    double last_cycle_at, next_try_at, next_routing_at;
    failure last_complaint; /* so that a retry does not repeat it */
    bool scheduling_logged, locking_logged;
} supervisor;

/* The first connection. With `wait` set, it fails only for a reason that waiting cannot mend. */
bool supervisor_start(supervisor *e, failure *why);
/* Steps out of inserted links, and leaves the graph. */
void supervisor_stop(supervisor *e);

/* Once a tick: reconnects, routes, and reads the meters. On failure the daemon cannot go on. */
bool supervisor_tick(supervisor *e, double now, failure *why);

/* Whether a configuration's pinned delays are possible on the present server. */
bool supervisor_check(const supervisor *e, const config *c, failure *why);
/* Takes the configuration over. Feeds that it does not change play on untouched. */
bool supervisor_reconfigure(supervisor *e, config *fresh);

#endif

/* One feed's connections. Configured ones are made whenever their ports appear, but not against an engineer
 * who removes them. Those made by hand are remembered, and restored after the server was lost. */
#ifndef UNCLIP_ROUTING_H
#define UNCLIP_ROUTING_H

#include "backend/jack.h"

typedef struct route route;

/* Starts zeroed. */
typedef struct {
    route *routes;
    uint64_t dry_channels; /* a bit for each that was warned about */
    uint32_t unconnected_inputs;
} routing;

typedef struct {
    graph *graph;
    const lane *lane;
    const feed_config *feed;
    double now, delay_seconds;
} routing_context;

/* Adds the feed's configured connections, and breaks those that are no longer among them. */
void routing_configure(routing *r, const routing_context *x);
void routing_update(routing *r, const routing_context *x);
/* After the server was lost: every connection is to be made again. */
void routing_restart(routing *r);
void routing_free(routing *r);

/* Connects the feed's sources straight to its destinations, and returns how many links it could not make. */
unsigned routing_wire_through(graph *g, const feed_config *feed);

#endif

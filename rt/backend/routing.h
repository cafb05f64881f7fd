/* One feed's links. Configured ones are made whenever their ports appear, but not against an engineer who
 * removes them. Those made by hand are remembered, and restored after the server was lost. Every new link is
 * there before the one that it replaces goes. */
#ifndef UNCLIP_ROUTING_H
#define UNCLIP_ROUTING_H

#include "backend/bypass.h"
#include "config/config.h"

typedef struct route route;

/* For the alarms */
typedef struct {
    uint32_t unconnected_inputs;
    uint32_t unfed_outputs; /* configured destinations that have no source at all */
    char unfed_output[FULL_PORT_NAME_SIZE];
} routing_facts;

/* Starts zeroed. */
typedef struct {
    route *routes;
    route *displaced; /* the direct links that `insert` has removed */
    bool configured;  /* clear it when the feed's configuration or ports change */
    bool inserts;
    uint64_t dry_channels; /* a bit for each that was warned about */
    routing_facts facts;
} routing;

typedef struct {
    graph *graph;
    feed_ports *ports;
    const feed_config *feed;
    bool taken_out; /* its sources are to go straight to its destinations */
    double now;
    const graph_pulse *pulse;
    uint32_t fill_frames; /* from a new link to the input until its audio reaches the output */
} routing_context;

port_layout routing_layout(const config *c, const feed_config *feed);

/* False while a change is under way, and wants another call soon. */
bool routing_update(routing *r, const routing_context *x);
/* Before direct links are made for a feed that goes. */
void routing_give_way(const routing *r, const routing_context *x);
/* After the server was lost: every link is to be made again. */
void routing_restart(routing *r);
void routing_free(routing *r);

/* Adds what the feed carries now, so that the same audio could reach the same destinations without it. With
 * `only_owed`, adds it only if the feed inserts, and otherwise just the links that it once removed. */
void routing_describe(const routing *r, const routing_context *x, bool only_owed, bypass *b);
/* The same for the links that the configuration names. */
void routing_describe_configured(const config *c, const feed_config *feed, bypass *b);

#endif

/* A link of one of a feed's ports, as routing.c and direct_links.c know it. */
#ifndef UNCLIP_ROUTE_H
#define UNCLIP_ROUTE_H

#include "backend/routing.h"

/* A dying server breaks links before it says so, and a new client's ports take a moment to work. */
#define PATIENCE_SECONDS 2

struct route {
    route *next;
    port_role role;
    uint32_t channel;
    bool configured;
    bool wanted, asked; /* to be made as soon as it can be */
    bool linked, peer_exists, reported;
    bool parked;    /* an output whose place direct links have taken */
    bool reclaims;  /* it is coming back from that */
    bool doomed;    /* to be broken once its replacement is there */
    bool fresh;     /* newly made, so direct links beside it have yet to be dealt with */
    bool returning; /* its peer has yet to show on a new server */
    double since;   /* when `linked`, `peer_exists` or `asked` last changed */
    double appeared_at;
    double gives_way_until;
    uint64_t filled_at; /* the frame count at which an input's audio has come through the delay */
    char
        origin[FULL_PORT_NAME_SIZE]; /* of an input's audio, if it comes through other feeds; or else empty */
    const char *own;
    char peer[];
};

static inline const char *route_source(const route *link)
{
    return port_role_receives(link->role) ? link->peer : link->own;
}

static inline const char *route_destination(const route *link)
{
    return port_role_receives(link->role) ? link->own : link->peer;
}

static inline bool route_carries(const route *link)
{
    return link->linked || link->wanted || link->parked;
}

static inline bool route_is_filling(const route *in, const routing_context *x)
{
    return in->linked && x->pulse->frames < in->filled_at;
}

static inline bool route_steps_into(const route *in, const route *out, const routing_context *x)
{
    return !x->taken_out && !in->doomed && !out->doomed &&
           (out->reclaims || (x->feed->insert && (in->configured || *in->origin) && out->configured));
}

/* The first input from `link` on that is on the channel of `other`. */
static inline route *route_input(route *link, const route *other)
{
    while (link && (link->role != PORT_IN || link->channel != other->channel)) {
        link = link->next;
    }
    return link;
}

/* Finds the route in the list, or adds it. NULL if there is no memory. */
route *route_for(route **end, const routing_context *x, port_role role, uint32_t channel, const char *own,
                 const char *peer);
void route_drop(route **place);

/* Has each output that may soon change places with a direct link give way to it. */
void direct_links_expect(const routing *r, const routing_context *x);
/* Steps into the direct links beside the feed, or warns of them. */
void direct_links_check(routing *r, const routing_context *x);
/* Makes the displaced links that the feed has just been unplugged from, and with `for_doomed` those that only
 * doomed routes stand in for. */
void direct_links_restore(routing *r, const routing_context *x, bool for_doomed);

#endif

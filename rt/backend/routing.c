#include "backend/routing.h"

#include "common/log.h"

#include <stdlib.h>

/* A dying server breaks connections before it says so, and a new client's ports take a moment to work. */
#define PATIENCE_SECONDS 2

struct route {
    route *next;
    port_role role;
    uint32_t channel;
    bool configured;
    bool wanted; /* to be made as soon as it can be */
    bool linked, peer_exists, reported;
    double since; /* when `linked` or `peer_exists` last changed */
    char peer[];
};

static const char *own_port(const route *link, const routing_context *x)
{
    return feed_ports_name(x->lane, link->role, link->channel);
}

static bool on_ends(bool (*act)(graph *, const char *, const char *), const route *link,
                    const routing_context *x)
{
    const char *own = own_port(link, x);
    return own && (link->role == PORT_IN ? act(x->graph, link->peer, own) : act(x->graph, own, link->peer));
}

/* Finds the route, or adds it. NULL if there is no memory. */
static route *route_for(routing *r, const routing_context *x, port_role role, uint32_t channel,
                        const char *peer)
{
    route **end = &r->routes;
    for (; *end; end = &(*end)->next) {
        if ((*end)->role == role && (*end)->channel == channel &&
            graph_same_port(x->graph, (*end)->peer, peer)) {
            return *end;
        }
    }
    *end = malloc(sizeof(route) + strlen(peer) + 1);
    if (*end) {
        **end = (route){.role = role, .channel = channel, .since = x->now};
        memcpy((*end)->peer, peer, strlen(peer) + 1);
    }
    return *end;
}

static void drop_route(route **place)
{
    route *link = *place;
    *place = link->next;
    free(link);
}

static bool is_configured(const route *link, const routing_context *x)
{
    char peer[PORT_NAME_SIZE];
    const char *list = x->feed->peers[link->role];
    for (uint32_t i = 0; text_next_item(&list, peer, sizeof peer); i++) {
        if (i % x->feed->channels == link->channel && graph_same_port(x->graph, peer, link->peer)) {
            return true;
        }
    }
    return false;
}

void routing_configure(routing *r, const routing_context *x)
{
    for (route **place = &r->routes; *place;) {
        if (!own_port(*place, x) || ((*place)->configured && !is_configured(*place, x))) {
            on_ends(graph_unlink, *place, x);
            drop_route(place);
        } else {
            /* A port that was replaced has lost its connections. */
            (*place)->wanted |= (*place)->linked;
            place = &(*place)->next;
        }
    }
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        char peer[PORT_NAME_SIZE];
        const char *list = x->feed->peers[role];
        for (uint32_t i = 0; text_next_item(&list, peer, sizeof peer); i++) {
            route *link = route_for(r, x, role, i % x->feed->channels, peer);
            if (link && !link->configured) {
                link->configured = link->wanted = true;
            }
        }
    }
}

static void learn_connections(routing *r, const routing_context *x)
{
    r->unconnected_inputs = 0;
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        const char *own = NULL;
        for (uint32_t c = 0; (own = feed_ports_name(x->lane, role, c)) != NULL; c++) {
            const char **peers = graph_peers(x->graph, own);
            r->unconnected_inputs += role == PORT_IN && !(peers && *peers);
            for (const char **peer = peers; peer && *peer; peer++) {
                route_for(r, x, role, c, *peer);
            }
            graph_free_peers(peers);
        }
    }
}

static void observe(route *link, const routing_context *x)
{
    const bool exists = graph_has_port(x->graph, link->peer);
    const bool linked = exists && on_ends(graph_is_linked, link, x);
    if (exists != link->peer_exists || linked != link->linked) {
        link->since = x->now;
        link->reported = false;
    }
    link->peer_exists = exists;
    link->linked = linked;
    link->wanted |= link->configured && (!exists || graph_port_is_new(x->graph, link->peer));
    link->wanted &= !linked;
}

static bool is_dry_link(const route *in, const route *out, const routing_context *x)
{
    return in->role == PORT_IN && out->role == PORT_OUT && in->channel == out->channel &&
           graph_is_linked(x->graph, in->peer, out->peer);
}

static bool steps_into(const route *in, const route *out, const routing_context *x)
{
    return x->feed->insert && in->configured && out->configured;
}

/* Stepping into a link waits until the delay line is full of its programme, so that no silence goes out. */
static bool must_wait(const routing *r, const route *out, const routing_context *x)
{
    for (const route *in = r->routes; in; in = in->next) {
        if (steps_into(in, out, x) && is_dry_link(in, out, x) &&
            (!in->linked || x->now - in->since < 2 * x->delay_seconds)) {
            return true;
        }
    }
    return false;
}

static void make(route *link, const routing_context *x)
{
    if (link->peer_exists && on_ends(graph_link, link, x)) {
        log_info(x->feed->name, "connected %s to %s", link->role == PORT_IN ? link->peer : own_port(link, x),
                 link->role == PORT_IN ? own_port(link, x) : link->peer);
        link->wanted = false;
        link->linked = true;
        link->since = x->now;
    } else if (!link->peer_exists && !link->reported) {
        log_info(x->feed->name, "waiting for the port %s", link->peer);
        link->reported = true;
    } else if (!link->reported && x->now - link->since > PATIENCE_SECONDS) {
        log_warning(x->feed->name, "cannot connect %s; it must be an audio port that %s", link->peer,
                    link->role == PORT_IN ? "sends" : "receives");
        link->reported = true;
    }
}

static void check_dry_links(routing *r, const routing_context *x)
{
    uint64_t dry_channels = 0;
    for (const route *in = r->routes; in; in = in->next) {
        for (const route *out = r->routes; out; out = out->next) {
            if (!in->linked || !out->linked || !is_dry_link(in, out, x)) {
                continue;
            }
            const uint64_t bit = UINT64_C(1) << in->channel;
            if (steps_into(in, out, x)) {
                if (graph_unlink(x->graph, in->peer, out->peer)) {
                    log_info(x->feed->name, "stepped in between %s and %s", in->peer, out->peer);
                }
                continue;
            }
            if (!(r->dry_channels & bit)) {
                log_warning(x->feed->name,
                            "%s is also linked straight to %s, which comb-filters against the delayed audio; "
                            "remove that link, or use insert",
                            in->peer, out->peer);
            }
            dry_channels |= bit;
        }
    }
    r->dry_channels = dry_channels;
}

void routing_update(routing *r, const routing_context *x)
{
    learn_connections(r, x);
    for (route **place = &r->routes; *place;) {
        route *link = *place;
        observe(link, x);
        if (!link->configured && !link->linked && !link->wanted && x->now - link->since > PATIENCE_SECONDS) {
            drop_route(place);
        } else {
            place = &link->next;
        }
    }
    for (route *link = r->routes; link; link = link->next) {
        if (link->wanted && !must_wait(r, link, x)) {
            make(link, x);
        }
    }
    check_dry_links(r, x);
}

void routing_restart(routing *r)
{
    for (route *link = r->routes; link; link = link->next) {
        link->wanted = true;
        link->linked = link->reported = false;
    }
    r->dry_channels = 0;
}

void routing_free(routing *r)
{
    while (r->routes) {
        drop_route(&r->routes);
    }
}

unsigned routing_wire_through(graph *g, const feed_config *feed)
{
    unsigned failures = 0;
    char source[PORT_NAME_SIZE];
    char destination[PORT_NAME_SIZE];
    const char *sources = feed->peers[PORT_IN];
    for (uint32_t i = 0; text_next_item(&sources, source, sizeof source); i++) {
        const char *destinations = feed->peers[PORT_OUT];
        for (uint32_t j = 0; text_next_item(&destinations, destination, sizeof destination); j++) {
            if (i % feed->channels != j % feed->channels) {
                continue;
            }
            if (graph_link(g, source, destination)) {
                log_info(feed->name, "wired %s straight to %s", source, destination);
            } else {
                log_warning(feed->name, "cannot wire %s straight to %s", source, destination);
                failures++;
            }
        }
    }
    return failures;
}

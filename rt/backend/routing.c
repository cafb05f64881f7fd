#include "backend/route.h"

#include "common/log.h"

#include <math.h>
#include <stdlib.h>

/* A link that was asked for and is not there by then holds nothing else up. */
#define PENDING_SECONDS 0.5

route *route_for(route **end, const routing_context *x, port_role role, uint32_t channel, const char *own,
                 const char *peer)
{
    for (; *end; end = &(*end)->next) {
        if (strcmp((*end)->own, own) == 0 && graph_same_port(x->graph, (*end)->peer, peer)) {
            return *end;
        }
    }
    route *link = *end = malloc(sizeof(route) + strlen(peer) + strlen(own) + 2);
    if (link) {
        *link = (route){.role = role, .channel = channel, .since = x->now, .appeared_at = -INFINITY};
        char *after_peer = g_stpcpy(link->peer, peer) + 1;
        g_stpcpy(after_peer, own);
        link->own = after_peer;
    }
    return link;
}

void route_drop(route **place)
{
    route *link = *place;
    *place = link->next;
    free(link);
}

static void drop_all(route **list)
{
    while (*list) {
        route_drop(list);
    }
}

/* The configuration */

_Static_assert(MOST_PORT_SETS >= 2 * MOST_FEEDS, "a reload may replace every feed");

port_layout routing_layout(const config *c, const feed_config *feed)
{
    port_layout layout = {.client = *feed->client ? feed->client : c->name,
                          .feed = feed->named ? feed->name : ""};
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        layout.counts[role] = feed_config_ports(feed, role);
    }
    return layout;
}

static void configure(routing *r, const routing_context *x)
{
    r->configured = true;
    for (route *link = r->routes; link; link = link->next) {
        const char *own = feed_ports_name(x->ports, link->role, link->channel);
        const bool moved = own && strcmp(own, link->own) != 0;
        route *heir = moved && !link->configured && route_carries(link)
                          ? route_for(&r->routes, x, link->role, link->channel, own, link->peer)
                          : NULL;
        if (heir) {
            heir->wanted = true;
        }
        /* An output that is gone owes its destination what exit would. */
        const bool owes = r->inserts && link->role == PORT_OUT && !own;
        for (route *in = route_input(r->routes, link); owes && in; in = route_input(in->next, link)) {
            route_for(&r->displaced, x, PORT_OUT, link->channel, in->peer, link->peer);
        }
        link->doomed = link->configured || moved || !own;
        link->fresh |= x->feed->insert && !r->inserts;
    }
    r->inserts = x->feed->insert;
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        char peer[PORT_NAME_SIZE];
        const char *list = x->feed->peers[role];
        for (uint32_t i = 0; text_next_item(&list, peer, sizeof peer); i++) {
            const uint32_t channel = i % x->feed->channels;
            route *link =
                route_for(&r->routes, x, role, channel, feed_ports_name(x->ports, role, channel), peer);
            r->configured &= link != NULL;
            if (link) {
                link->wanted |= !link->configured;
                link->configured = true;
                link->doomed = false;
            }
        }
    }
}

/* The graph as it is */

static void learn_links(routing *r, const routing_context *x)
{
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        const char *own = NULL;
        for (uint32_t c = 0; (own = feed_ports_name(x->ports, role, c)) != NULL; c++) {
            const char **peers = graph_peers(x->graph, own);
            for (const char **peer = peers; peer && *peer; peer++) {
                route_for(&r->routes, x, role, c, own, *peer);
            }
            graph_free_peers(peers);
        }
    }
}

static void observe(route *link, const routing_context *x)
{
    const bool exists = graph_has_port(x->graph, link->peer);
    const bool linked = exists && graph_is_linked(x->graph, route_source(link), route_destination(link));
    const bool appeared = link->configured && graph_port_is_new(x->graph, link->peer);
    if (linked && link->asked) {
        log_info(x->feed->name, "connected %s to %s", route_source(link), route_destination(link));
    }
    char origin[FULL_PORT_NAME_SIZE] = "";
    const uint32_t upstream =
        linked && link->role == PORT_IN ? graph_origin(x->graph, link->peer, origin) : 0;
    if (linked && (!link->linked || (upstream > 0 && strcmp(origin, link->origin) != 0))) {
        link->fresh = true;
        link->filled_at = x->pulse->frames + upstream + x->fill_frames;
    }
    /* Of a chain of new feeds only the last stays silent, or its delay line would fill with silence. */
    if (linked && link->role == PORT_IN && feed_ports_is_held(x->ports)) {
        graph_let_play(x->graph, link->peer);
    }
    g_strlcpy(link->origin, upstream > 0 ? origin : "", sizeof link->origin);
    if (exists != link->peer_exists || linked != link->linked) {
        link->since = x->now;
        link->reported = false;
    }
    link->appeared_at = appeared || (link->returning && exists) ? x->now : link->appeared_at;
    link->returning &= !exists;
    link->peer_exists = exists;
    link->linked = linked;
    link->wanted = !linked && !link->doomed && (link->wanted || appeared || (link->configured && !exists));
    link->asked &= link->wanted && exists;
}

static void note_facts(routing *r, const routing_context *x)
{
    r->facts = (routing_facts){.unconnected_inputs = x->feed->channels};
    uint64_t connected = 0;
    for (route *link = r->routes; link; link = link->next) {
        const uint64_t bit = UINT64_C(1) << link->channel;
        if (link->role == PORT_IN && link->linked && !link->doomed && !(connected & bit)) {
            connected |= bit;
            r->facts.unconnected_inputs--;
        }
        if (link->role == PORT_OUT && link->configured && link->peer_exists && !link->linked &&
            graph_count_peers(x->graph, link->peer, "") == 0 && r->facts.unfed_outputs++ == 0) {
            text_format(r->facts.unfed_output, sizeof r->facts.unfed_output, "%s", link->peer);
        }
    }
}

/* Making links */

static bool is_pending(const route *link, const routing_context *x)
{
    return link->wanted && link->peer_exists && (!link->asked || x->now - link->since < PENDING_SECONDS);
}

/* An output that takes over from another source waits until its delay line is full, so that no silence goes
 * out. */
static bool must_wait(const routing *r, const route *out, const routing_context *x)
{
    if (out->role != PORT_OUT || !out->peer_exists || graph_count_peers(x->graph, out->peer, "") == 0) {
        return false;
    }
    for (route *in = route_input(r->routes, out); in; in = route_input(in->next, out)) {
        if (is_pending(in, x) || route_is_filling(in, x) ||
            (!in->linked && route_steps_into(in, out, x) && graph_is_linked(x->graph, in->peer, out->peer))) {
            return true;
        }
    }
    return false;
}

static void ask_for(route *link, const routing_context *x)
{
    if (link->peer_exists) {
        graph_ask_for_link(x->graph, route_source(link), route_destination(link));
        link->since = link->asked ? link->since : x->now;
        link->asked = true;
    }
    if (!link->peer_exists && !link->reported) {
        log_info(x->feed->name, "waiting for the port %s", link->peer);
        link->reported = true;
    } else if (!link->reported && x->now - link->since > PATIENCE_SECONDS) {
        log_warning(x->feed->name,
                    "cannot connect %s; it must be an audio port that %s, and the server must let clients "
                    "connect themselves",
                    link->peer, port_role_receives(link->role) ? "sends" : "receives");
        link->reported = true;
    }
}

static bool must_park(const routing *r, const route *out)
{
    bool due = out->linked || out->wanted;
    for (route *in = route_input(r->routes, out); in; in = route_input(in->next, out)) {
        due |= out->parked && in->fresh;
    }
    return due && out->role == PORT_OUT && out->peer_exists && !out->doomed;
}

/* Asking for all first keeps the channels in step. */
static void ask_for_direct_links(const routing *r, const routing_context *x)
{
    for (route *out = r->routes; out; out = out->next) {
        for (route *in = route_input(r->routes, out); in; in = route_input(in->next, out)) {
            if (in->linked && must_park(r, out)) {
                graph_ask_for_link(x->graph, in->peer, out->peer);
            }
        }
    }
}

static void park(const routing *r, route *out, const routing_context *x)
{
    if (!must_park(r, out)) {
        return;
    }
    for (route *in = route_input(r->routes, out); in; in = route_input(in->next, out)) {
        if (in->linked && !graph_is_linked(x->graph, in->peer, out->peer) &&
            !graph_link(x->graph, in->peer, out->peer)) {
            if (!out->reported) {
                log_warning(x->feed->name, "cannot wire %s straight to %s, so the feed stays in between",
                            in->peer, out->peer);
            }
            out->reported = true;
            return;
        }
    }
    graph_unlink(x->graph, out->own, out->peer);
    log_info(x->feed->name, "stepped out of the way to %s", out->peer);
    out->parked = true;
    out->linked = out->wanted = out->asked = false;
}

/* Returns whether any output waits for its delay line. */
static bool make_links(routing *r, const routing_context *x)
{
    if (x->taken_out) {
        ask_for_direct_links(r, x);
    }
    bool waiting = false;
    for (route *link = r->routes; link; link = link->next) {
        if (link->parked && !x->taken_out) {
            link->parked = false;
            link->wanted = link->reclaims = !link->doomed;
        }
        if (link->role == PORT_OUT && x->taken_out && !link->doomed) {
            park(r, link, x);
        } else if (link->wanted && must_wait(r, link, x)) {
            waiting = true;
        } else if (link->wanted) {
            ask_for(link, x);
        }
    }
    for (route *link = r->routes; link; link = link->next) {
        if (link->asked) {
            observe(link, x);
        }
    }
    return waiting;
}

static void break_doomed(routing *r, const routing_context *x)
{
    for (route **place = &r->routes; *place;) {
        if (!(*place)->doomed) {
            place = &(*place)->next;
            continue;
        }
        if ((*place)->linked) {
            graph_unlink(x->graph, route_source(*place), route_destination(*place));
        }
        route_drop(place);
    }
}

bool routing_update(routing *r, const routing_context *x)
{
    if (!r->configured) {
        configure(r, x);
    }
    learn_links(r, x);
    for (route **place = &r->routes; *place;) {
        route *link = *place;
        observe(link, x);
        if (!link->configured && !route_carries(link) && x->now - link->since > PATIENCE_SECONDS) {
            route_drop(place);
        } else {
            place = &link->next;
        }
    }
    direct_links_expect(r, x);
    bool busy = make_links(r, x) || !r->configured;
    /* A delay line may fill at any moment, and must count as filling for the whole of this call. */
    uint64_t filling = 0;
    for (route *link = r->routes; link; link = link->next) {
        filling |= link->role == PORT_IN && route_is_filling(link, x) ? UINT64_C(1) << link->channel : 0;
    }
    const bool held = feed_ports_is_held(x->ports);
    if (!held) {
        direct_links_check(r, x);
    }
    for (route *link = r->routes; link; link = link->next) {
        link->fresh &= held || filling >> link->channel & 1;
        link->reclaims &= link->wanted || link->fresh;
        busy |= link->asked && is_pending(link, x);
    }
    direct_links_restore(r, x, !busy);
    if (!busy && !graph_is_holding(x->graph)) {
        break_doomed(r, x);
    }
    note_facts(r, x);
    return !busy && !(held && filling);
}

void routing_restart(routing *r)
{
    for (route *link = r->routes; link; link = link->next) {
        link->wanted = link->returning = true;
        link->peer_exists = link->linked = link->asked = link->parked = link->reported = false;
    }
    drop_all(&r->displaced);
    r->facts.unfed_outputs = 0;
    r->dry_channels = 0;
}

void routing_free(routing *r)
{
    drop_all(&r->routes);
    drop_all(&r->displaced);
}

/* The links that run past a feed, straight from its sources to its destinations. */
#include "backend/route.h"

#include "common/log.h"

#include <math.h>

/* For this long after a program's start, unplugging the feed brings back the direct link that went. */
#define REPATCH_SECONDS 10

/* A direct link goes only when the feed's own path is new, or when a program that has just started makes it.
 * Any later one is an engineer's, who may be about to unplug the feed. */
static bool may_remove(const route *in, const route *out, const routing_context *x)
{
    return route_steps_into(in, out, x) &&
           (in->fresh || out->fresh || x->now - fmax(in->appeared_at, out->appeared_at) < PATIENCE_SECONDS);
}

/* The port that is linked straight to the destination, and carries the same programme as `in`; or NULL. */
static const char *direct_source(const route *in, const route *out, const routing_context *x)
{
    if (out->role != PORT_OUT || !out->linked || !in->linked || route_is_filling(in, x) || in->doomed ||
        out->doomed) {
        return NULL;
    }
    if (graph_is_linked(x->graph, in->peer, out->peer)) {
        return in->peer;
    }
    return *in->origin && graph_is_linked(x->graph, in->origin, out->peer) ? in->origin : NULL;
}

static void step_in(routing *r, const char *from, route *in, route *out, const routing_context *x)
{
    if (graph_unlink(x->graph, from, out->peer)) {
        log_info(x->feed->name, "stepped in between %s and %s", from, out->peer);
        route *direct =
            x->feed->insert ? route_for(&r->displaced, x, PORT_OUT, out->channel, from, out->peer) : NULL;
        if (direct) {
            direct->appeared_at = fmax(in->appeared_at, out->appeared_at);
        }
        out->appeared_at = in->appeared_at = -INFINITY;
    }
}

void direct_links_check(routing *r, const routing_context *x)
{
    struct {
        route *in, *out;
        const char *from;
    } found[4 * UNCLIP_MAX_CHANNELS];
    size_t count = 0;
    for (route *out = r->routes; out; out = out->next) {
        for (route *in = route_input(r->routes, out); in; in = route_input(in->next, out)) {
            const char *from = direct_source(in, out, x);
            if (from && count < LENGTH(found)) {
                found[count].from = from;
                found[count].in = in;
                found[count++].out = out;
            }
        }
    }
    /* Looking at a link waits for the last change to show, so all changes come after all looks. */
    uint64_t dry_channels = 0;
    for (size_t i = 0; i < count; i++) {
        const uint64_t bit = UINT64_C(1) << found[i].in->channel;
        if (may_remove(found[i].in, found[i].out, x)) {
            step_in(r, found[i].from, found[i].in, found[i].out, x);
            continue;
        }
        if (!(r->dry_channels & bit)) {
            log_warning(
                x->feed->name,
                "%s is also linked straight to %s, which comb-filters against the delayed audio; remove %s",
                found[i].from, found[i].out->peer,
                x->feed->insert ? "that link, or the feed's" : "that link, or use insert");
        }
        dry_channels |= bit;
    }
    r->dry_channels = dry_channels;
}

/* NULL if the port has none, or several. */
static route *only_link(const routing *r, port_role role, uint32_t channel)
{
    route *found = NULL;
    size_t count = 0;
    for (route *link = r->routes; link; link = link->next) {
        if (link->role == role && link->channel == channel && (link->configured || route_carries(link))) {
            found = link;
            count++;
        }
    }
    return count == 1 ? found : NULL;
}

static bool will_step_in(const route *in, const route *out, const routing_context *x)
{
    return out->linked ? may_remove(in, out, x)
                       : route_steps_into(in, out, x) && graph_is_linked(x->graph, in->peer, out->peer);
}

/* An output can give way to all its destinations or to none, so it must have just one. */
void direct_links_expect(const routing *r, const routing_context *x)
{
    for (uint32_t c = 0; feed_ports_name(x->ports, PORT_OUT, c); c++) {
        const route *in = only_link(r, PORT_IN, c);
        route *out = in && in->linked ? only_link(r, PORT_OUT, c) : NULL;
        /* A link that was asked to go lasts a moment longer. */
        if (out && (x->taken_out || out->parked || will_step_in(in, out, x))) {
            out->gives_way_until = x->now + PATIENCE_SECONDS;
        }
        const bool due = out && x->now < out->gives_way_until;
        feed_ports_expect_direct(x->ports, c, due ? in->peer : NULL, due ? out->peer : NULL);
    }
}

/* Whether the feed takes the source of a displaced link to its destination. */
static bool stands_in_for(const routing *r, const route *direct, bool with_doomed, const routing_context *x)
{
    for (route *out = r->routes; out; out = out->next) {
        if (out->role != PORT_OUT || !route_carries(out) || (out->doomed && !with_doomed) ||
            !graph_same_port(x->graph, out->peer, direct->peer)) {
            continue;
        }
        for (route *in = route_input(r->routes, out); in; in = route_input(in->next, out)) {
            if (route_carries(in) && (!in->doomed || with_doomed) &&
                (graph_same_port(x->graph, in->peer, direct->own) || strcmp(in->origin, direct->own) == 0)) {
                return true;
            }
        }
    }
    return false;
}

void direct_links_restore(routing *r, const routing_context *x, bool for_doomed)
{
    for (route **place = &r->displaced; *place;) {
        const route *direct = *place;
        /* What looked like a starting program's link may have been an engineer's after all. */
        const bool due = stands_in_for(r, direct, true, x) ? for_doomed && !stands_in_for(r, direct, false, x)
                                                           : x->now - direct->appeared_at < REPATCH_SECONDS;
        if (!due) {
            place = &(*place)->next;
            continue;
        }
        if (graph_link(x->graph, direct->own, direct->peer)) {
            log_info(x->feed->name, "restored the link from %s to %s", direct->own, direct->peer);
        }
        route_drop(place);
    }
}

/* Going round the feed */

void routing_give_way(const routing *r, const routing_context *x)
{
    routing_context leaving = *x;
    leaving.taken_out = true;
    direct_links_expect(r, &leaving);
}

static bool has_source(const routing *r, const route *link)
{
    for (route *in = route_input(r->routes, link); in; in = route_input(in->next, link)) {
        if (route_carries(in)) {
            return true;
        }
    }
    return false;
}

/* What an engineer has unplugged counts only where its destination would be left with nothing. */
static bool counts(const routing *r, const route *link, const routing_context *x)
{
    if (link->role == PORT_IN) {
        return route_carries(link) || (link->configured && !has_source(r, link));
    }
    return link->role == PORT_OUT && ((route_carries(link) && has_source(r, link)) ||
                                      ((route_carries(link) || link->configured) &&
                                       graph_count_peers(x->graph, link->peer, link->own) == 0));
}

void routing_describe(const routing *r, const routing_context *x, bool only_owed, bypass *b)
{
    if (only_owed && !x->feed->insert) {
        for (route *direct = r->displaced; direct; direct = direct->next) {
            if (stands_in_for(r, direct, true, x) || graph_count_peers(x->graph, direct->peer, "") == 0) {
                bypass_add_link(b, direct->own, direct->peer);
            }
        }
        return;
    }
    for (route *link = r->routes; link; link = link->next) {
        const char *output = feed_ports_name(x->ports, PORT_OUT, link->channel);
        if (output && counts(r, link, x)) {
            bypass_add_channel(b, feed_ports_name(x->ports, PORT_IN, link->channel), output);
            bypass_add_link(b, route_source(link), route_destination(link));
        }
    }
}

void routing_describe_configured(const config *c, const feed_config *feed, bypass *b)
{
    const port_layout layout = routing_layout(c, feed);
    for (port_role role = PORT_IN; layout.counts[PORT_OUT] > 0 && role <= PORT_OUT; role++) {
        char peer[PORT_NAME_SIZE];
        const char *list = feed->peers[role];
        for (uint32_t i = 0; text_next_item(&list, peer, sizeof peer); i++) {
            char input[FULL_PORT_NAME_SIZE];
            char output[FULL_PORT_NAME_SIZE];
            port_layout_name(&layout, PORT_IN, i % feed->channels, input);
            port_layout_name(&layout, PORT_OUT, i % feed->channels, output);
            bypass_add_channel(b, input, output);
            bypass_add_link(b, role == PORT_IN ? peer : output, role == PORT_IN ? input : peer);
        }
    }
}

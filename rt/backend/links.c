#include "backend/jack_private.h"

#include <errno.h>
#include <glib.h>
#include <unistd.h>

/* A link shows once a cycle has passed. That takes 170 ms at the longest period, and more on a server that
 * waits for a late client, so it gets half a second by the server's clock and 4 s at most. */
#define LINK_POLLS 400
#define LINK_POLL_US 10000
#define STARTING_CYCLES 2
#define STARTING_POLLS 50

bool graph_has_port(graph *g, const char *name)
{
    return jack_port_by_name(g->jack, name) != NULL;
}

bool graph_same_port(graph *g, const char *a, const char *b)
{
    const jack_port_t *port = strcmp(a, b) == 0 ? NULL : jack_port_by_name(g->jack, a);
    return port ? port == jack_port_by_name(g->jack, b) : strcmp(a, b) == 0;
}

bool graph_port_is_new(graph *g, const char *name)
{
    const jack_port_t *port = g->arrived.count > 0 ? jack_port_by_name(g->jack, name) : NULL;
    for (size_t i = 0; port && i < g->arrived.count; i++) {
        if (i == MOST_NEW_PORTS || jack_port_by_id(g->jack, g->arrived.ids[i]) == port) {
            return true;
        }
    }
    return false;
}

const char **graph_peers(graph *g, const char *name)
{
    const jack_port_t *port = jack_port_by_name(g->jack, name);
    return port ? jack_port_get_all_connections(g->jack, port) : NULL;
}

void graph_free_peers(const char **peers)
{
    if (peers) {
        jack_free(peers);
    }
}

size_t graph_count_peers(graph *g, const char *port, const char *but)
{
    const char **peers = graph_peers(g, port);
    size_t count = 0;
    for (const char **peer = peers; peer && *peer; peer++) {
        count += strcmp(*peer, but) != 0;
    }
    graph_free_peers(peers);
    return count;
}

bool graph_is_linked(graph *g, const char *source, const char *destination)
{
    const jack_port_t *wanted = jack_port_by_name(g->jack, source);
    const char **peers = wanted ? graph_peers(g, destination) : NULL;
    bool linked = false;
    for (const char **peer = peers; peer && *peer && !linked; peer++) {
        linked = strcmp(*peer, jack_port_name(wanted)) == 0 || graph_same_port(g, *peer, source);
    }
    graph_free_peers(peers);
    return linked;
}

bool graph_ask_for_link(graph *g, const char *source, const char *destination)
{
    g->newly_linked = true;
    /* A link that was asked for a moment ago exists, and may yet have to show. */
    const int answer = jack_connect(g->jack, source, destination);
    return answer == 0 || answer == EEXIST;
}

bool graph_link(graph *g, const char *source, const char *destination)
{
    const bool agreed = graph_ask_for_link(g, source, destination);
    const jack_nframes_t since = jack_last_frame_time(g->jack);
    for (int polls = 0; !graph_is_linked(g, source, destination); polls++) {
        const bool overdue = jack_last_frame_time(g->jack) - since > jack_get_sample_rate(g->jack) / 2;
        if (!agreed || overdue || polls == LINK_POLLS) {
            return false;
        }
        usleep(LINK_POLL_US);
    }
    return true;
}

void graph_await_new_links(graph *g)
{
    if (!g->is_pipewire || !g->pulse || !atomic_exchange(&g->newly_linked, false)) {
        return;
    }
    const uint64_t until = g->pulse->frames + (uint64_t)STARTING_CYCLES * g->period;
    for (int polls = 0; polls < STARTING_POLLS && !g->lost && g->pulse->frames < until; polls++) {
        usleep(LINK_POLL_US);
    }
}

bool graph_unlink(graph *g, const char *source, const char *destination)
{
    graph_await_new_links(g);
    return jack_disconnect(g->jack, source, destination) == 0;
}

feed_ports *feed_ports_with(const graph *g, port_role role, const char *port, uint32_t *channel)
{
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        const client *c = g->clients[i];
        for (size_t place = 0; c && g_str_has_prefix(port, c->name) && place < MOST_PORT_SETS; place++) {
            feed_ports *set = c->sets[place];
            for (*channel = 0; set && *channel < set->counts[PORT_OUT]; ++*channel) {
                if (strcmp(feed_ports_name(set, role, *channel), port) == 0) {
                    return set;
                }
            }
        }
    }
    return NULL;
}

uint32_t graph_origin(graph *g, const char *port, char origin[FULL_PORT_NAME_SIZE])
{
    g_strlcpy(origin, port, FULL_PORT_NAME_SIZE);
    uint32_t delay = 0;
    /* Feeds may be linked in a circle. */
    for (size_t steps = 0; steps < MOST_PORT_SETS; steps++) {
        uint32_t channel = 0;
        const feed_ports *set = feed_ports_with(g, PORT_OUT, origin, &channel);
        const char **peers = set ? graph_peers(g, feed_ports_name(set, PORT_IN, channel)) : NULL;
        const bool goes_on = peers && *peers;
        if (goes_on) {
            g_strlcpy(origin, *peers, FULL_PORT_NAME_SIZE);
            delay += pipeline_delay(set->pipeline, g->period);
        }
        graph_free_peers(peers);
        if (!goes_on) {
            break;
        }
    }
    return delay;
}

/* Loops. JACK orders clients, so audio that enters one counts as leaving by all its outputs. */

static bool same_client(const char *a, const char *b)
{
    return strncmp(a, b, strcspn(a, ":") + 1) == 0;
}

/* Queues the outputs of the client that `input` belongs to, and strikes them from `unvisited`. */
static void enter(graph *g, const char *input, const char **unvisited, GQueue *queue)
{
    const jack_port_t *port = jack_port_by_name(g->jack, input);
    /* A sound card's playback does not lead to its capture. */
    if (!port || jack_port_flags(port) & (JackPortIsPhysical | JackPortIsTerminal)) {
        return;
    }
    for (const char **output = unvisited; output && *output; output++) {
        if (same_client(input, *output)) {
            g_queue_push_tail(queue, g_strdup(*output));
            *output = "";
        }
    }
}

graph_loop graph_find_loop(graph *g, const feed_ports *ports)
{
    graph_loop loop = {"", ""};
    GQueue queue = G_QUEUE_INIT;
    for (uint32_t c = 0; c < ports->counts[PORT_OUT]; c++) {
        g_queue_push_tail(&queue, g_strdup(feed_ports_name(ports, PORT_OUT, c)));
    }
    const char *own = feed_ports_name(ports, PORT_IN, 0);
    const char **outputs = queue.length > 0 ? jack_get_ports(g->jack, NULL, NULL, JackPortIsOutput) : NULL;
    for (char *from; (from = g_queue_pop_head(&queue)) != NULL; g_free(from)) {
        const char **peers = *loop.to ? NULL : graph_peers(g, from);
        for (const char **to = peers; to && *to; to++) {
            if (!same_client(own, *to)) {
                enter(g, *to, outputs, &queue);
            } else if (!same_client(own, from) || feed_ports_with(g, PORT_IN, *to, &(uint32_t){0})) {
                text_format(loop.from, sizeof loop.from, "%s", from);
                text_format(loop.to, sizeof loop.to, "%s", *to);
            }
        }
        graph_free_peers(peers);
    }
    graph_free_peers(outputs);
    return loop;
}

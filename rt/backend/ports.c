#include "backend/jack_private.h"

#include <stdlib.h>
#include <unistd.h>

#define CYCLE_POLL_US 200

/* In the callbacks */

/* `under` has already played into the ports that the two share. */
UNCLIP_REALTIME static void play(const feed_ports *set, const feed_ports *under, uint32_t frames,
                                 uint32_t freewheel)
{
    float *buffers[PORT_ROLE_COUNT][UNCLIP_MAX_CHANNELS];
    bool complete = true;
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        for (uint32_t c = 0; c < set->counts[role]; c++) {
            buffers[role][c] = jack_port_get_buffer(set->ports[role][c], frames);
            complete &= buffers[role][c] != NULL;
        }
    }
    const bool committed = set->committed;
    const pipeline_cycle cycle = {
        .in = (const float *const *)buffers[PORT_IN],
        .out = set->counts[PORT_OUT] ? buffers[PORT_OUT] : NULL,
        .cue = set->counts[PORT_CUE] && committed ? buffers[PORT_CUE] : NULL,
        .backup = set->counts[PORT_BACKUP] ? (const float *const *)buffers[PORT_BACKUP] : NULL,
        .frames = complete ? frames : 0,
        .freewheel = freewheel,
        .shared_outputs = under ? under->counts[PORT_OUT] : 0,
        .taking_over = committed};
    pipeline_process(set->pipeline, &cycle);
}

void feed_ports_process(const feed_ports *ports, uint32_t frames, uint32_t freewheel)
{
    const feed_ports *before = ports->before;
    if (before && before->pipeline == ports->pipeline) {
        play(ports->committed ? ports : before, NULL, frames, freewheel);
        return;
    }
    if (before) {
        play(before, NULL, frames, freewheel);
    }
    /* Meters have no delay line to fill, and would only take time from the feeds still being built. */
    if (ports->committed || ports->counts[PORT_OUT]) {
        play(ports, before, frames, freewheel);
    }
}

static void pass_latency(jack_port_t *from, jack_port_t *to, jack_latency_callback_mode_t mode,
                         uint32_t delay)
{
    jack_latency_range_t range;
    jack_port_get_latency_range(from, mode, &range);
    range.min += delay;
    range.max += delay;
    jack_port_set_latency_range(to, mode, &range);
}

void feed_ports_pass_latency(const feed_ports *ports, jack_latency_callback_mode_t mode, uint32_t period)
{
    const feed_ports *before = ports->before;
    const feed_ports *set = before && !ports->committed ? before : ports;
    const uint32_t delay = pipeline_delay(set->pipeline, period);
    for (port_role role = PORT_OUT; role < PORT_ROLE_COUNT; role++) {
        for (uint32_t c = 0; c < set->counts[role]; c++) {
            if (mode == JackCaptureLatency && !port_role_receives(role)) {
                pass_latency(set->ports[PORT_IN][c], set->ports[role][c], mode, delay);
            } else if (mode == JackPlaybackLatency && role != PORT_CUE && c < set->counts[PORT_OUT]) {
                pass_latency(set->ports[PORT_OUT][c], set->ports[role == PORT_OUT ? PORT_IN : role][c], mode,
                             delay);
            }
        }
    }
}

/* Adding and removing */

void port_layout_name(const port_layout *layout, port_role role, uint32_t channel,
                      char name[FULL_PORT_NAME_SIZE])
{
    static const char *const words[] = {
        [PORT_IN] = "in", [PORT_OUT] = "out", [PORT_CUE] = "cue", [PORT_BACKUP] = "backup"};
    text_format(name, FULL_PORT_NAME_SIZE, "%s:%s%s%s_%u", layout->client, layout->feed,
                *layout->feed ? "_" : "", words[role], channel + 1);
}

/* Returns when no callback can still see what `link` held. */
static void replace(const client *c, feed_ports *_Atomic *link, feed_ports *set)
{
    graph *g = c->graph;
    pthread_mutex_lock(&g->lock);
    *link = set;
    pthread_mutex_unlock(&g->lock);
    const uint64_t seen = g->pulse->half_cycles[c->index];
    while (seen % 2 == 1 && g->pulse->half_cycles[c->index] == seen) {
        usleep(CYCLE_POLL_US);
    }
}

static void unregister(const client *c, jack_port_t *port)
{
    /* This waits for the server, and so for a queued change of latency that would bring the port back. */
    if (c->graph->is_pipewire) {
        jack_port_disconnect(c->jack, port);
    }
    jack_port_unregister(c->jack, port);
}

/* Gives up the ports that `keeper` does not share. */
static void free_set(feed_ports *set, const feed_ports *keeper)
{
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        for (uint32_t c = 0; c < set->counts[role]; c++) {
            if (set->ports[role][c] && !(keeper && keeper->ports[role][c] == set->ports[role][c])) {
                unregister(set->client, set->ports[role][c]);
            }
        }
    }
    client_close_if_unused(set->client);
    free(set);
}

static bool register_ports(feed_ports *set, const port_layout *layout, failure *why)
{
    const feed_ports *before = set->before;
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        set->counts[role] = layout->counts[role];
        for (uint32_t c = 0; c < set->counts[role]; c++) {
            char name[FULL_PORT_NAME_SIZE];
            port_layout_name(layout, role, c, name);
            set->ports[role][c] =
                before && c < before->counts[role]
                    ? before->ports[role][c]
                    : jack_port_register(set->client->jack, name + strlen(layout->client) + 1,
                                         JACK_DEFAULT_AUDIO_TYPE,
                                         port_role_receives(role) ? JackPortIsInput : JackPortIsOutput, 0);
            if (!set->ports[role][c]) {
                return FAIL(why, "JACK refused the port %s; jackd's --port-max may be too low", name);
            }
        }
    }
    return true;
}

feed_ports *graph_add_ports(graph *g, feed_ports *old, const port_layout *layout, pipeline *p, failure *why)
{
    client *c = client_named(g, layout->client, why);
    if (!c) {
        return NULL;
    }
    feed_ports *before = old && old->client == c && strcmp(old->feed, layout->feed) == 0 ? old : NULL;
    size_t place = 0;
    while (place < MOST_PORT_SETS && c->sets[place] != before) {
        place++;
    }
    feed_ports *set = place < MOST_PORT_SETS ? calloc(1, sizeof *set) : NULL;
    if (!set) {
        client_close_if_unused(c);
        failure_set(why, "out of memory");
        return NULL;
    }
    *set = (feed_ports){.client = c, .pipeline = p, .place = place, .before = before};
    text_format(set->feed, sizeof set->feed, "%s", layout->feed);
    if (!register_ports(set, layout, why)) {
        free_set(set, before);
        return NULL;
    }
    replace(c, &c->sets[place], set);
    return set;
}

void feed_ports_commit(feed_ports *ports)
{
    ports->committed = true;
}

void graph_remove_ports(graph *g, feed_ports *ports)
{
    client *c = g->clients[ports->client->index];
    feed_ports *present = c->sets[ports->place];
    feed_ports *keeper = present == ports ? ports->before : present;
    if (present == ports) {
        replace(c, &c->sets[ports->place], keeper);
    } else {
        replace(c, &present->before, NULL);
    }
    free_set(ports, keeper);
}

const char *feed_ports_name(const feed_ports *ports, port_role role, uint32_t channel)
{
    return ports && channel < ports->counts[role] ? jack_port_name(ports->ports[role][channel]) : NULL;
}

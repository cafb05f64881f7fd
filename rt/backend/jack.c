#include "backend/jack.h"

#include <errno.h>
#include <jack/jack.h>
#include <jack/thread.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_NEW_PORTS = 256,
    CYCLE_POLL_US = 200
};

struct lane {
    pipeline *pipeline;
    bool named;
    size_t place;
    uint32_t counts[PORT_ROLE_COUNT];
    jack_port_t *ports[PORT_ROLE_COUNT][UNCLIP_MAX_CHANNELS];
};

typedef struct {
    jack_port_id_t ids[MOST_NEW_PORTS];
    size_t count; /* past the limit, every port counts as new */
} port_list;

struct graph {
    jack_client_t *client;
    lane *_Atomic lanes[MOST_FEEDS];
    _Atomic uint64_t half_cycles; /* odd while the process callback runs */
    _Atomic uint64_t xruns, *pulse;
    _Atomic uint32_t period, freewheel;
    uint32_t freewheel_spells;
    atomic_bool lost, rewired;

    /* Shared with JACK's notification thread, and never held across a request to the server. */
    pthread_mutex_t lock;
    port_list arriving;
    port_list arrived;
};

/* Callbacks */

UNCLIP_REALTIME static int on_process(jack_nframes_t frames, void *context)
{
    graph *g = context;
    g->half_cycles++;
    g->period = frames;
    for (size_t place = 0; place < MOST_FEEDS; place++) {
        const lane *l = g->lanes[place];
        if (!l) {
            continue;
        }
        float *buffers[PORT_ROLE_COUNT][UNCLIP_MAX_CHANNELS];
        bool complete = true;
        for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
            for (uint32_t c = 0; c < l->counts[role]; c++) {
                buffers[role][c] = jack_port_get_buffer(l->ports[role][c], frames);
                complete &= buffers[role][c] != NULL;
            }
        }
        const pipeline_cycle cycle = {.in = (const float *const *)buffers[PORT_IN],
                                      .out = l->counts[PORT_OUT] ? buffers[PORT_OUT] : NULL,
                                      .cue = l->counts[PORT_CUE] ? buffers[PORT_CUE] : NULL,
                                      .frames = complete ? frames : 0,
                                      .freewheel = g->freewheel};
        pipeline_process(l->pipeline, &cycle);
    }
    g->half_cycles++;
    if (g->pulse) {
        ++*g->pulse;
    }
    return 0;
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

static void on_latency(jack_latency_callback_mode_t mode, void *context)
{
    graph *g = context;
    pthread_mutex_lock(&g->lock);
    for (size_t place = 0; place < MOST_FEEDS; place++) {
        const lane *l = g->lanes[place];
        for (uint32_t c = 0; l && c < l->counts[PORT_OUT]; c++) {
            const uint32_t delay = pipeline_delay(l->pipeline, g->period);
            if (mode == JackPlaybackLatency) {
                pass_latency(l->ports[PORT_OUT][c], l->ports[PORT_IN][c], mode, delay);
                continue;
            }
            pass_latency(l->ports[PORT_IN][c], l->ports[PORT_OUT][c], mode, delay);
            if (l->counts[PORT_CUE]) {
                pass_latency(l->ports[PORT_IN][c], l->ports[PORT_CUE][c], mode, delay);
            }
        }
    }
    pthread_mutex_unlock(&g->lock);
}

static int on_period(jack_nframes_t frames, void *context)
{
    ((graph *)context)->period = frames;
    return 0;
}

static void on_freewheel(int starting, void *context)
{
    graph *g = context;
    g->freewheel = starting ? ++g->freewheel_spells : 0;
}

static int on_xrun(void *context)
{
    ((graph *)context)->xruns++;
    return 0;
}

static void on_shutdown(void *context)
{
    ((graph *)context)->lost = true;
}

static void on_port(jack_port_id_t id, int appeared, void *context)
{
    graph *g = context;
    pthread_mutex_lock(&g->lock);
    if (appeared) {
        g->arriving.ids[g->arriving.count++ % MOST_NEW_PORTS] = id;
    }
    pthread_mutex_unlock(&g->lock);
    g->rewired = true;
}

static void on_connection(jack_port_id_t a, jack_port_id_t b, int made, void *context)
{
    (void)a, (void)b, (void)made;
    ((graph *)context)->rewired = true;
}

/* libjack prints from any thread, the process thread too, and five lines for each try at a missing server. */
static void keep_quiet(const char *message)
{
    (void)message;
}

/* The client */

static jack_client_t *open_client(const char *name, const char *server, bool exact, failure *why)
{
    jack_set_error_function(keep_quiet);
    jack_set_info_function(keep_quiet);
    jack_status_t status = 0;
    /* With JackUseExactName, jackd2's refusal would not tell a taken name from other faults. */
    jack_client_t *client = jack_client_open(
        name, JackNoStartServer | (*server ? JackServerName : JackNullOption), &status, server);
    if (client && exact && strcmp(jack_get_client_name(client), name) != 0) {
        jack_client_close(client);
        failure_set(why, "JACK already has a client named \"%s\"; stop it, or choose another --name", name);
        return NULL;
    }
    if (!client && (status & JackServerFailed)) {
        failure_set(why,
                    NO_SERVER "%s%s is running. Start one with `jackd%s%s -d alsa` (or `-d dummy` without a "
                              "sound card), or run `pw-jack unclipd` under PipeWire; --wait waits for one",
                    *server ? " named " : "", server, *server ? " -n " : "", server);
    } else if (!client) {
        failure_set(why, "the JACK server refused the client \"%s\" (status 0x%x)", name, status);
    }
    return client;
}

graph *graph_open(const char *name, const char *server, _Atomic uint64_t *pulse, failure *why)
{
    jack_client_t *client = open_client(name, server, pulse != NULL, why);
    if (!client) {
        return NULL;
    }
    graph *g = calloc(1, sizeof *g);
    if (!g) {
        jack_client_close(client);
        failure_set(why, "out of memory");
        return NULL;
    }
    g->client = client;
    g->pulse = pulse;
    g->period = jack_get_buffer_size(client);
    pthread_mutex_init(&g->lock, NULL);
    jack_on_shutdown(client, on_shutdown, g);
    if (jack_set_process_callback(client, on_process, g) ||
        jack_set_latency_callback(client, on_latency, g) ||
        jack_set_buffer_size_callback(client, on_period, g) ||
        jack_set_freewheel_callback(client, on_freewheel, g) || jack_set_xrun_callback(client, on_xrun, g) ||
        jack_set_port_registration_callback(client, on_port, g) ||
        jack_set_port_connect_callback(client, on_connection, g) || jack_activate(client)) {
        graph_close(g);
        failure_set(why, "the JACK server would not activate the client");
        return NULL;
    }
    return g;
}

void graph_close(graph *g)
{
    if (!g) {
        return;
    }
    jack_client_close(g->client);
    for (size_t place = 0; place < MOST_FEEDS; place++) {
        free(g->lanes[place]);
    }
    pthread_mutex_destroy(&g->lock);
    free(g);
}

graph_status graph_poll(graph *g)
{
    pthread_mutex_lock(&g->lock);
    g->arrived = g->arriving;
    g->arriving.count = 0;
    pthread_mutex_unlock(&g->lock);
    return (graph_status){.lost = g->lost,
                          .rewired = atomic_exchange(&g->rewired, false) || g->arrived.count > 0,
                          .rate_hz = jack_get_sample_rate(g->client),
                          .period = g->period,
                          .cycles = g->half_cycles / 2,
                          .xruns = g->xruns};
}

int graph_worker_priority(graph *g)
{
    const int own = jack_client_real_time_priority(g->client);
    return own > 1 ? own - 1 : own > 0;
}

void graph_report_delays(graph *g)
{
    jack_recompute_total_latencies(g->client);
}

/* Lanes */

static void swap_lane(graph *g, size_t place, lane *l)
{
    pthread_mutex_lock(&g->lock);
    g->lanes[place] = l;
    pthread_mutex_unlock(&g->lock);
    const uint64_t seen = g->half_cycles;
    while (seen % 2 == 1 && g->half_cycles == seen) {
        usleep(CYCLE_POLL_US);
    }
}

/* Frees the lane, and gives up the ports that `keeper` does not share. */
static void free_lane(graph *g, lane *l, const lane *keeper)
{
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        for (uint32_t c = 0; c < l->counts[role]; c++) {
            if (l->ports[role][c] && !(keeper && keeper->ports[role][c] == l->ports[role][c])) {
                jack_port_unregister(g->client, l->ports[role][c]);
            }
        }
    }
    free(l);
}

static bool add_ports(graph *g, lane *l, const lane *old, const feed_config *feed, failure *why)
{
    static const char *const words[] = {[PORT_IN] = "in", [PORT_OUT] = "out", [PORT_CUE] = "cue"};
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        l->counts[role] = feed_config_ports(feed, role);
        for (uint32_t c = 0; c < l->counts[role]; c++) {
            char name[PORT_NAME_SIZE];
            text_format(name, sizeof name, "%s%s%s_%u", feed->named ? feed->name : "", feed->named ? "_" : "",
                        words[role], c + 1);
            const bool inherited = old && old->named == feed->named && c < old->counts[role];
            l->ports[role][c] =
                inherited ? old->ports[role][c]
                          : jack_port_register(g->client, name, JACK_DEFAULT_AUDIO_TYPE,
                                               role == PORT_IN ? JackPortIsInput : JackPortIsOutput, 0);
            if (!l->ports[role][c]) {
                return FAIL(why, "JACK refused the port %s; jackd's --port-max may be too low", name);
            }
        }
    }
    return true;
}

lane *graph_set_ports(graph *g, lane *old, const feed_config *feed, pipeline *p, failure *why)
{
    size_t place = 0;
    while (place < MOST_FEEDS && g->lanes[place] != old) {
        place++;
    }
    lane *l = place < MOST_FEEDS ? calloc(1, sizeof *l) : NULL;
    if (!l) {
        failure_set(why, "no room for another feed");
        return NULL;
    }
    *l = (lane){.pipeline = p, .named = feed->named, .place = place};
    if (!add_ports(g, l, old, feed, why)) {
        free_lane(g, l, old);
        return NULL;
    }
    swap_lane(g, place, l);
    if (old) {
        free_lane(g, old, l);
    }
    return l;
}

void graph_remove_ports(graph *g, lane *l)
{
    swap_lane(g, l->place, NULL);
    free_lane(g, l, NULL);
}

const char *feed_ports_name(const lane *l, port_role role, uint32_t channel)
{
    return channel < l->counts[role] ? jack_port_name(l->ports[role][channel]) : NULL;
}

/* Connections */

bool graph_has_port(graph *g, const char *name)
{
    return jack_port_by_name(g->client, name) != NULL;
}

bool graph_same_port(graph *g, const char *a, const char *b)
{
    const jack_port_t *port = strcmp(a, b) == 0 ? NULL : jack_port_by_name(g->client, a);
    return port ? port == jack_port_by_name(g->client, b) : strcmp(a, b) == 0;
}

bool graph_port_is_new(graph *g, const char *name)
{
    const jack_port_t *port = g->arrived.count > 0 ? jack_port_by_name(g->client, name) : NULL;
    for (size_t i = 0; port && i < g->arrived.count; i++) {
        if (i == MOST_NEW_PORTS || jack_port_by_id(g->client, g->arrived.ids[i]) == port) {
            return true;
        }
    }
    return false;
}

const char **graph_peers(graph *g, const char *name)
{
    const jack_port_t *port = jack_port_by_name(g->client, name);
    return port ? jack_port_get_all_connections(g->client, port) : NULL;
}

void graph_free_peers(const char **peers)
{
    if (peers) {
        jack_free(peers);
    }
}

bool graph_is_linked(graph *g, const char *source, const char *destination)
{
    const char **peers = graph_peers(g, source);
    bool linked = false;
    for (const char **peer = peers; peer && *peer && !linked; peer++) {
        linked = graph_same_port(g, *peer, destination);
    }
    graph_free_peers(peers);
    return linked;
}

bool graph_link(graph *g, const char *source, const char *destination)
{
    const int error = jack_connect(g->client, source, destination);
    return error == 0 || error == EEXIST || graph_is_linked(g, source, destination);
}

bool graph_unlink(graph *g, const char *source, const char *destination)
{
    return jack_disconnect(g->client, source, destination) == 0;
}

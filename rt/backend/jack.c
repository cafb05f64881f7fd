#include "backend/jack_private.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#define OPEN_TRIES 3

/* Callbacks */

UNCLIP_REALTIME static int on_process(jack_nframes_t frames, void *context)
{
    client *c = context;
    graph_pulse *pulse = c->graph->pulse;
    if (!c->process_thread) {
        c->process_thread = gettid();
    }
    pulse->half_cycles[c->index]++;
    c->graph->period = frames;
    for (size_t place = 0; place < MOST_PORT_SETS; place++) {
        feed_ports *ports = c->sets[place];
        if (ports) {
            feed_ports_process(ports, frames, c->freewheel);
            feed_ports_give_way(ports, frames);
            feed_ports_fade(ports, frames);
        }
    }
    pulse->half_cycles[c->index]++;
    pulse->frames += c->index == 0 ? frames : 0;
    return 0;
}

static void pass_latencies(const client *c, jack_latency_callback_mode_t mode)
{
    pthread_mutex_lock(&c->graph->lock);
    for (size_t i = 0; i < MOST_PORT_SETS; i++) {
        /* Downstream for capture and upstream for playback, where one feed is chained into the next. */
        const feed_ports *ports = c->sets[mode == JackCaptureLatency ? i : MOST_PORT_SETS - 1 - i];
        if (ports) {
            feed_ports_pass_latency(ports, mode, c->graph->period);
        }
    }
    pthread_mutex_unlock(&c->graph->lock);
}

/* jackd wants latencies set in here. PipeWire would then write to its connection unlocked, or run a queued
 * callback inside this one and deadlock, so there they are set from the graph's own thread. */
static void on_latency(jack_latency_callback_mode_t mode, void *context)
{
    const client *c = context;
    if (c->graph->is_pipewire) {
        c->graph->rewired = true;
    } else {
        pass_latencies(c, mode);
    }
}

static void on_freewheel(int starting, void *context)
{
    client *c = context;
    c->freewheel = starting ? ++c->freewheel_runs : 0;
}

static int on_period(jack_nframes_t frames, void *context)
{
    ((graph *)context)->period = frames;
    return 0;
}

static int on_xrun(void *context)
{
    ((graph *)context)->pulse->xruns++;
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

static void on_link(jack_port_id_t a, jack_port_id_t b, int made, void *context)
{
    (void)a, (void)b;
    graph *g = context;
    g->newly_linked |= made != 0;
    g->rewired = true;
}

/* libjack prints from any thread, the process thread too, and five lines for each try at a missing server. */
static void keep_quiet(const char *message)
{
    (void)message;
}

/* Clients */

/* jackd gives a second client another name. PipeWire does not, so there the first one's ports tell. */
static bool name_is_taken(jack_client_t *jack, const char *name)
{
    bool taken = strcmp(jack_get_client_name(jack), name) != 0;
    const size_t length = strlen(name);
    const char **ports = jack_get_ports(jack, NULL, NULL, 0);
    for (const char **port = ports; port && *port; port++) {
        taken |= strncmp(*port, name, length) == 0 && (*port)[length] == ':';
    }
    graph_free_peers(ports);
    return taken;
}

static jack_client_t *connect_to_server(const char *name, const char *server, failure *why)
{
    jack_set_error_function(keep_quiet);
    jack_set_info_function(keep_quiet);
    jack_status_t status = 0;
    jack_client_t *jack = NULL;
    /* jackd2 now and then drops a client that arrives just as another leaves. */
    for (int tries = 0; !jack && tries < OPEN_TRIES && !(status & JackServerFailed); tries++) {
        /* With JackUseExactName, jackd2's refusal would not tell a taken name from other faults. */
        jack = jack_client_open(name, JackNoStartServer | (*server ? JackServerName : JackNullOption),
                                &status, server);
    }
    if (!jack && (status & JackServerFailed)) {
        failure_set(why,
                    NO_SERVER "%s%s is running. Start one with `jackd%s%s -d alsa` (or `-d dummy` without a "
                              "sound card), or run `pw-jack unclipd` under PipeWire; --wait waits for one",
                    *server ? " named " : "", server, *server ? " -n " : "", server);
    } else if (!jack) {
        failure_set(why, "the JACK server refused the client \"%s\" (status 0x%x)", name, status);
    }
    return jack;
}

static bool activate(client *c, failure *why)
{
    graph *g = c->graph;
    if (name_is_taken(c->jack, c->name)) {
        return FAIL(why, "JACK already has a client named \"%s\"; stop it, or choose another %s", c->name,
                    c->index == 0 ? "--name" : "client");
    }
    g->period = jack_get_buffer_size(c->jack);
    jack_on_shutdown(c->jack, on_shutdown, g);
    const bool deaf = c->index == 0 && (jack_set_buffer_size_callback(c->jack, on_period, g) ||
                                        jack_set_xrun_callback(c->jack, on_xrun, g) ||
                                        jack_set_port_registration_callback(c->jack, on_port, g) ||
                                        jack_set_port_connect_callback(c->jack, on_link, g));
    return !(deaf || jack_set_process_callback(c->jack, on_process, c) ||
             jack_set_latency_callback(c->jack, on_latency, c) ||
             jack_set_freewheel_callback(c->jack, on_freewheel, c) || jack_activate(c->jack)) ||
           FAIL(why, "the JACK server would not activate the client");
}

static void close_client(client *c)
{
    graph *g = c->graph;
    if (c->jack) {
        jack_client_close(c->jack);
    }
    /* Its thread may have been cancelled in the callback. */
    if (g->pulse) {
        g->pulse->half_cycles[c->index] = 0;
    }
    for (size_t place = 0; place < MOST_PORT_SETS; place++) {
        free(c->sets[place]);
    }
    g->clients[c->index] = NULL;
    free(c);
}

client *client_named(graph *g, const char *name, failure *why)
{
    size_t index = MOST_CLIENTS;
    for (size_t i = MOST_CLIENTS; i-- > 0;) {
        if (g->clients[i] && strcmp(g->clients[i]->name, name) == 0) {
            return g->clients[i];
        }
        index = g->clients[i] ? index : i;
    }
    client *c = index < MOST_CLIENTS ? calloc(1, sizeof *c) : NULL;
    if (!c) {
        failure_set(why, "out of memory");
        return NULL;
    }
    g->clients[index] = c;
    c->graph = g;
    c->index = index;
    text_format(c->name, sizeof c->name, "%s", name);
    c->jack = connect_to_server(name, g->server, why);
    if (!c->jack || (g->pulse && !activate(c, why))) {
        close_client(c);
        return NULL;
    }
    return c;
}

void client_close_if_unused(client *c)
{
    bool used = c->index == 0;
    for (size_t place = 0; place < MOST_PORT_SETS; place++) {
        used |= c->sets[place] != NULL;
    }
    if (!used) {
        close_client(c);
    }
}

/* The graph */

graph *graph_open(const char *name, const char *server, graph_pulse *pulse, failure *why)
{
    graph *g = calloc(1, sizeof *g);
    if (!g) {
        failure_set(why, "out of memory");
        return NULL;
    }
    text_format(g->server, sizeof g->server, "%s", server);
    g->pulse = pulse;
    g->is_pipewire = strstr(jack_get_version_string(), "PipeWire") != NULL;
    pthread_mutex_init(&g->lock, NULL);
    const client *first = client_named(g, name, why);
    if (!first) {
        graph_close(g);
        return NULL;
    }
    g->jack = first->jack;
    return g;
}

void graph_close(graph *g)
{
    if (!g) {
        return;
    }
    graph_await_new_links(g);
    for (size_t i = MOST_CLIENTS; i-- > 0;) {
        if (g->clients[i]) {
            close_client(g->clients[i]);
        }
    }
    pthread_mutex_destroy(&g->lock);
    free(g);
}

bool graph_take_changes(graph *g)
{
    g->rewired = false;
    if (g->is_pipewire && !g->lost) {
        graph_report_delays(g);
    }
    pthread_mutex_lock(&g->lock);
    g->arrived = g->arriving;
    g->arriving.count = 0;
    pthread_mutex_unlock(&g->lock);
    return !g->lost;
}

graph_status graph_poll(graph *g)
{
    return (graph_status){.lost = g->lost,
                          .rewired = g->rewired,
                          .rate_hz = jack_get_sample_rate(g->jack),
                          .period = g->period,
                          .server_frames = jack_last_frame_time(g->jack)};
}

/* Only the kernel knows: PipeWire's jack_client_real_time_priority() returns an uninitialised value, and
 * pthread_getschedparam() misses what rtkit grants. */
int graph_callback_priority(const graph *g)
{
    const client *c = g->clients[0];
    struct sched_param granted;
    return c->process_thread && !c->freewheel && sched_getparam(c->process_thread, &granted) == 0
               ? granted.sched_priority
               : -1;
}

void graph_report_delays(graph *g)
{
    if (!g->is_pipewire) {
        jack_recompute_total_latencies(g->jack);
        return;
    }
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        if (g->clients[i]) {
            pass_latencies(g->clients[i], JackCaptureLatency);
            pass_latencies(g->clients[i], JackPlaybackLatency);
        }
    }
}

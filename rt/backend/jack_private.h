/* What the files that call JACK share. */
#ifndef UNCLIP_JACK_PRIVATE_H
#define UNCLIP_JACK_PRIVATE_H

#include "backend/jack.h"

#include <jack/jack.h>
#include <pthread.h>
#include <sys/types.h>

enum {
    MOST_NEW_PORTS = 256,
    SHORT_NAME_SIZE = 64
};

typedef struct {
    graph *graph;
    jack_client_t *jack;
    char name[SHORT_NAME_SIZE];
    size_t index; /* in the graph; the daemon's own client is 0 */
    feed_ports *_Atomic sets[MOST_PORT_SETS];
    _Atomic uint32_t freewheel;
    uint32_t freewheel_runs;
    _Atomic pid_t process_thread;
} client;

typedef enum {
    STAYING,
    COMING,
    GOING,
    GONE
} crossfade_side;

/* One that an output is to change places with */
typedef struct {
    jack_port_t *_Atomic source, *_Atomic destination;
    atomic_bool on_air;
} direct_link;

struct feed_ports {
    client *client;
    pipeline *pipeline;
    char feed[SHORT_NAME_SIZE];
    size_t place;
    feed_ports *_Atomic before; /* the set that it shares ports with, while both exist */
    atomic_bool committed;
    _Atomic crossfade_side side;
    _Atomic uint32_t frames_faded;
    uint32_t counts[PORT_ROLE_COUNT];
    jack_port_t *ports[PORT_ROLE_COUNT][UNCLIP_MAX_CHANNELS];
    direct_link direct[UNCLIP_MAX_CHANNELS];
};

typedef struct {
    jack_port_id_t ids[MOST_NEW_PORTS];
    size_t count; /* past the limit, every port counts as new */
} port_list;

struct graph {
    char server[SHORT_NAME_SIZE];
    client *clients[MOST_CLIENTS];
    jack_client_t *jack; /* the first client's */
    bool is_pipewire;
    graph_pulse *pulse;
    _Atomic uint32_t period;
    atomic_bool lost, rewired, newly_linked;
    _Atomic int64_t crossfade_at;

    /* Shared with JACK's notification threads, and never held across a request to the server. */
    pthread_mutex_t lock;
    port_list arriving;
    port_list arrived;
};

/* Finds it, or opens it. */
client *client_named(graph *g, const char *name, failure *why);
void client_close_if_unused(client *c);

/* Before a path goes. PipeWire lists a link a cycle or so before it carries audio. */
void graph_await_new_links(graph *g);

/* The feed with outputs that has this port, and its channel; or NULL. */
feed_ports *feed_ports_with(const graph *g, port_role role, const char *port, uint32_t *channel);

UNCLIP_REALTIME void feed_ports_process(const feed_ports *ports, uint32_t frames, uint32_t freewheel);
UNCLIP_REALTIME void feed_ports_give_way(feed_ports *set, uint32_t frames);
UNCLIP_REALTIME void feed_ports_fade(feed_ports *set, uint32_t frames);
void feed_ports_pass_latency(const feed_ports *ports, jack_latency_callback_mode_t mode, uint32_t period);

#endif

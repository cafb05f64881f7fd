/* The daemon's place in a JACK graph: its clients, their ports, and the links between any ports. JACK's types
 * stay behind this header. The calls are for one thread, and any of them may wait for the server.
 */
#ifndef UNCLIP_JACK_H
#define UNCLIP_JACK_H

#include "audio/pipeline.h"
#include "audio/port_role.h"

enum {
    MOST_PORT_SETS = 256, /* during a reload, each feed may have two */
    MOST_CLIENTS = MOST_PORT_SETS + 1,
    FULL_PORT_NAME_SIZE = 320
};

typedef struct graph graph;
/* One feed's ports, and the pipeline between them. */
typedef struct feed_ports feed_ports;

/* What the callbacks count, for any thread to read. It starts zeroed, and outlives the graph. */
typedef struct {
    _Atomic uint64_t frames, xruns;
    _Atomic uint64_t half_cycles[MOST_CLIENTS]; /* odd while that client's process callback runs */
} graph_pulse;

typedef struct {
    bool lost;    /* the server is gone, and all that is left to do is graph_close() */
    bool rewired; /* ports or links have changed since graph_take_changes() */
    uint32_t rate_hz, period;
    uint32_t server_frames; /* its clock, which wraps */
} graph_status;

/* How the reason starts when that is why a client cannot open. */
#define NO_SERVER "no JACK server"

/* `server` may be empty. A daemon gives a `pulse`, and its name must be free. A passing visitor gives NULL,
 * and can only make links. */
graph *graph_open(const char *name, const char *server, graph_pulse *pulse, failure *why);
void graph_close(graph *g);
graph_status graph_poll(graph *g);
/* Before a look at the links. False if the server is gone. */
bool graph_take_changes(graph *g);

/* The real-time priority that the process callback has now, or 0; -1 before its first cycle and in freewheel.
 */
int graph_callback_priority(const graph *g);

/* Has JACK ask for the delays again. */
void graph_report_delays(graph *g);

/* Ports */

/* A port is called CLIENT:FEED_ROLE_N, or CLIENT:ROLE_N if `feed` is empty. */
typedef struct {
    const char *client, *feed;
    uint32_t counts[PORT_ROLE_COUNT];
} port_layout;

void port_layout_name(const port_layout *layout, port_role role, uint32_t channel,
                      char name[FULL_PORT_NAME_SIZE]);

/* Registers the ports, in a further client if need be, and starts to run `p` between them. Those that `old`
 * has too are shared with it, links and all, and still play its pipeline until feed_ports_commit() fades
 * across. On failure nothing has changed. */
feed_ports *graph_add_ports(graph *g, feed_ports *old, const port_layout *layout, pipeline *p, failure *why);
/* This one never waits. */
void feed_ports_commit(feed_ports *ports);
/* Of an old and a new set, either may go first. When this returns, its pipeline is out of use. */
void graph_remove_ports(graph *g, feed_ports *ports);

/* The full name, or NULL if there is no such port. */
const char *feed_ports_name(const feed_ports *ports, port_role role, uint32_t channel);

/* Has the channel's output give way whenever its source is linked straight to its destination. A NULL source
 * ends that. */
void feed_ports_expect_direct(feed_ports *ports, uint32_t channel, const char *source,
                              const char *destination);

/* The crossfade, for feeds that have no ports in common with those that they replace */

/* Begins a reload's rewiring. Until graph_crossfade(), the old links and ports carry the programme. */
void graph_hold(graph *g);
bool graph_is_holding(const graph *g);
/* Has `old` fade out then, and keeps `heir` silent until it fades in. Either may be NULL. */
void feed_ports_replace(feed_ports *old, feed_ports *heir);
bool feed_ports_is_held(const feed_ports *ports);
/* Ends the silence of the feed that has this output, if any. */
void graph_let_play(graph *g, const char *output);
void graph_crossfade(graph *g);
bool graph_is_fading(const graph *g);

/* Links, between ports given by name or alias */

bool graph_has_port(graph *g, const char *name);
bool graph_same_port(graph *g, const char *a, const char *b);
/* Whether the port appeared before the last graph_take_changes(), and after the one before. */
bool graph_port_is_new(graph *g, const char *name);
bool graph_is_linked(graph *g, const char *source, const char *destination);
/* A server may agree and do nothing, so only graph_is_linked() tells the outcome. */
bool graph_ask_for_link(graph *g, const char *source, const char *destination);
/* Asks, and waits to see the link. True also if it was there already. */
bool graph_link(graph *g, const char *source, const char *destination);
bool graph_unlink(graph *g, const char *source, const char *destination);

/* The ports linked to this one, ended by NULL; or NULL for none. */
const char **graph_peers(graph *g, const char *name);
void graph_free_peers(const char **peers);
/* How many there are, other than `but`. */
size_t graph_count_peers(graph *g, const char *port, const char *but);

/* Where the audio at a port comes from: the port itself, unless it is the output of a feed, or of a chain of
 * them. Returns the delay on that way, in frames. */
uint32_t graph_origin(graph *g, const char *port, char origin[FULL_PORT_NAME_SIZE]);

/* Audio that leaves a feed and returns to the same client makes JACK hold some link of that loop back by a
 * period, which it does not report. */
typedef struct {
    char from[FULL_PORT_NAME_SIZE], to[FULL_PORT_NAME_SIZE]; /* the link that closes it; empty if none does */
} graph_loop;

graph_loop graph_find_loop(graph *g, const feed_ports *ports);

#endif

/* The JACK client: its ports, its callbacks, and the connections in the graph. JACK's types stay in here.
 * All calls are for the main thread. */
#ifndef UNCLIP_JACK_H
#define UNCLIP_JACK_H

#include "audio/pipeline.h"
#include "config/config.h"

typedef struct graph graph;
/* One feed's ports, and the pipeline between them. */
typedef struct lane lane;

typedef struct {
    bool lost;    /* the server is gone, and all that is left to do is graph_close() */
    bool rewired; /* ports or connections have changed since the last poll */
    uint32_t rate_hz, period;
    uint64_t cycles, xruns;
} graph_status;

/* How the reason starts when that is why a client cannot open. */
#define NO_SERVER "no JACK server"

/* Opens and activates a client. `server` may be empty. A daemon gives a `pulse`, which each cycle raises,
 * and its name must be free; a passing visitor gives NULL. */
graph *graph_open(const char *name, const char *server, _Atomic uint64_t *pulse, failure *why);
void graph_close(graph *g);
graph_status graph_poll(graph *g);

/* The priority for workers, just under the callback's; 0 if the server is not real-time. */
int graph_worker_priority(graph *g);

/* Puts a pipeline in the graph, in place of `old` if that is given. Ports that both have stay as they are,
 * with their connections. When this returns, the old pipeline is out of use. On failure nothing changes. */
lane *graph_set_ports(graph *g, lane *old, const feed_config *feed, pipeline *p, failure *why);
void graph_remove_ports(graph *g, lane *l);

/* Has JACK ask for the delays again. */
void graph_report_delays(graph *g);

/* The full name of one of the lane's ports, or NULL if it has no such port. */
const char *feed_ports_name(const lane *l, port_role role, uint32_t channel);

/* Ports by name or alias */

bool graph_has_port(graph *g, const char *name);
bool graph_same_port(graph *g, const char *a, const char *b);
/* Whether the port appeared between the last two polls. */
bool graph_port_is_new(graph *g, const char *name);
bool graph_is_linked(graph *g, const char *source, const char *destination);
/* True also if they were linked already. */
bool graph_link(graph *g, const char *source, const char *destination);
bool graph_unlink(graph *g, const char *source, const char *destination);

/* The ports connected to this one, ended by NULL; or NULL for none. */
const char **graph_peers(graph *g, const char *name);
void graph_free_peers(const char **peers);

#endif

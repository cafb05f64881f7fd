/* The OSC and HTTP servers, as the main loop sees them. */
#ifndef UNCLIP_LISTENERS_H
#define UNCLIP_LISTENERS_H

#include "station/station.h"

#include <poll.h>

#define LISTENER_COUNT 2

typedef struct listeners listeners;

/* They listen nowhere until the first commit. NULL if there is no memory. */
listeners *listeners_new(station *s);
void listeners_free(listeners *l);

/* Opens what `c` asks for. A success is followed by one commit or abort. After a failure or an abort the
 * addresses and subscribers are as they were. */
bool listeners_prepare(listeners *l, const config *c, failure *why);
void listeners_commit(listeners *l);
void listeners_abort(listeners *l);

/* Once a tick, after station_tick(): informs the subscribers. */
void listeners_publish(listeners *l, double now);

/* Answers what has come, without waiting, and fills in what to poll before the next call. True if more can
 * be done at once. */
bool listeners_serve(listeners *l, struct pollfd waits[LISTENER_COUNT]);

#endif

/* The station belongs to the main loop. The supervisor may read what only it changes; to change anything, or
 * to read more, it has the main loop stand still for a moment. Unlike a mutex, this is fair under a flood of
 * requests, and keeps the main loop out of poll(), which would hold on to a socket that is being replaced. */
#ifndef UNCLIP_GATE_H
#define UNCLIP_GATE_H

#include "common/failure.h"

#include <semaphore.h>

typedef struct {
    int request; /* readable while the supervisor waits to enter */
    sem_t entered, left;
} gate;

bool gate_open(gate *g, failure *why);
void gate_close(gate *g);

/* The supervisor's side. Nothing between these two may wait. */
void gate_enter(gate *g);
void gate_leave(gate *g);

/* The main loop's side, when `request` is readable. */
void gate_yield(gate *g);

#endif

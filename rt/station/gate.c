#include "station/gate.h"

#include <sys/eventfd.h>
#include <unistd.h>

static void take(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0) {
    }
}

bool gate_open(gate *g, failure *why)
{
    sem_init(&g->entered, 0, 0);
    sem_init(&g->left, 0, 0);
    g->request = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return g->request >= 0 || FAIL_ERRNO(why, NULL, "make an event descriptor");
}

void gate_close(gate *g)
{
    close(g->request);
    sem_destroy(&g->entered);
    sem_destroy(&g->left);
}

void gate_enter(gate *g)
{
    eventfd_write(g->request, 1);
    take(&g->entered);
}

void gate_leave(gate *g)
{
    sem_post(&g->left);
}

void gate_yield(gate *g)
{
    eventfd_t count = 0;
    if (eventfd_read(g->request, &count) == 0) {
        sem_post(&g->entered);
        take(&g->left);
    }
}

/* The service manager's notification protocol (sd_notify(3)). Without a manager, these do nothing. */
#ifndef UNCLIP_SYSTEMD_H
#define UNCLIP_SYSTEMD_H

#include "common/text.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

PRINTF_LIKE(1) void systemd_notify(const char *format, ...);

/* Feeds the manager's watchdog for as long as `pulse` keeps rising. It has a thread of its own, since the
 * main one can wait for seconds on a JACK server that still plays. Starts zeroed. */
typedef struct {
    _Atomic uint64_t pulse;
    atomic_bool running;
    double interval;
    pthread_t thread;
} watchdog;

bool watchdog_start(watchdog *w, failure *why);
void watchdog_stop(watchdog *w);

/* Where a service keeps its wiring for its stop command. False outside a service. */
bool systemd_wiring_path(char *path, size_t size);

#endif

/* Threads for work in the background. */
#ifndef UNCLIP_THREAD_H
#define UNCLIP_THREAD_H

#include "common/failure.h"

#include <pthread.h>

/* Starts one with a small stack, since memory may be locked, and with every signal blocked. `name` has at
 * most 15 bytes. */
bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context, failure *why);

#endif

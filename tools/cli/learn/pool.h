/* Threads that share the library's learning tasks. */
#ifndef UNCLIP_CLI_POOL_H
#define UNCLIP_CLI_POOL_H

#include "unclip.h"

typedef struct pool pool;

/* The caller's thread is one of the `jobs`. NULL if there is no memory. */
pool *pool_new(size_t jobs);
/* As unclip_learning's `spread`. */
void pool_run(pool *threads, unclip_task task, void *job, size_t count);
void pool_free(pool *threads);

#endif

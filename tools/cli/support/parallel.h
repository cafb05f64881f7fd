/* Spreads numbered tasks over threads. */
#ifndef UNCLIP_CLI_PARALLEL_H
#define UNCLIP_CLI_PARALLEL_H

#include "unclip.h"

/* Starts task(job, n) for each n under `count`, in order and `jobs` at once, and waits for them all. */
void run_parallel(size_t jobs, unclip_task task, void *job, size_t count);

#endif

/* Works through a list of files on several cores, and shows how far it is. */
#ifndef UNCLIP_CLI_BATCH_H
#define UNCLIP_CLI_BATCH_H

#include "io/paths.h"
#include "io/source.h"

typedef struct job job;

typedef struct {
    /* Runs on any thread. */
    void (*work)(size_t index, job *progress, void *context);
    /* Runs for one file at a time, in the order of the list. */
    void (*report)(size_t index, void *context);
    void *context;
} batch_task;

/* Returns the seconds that it took. */
double run_batch(const input_list *inputs, size_t jobs, batch_task task);

/* Tells that the job has read `from` up to its position. Cheap enough for every block. */
void job_advance(job *progress, const source *from);

#endif

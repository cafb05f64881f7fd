/* What restore is asked to do, and what becomes of each input. */
#ifndef UNCLIP_CLI_RESTORE_TASK_H
#define UNCLIP_CLI_RESTORE_TASK_H

#include "file.h"

typedef enum {
    OUTCOME_FAILED,
    OUTCOME_WRITTEN,
    OUTCOME_CLEAN,    /* left alone, by --only-clipped */
    OUTCOME_FINISHED, /* by an earlier run, for --resume */
    OUTCOME_COUNT
} outcome;

typedef struct {
    char *out;
    const char *new_suffix; /* in --out-dir, or NULL */
    char *labels;           /* its own file in a folder of labels, or NULL */
    restore_order order;
    outcome outcome;
    restore_result result;
    scan_result *scanned; /* or NULL */
    failure why;
} task;

typedef struct {
    arguments given;
    tuning tune;
    restore_order order; /* what all tasks' have in common */
    const char *folder;
    const char *labels_folder;
    passage range;
    GArray *selection; /* where all inputs share one */
    size_t jobs;
    bool adapts, only_clipped, resumes, wants_json;
    input_list inputs;
    task *tasks;
} restore_call;

/* Names the outputs, and makes a task of each input. A refusal is a usage error. */
bool plan_tasks(restore_call *call, failure *why);

void report_task(const restore_call *call, const task *one);
/* Returns the exit status. */
int summarize_tasks(const restore_call *call, double elapsed);

#endif

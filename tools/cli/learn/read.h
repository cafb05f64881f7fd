/* Reads a plan's files once, on several cores, and offers their frames as boxes. */
#ifndef UNCLIP_CLI_LEARN_READ_H
#define UNCLIP_CLI_LEARN_READ_H

#include "examples.h"
#include "run.h"

/* Of the files that were not left out. */
typedef struct {
    uint32_t rate_hz;
    size_t files;
    double seconds;
    uint64_t samples, damaged_samples;
} read_totals;

/* `excerpts` may be NULL; see trial.h. */
bool read_examples(const learning_plan *plan, examples *drawn, examples *excerpts, read_totals *total,
                   failure *why);

#endif

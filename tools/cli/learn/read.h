/* Reads a lesson's files once, on several cores, and offers their frames as boxes. */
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
} harvest;

bool gather_examples(const lesson *plan, examples *drawn, harvest *total, failure *why);

#endif

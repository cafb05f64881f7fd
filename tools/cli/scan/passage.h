/* A stretch of a recording. */
#ifndef UNCLIP_CLI_SCAN_PASSAGE_H
#define UNCLIP_CLI_SCAN_PASSAGE_H

#include <glib.h>
#include <stdint.h>

typedef struct {
    double start, end; /* in seconds */
    uint64_t clipped_samples;
    uint64_t channels; /* a bit for each that it concerns */
} passage;

static inline passage *passage_at(const GArray *passages, size_t index)
{
    return &g_array_index(passages, passage, index);
}

#endif

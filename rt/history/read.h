/* Reads a history. docs/history.md describes the result, which is also what `unclip report --json` prints. */
#ifndef UNCLIP_HISTORY_READ_H
#define UNCLIP_HISTORY_READ_H

#include "common/text.h"

#include <jansson.h>

typedef struct {
    double from, to;  /* Unix times. With `from` NaN, the span starts with the last day that was recorded */
    const char *feed; /* NULL for all */
    unsigned step;    /* seconds for each entry of a feed's "meters", a multiple of 60; 0 leaves them out */
    unsigned most_events; /* of each feed and kind: the annoying, then alarms, then the newest; 0 for all */
} history_query;

/* Waits for the disk, so the main loop must not call it. Any thread may: it has a connection of its own.
 * NULL on failure. */
json_t *history_read(const char *path, const history_query *query, failure *why);

#endif

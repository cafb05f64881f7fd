/* The direct links that carry the programme past the daemon's feeds, chained ones included. A plan is text,
 * with a line "SOURCE<tab>DESTINATION" for each, so that it can wait in a file for --wire-through. */
#ifndef UNCLIP_BYPASS_H
#define UNCLIP_BYPASS_H

#include "backend/jack.h"

#include <glib.h>

/* Starts zeroed. */
typedef struct {
    GPtrArray *links;  /* sources and destinations in turn */
    GHashTable *feeds; /* the output for each input of a feed */
} bypass;

void bypass_add_link(bypass *b, const char *source, const char *destination);
void bypass_add_channel(bypass *b, const char *input, const char *output);
/* Empties `b`. Free the result with g_free(). */
char *bypass_plan(bypass *b);

/* Makes the plan's links, but for those that are also in `except`, and returns how many it could not make. */
unsigned bypass_wire(graph *g, const char *plan, const char *except);

#endif

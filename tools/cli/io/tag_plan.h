/* Decides how an input's metadata goes into an output: as whole pieces, as single texts, or not at all. */
#ifndef UNCLIP_CLI_TAG_PLAN_H
#define UNCLIP_CLI_TAG_PLAN_H

#include "format.h"
#include "tags.h"

typedef struct {
    const piece *pieces[MOST_PIECES]; /* to copy whole */
    size_t count;
    char *text[FIELD_COUNT]; /* to write in the output's own style, where not NULL */
    char lost[1536];         /* a list of names, or empty */
} carried_metadata;

/* `found` must outlive the result. */
void plan_carrying(carried_metadata *plan, const metadata *found, const audio_format *output);
void free_carried(carried_metadata *plan);

#endif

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
} tag_plan;

/* `found` must outlive the result. */
void tag_plan_make(tag_plan *plan, const metadata *found, const audio_format *output);
void tag_plan_free(tag_plan *plan);

#endif

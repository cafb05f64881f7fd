/* Decides how an input's metadata goes into an output: as whole pieces, as single tags, or not at all. */
#ifndef UNCLIP_CLI_TAG_PLAN_H
#define UNCLIP_CLI_TAG_PLAN_H

#include "tags.h"

/* Starts as all zeros. */
typedef struct {
    metadata whole;  /* to write as they are */
    tag_list *tags;  /* for an encoder that writes them itself */
    char lost[1536]; /* a list of names, or empty */
} tag_plan;

void tag_plan_make(tag_plan *plan, const metadata *found, const audio_format *output);
void tag_plan_lose(tag_plan *plan, const char *name);
void tag_plan_free(tag_plan *plan);

#endif

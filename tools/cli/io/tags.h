/* Looks inside pieces of metadata, for the single tags that they hold. */
#ifndef UNCLIP_CLI_TAGS_H
#define UNCLIP_CLI_TAGS_H

#include "metadata.h"

#include <sndfile.h>

/* The common text fields go by libsndfile's SF_STR_ numbers; 0 is none of them. */
#define FIELD_COUNT (SF_STR_LAST + 1)

typedef struct {
    phrase name;
    int field;
    const char *text; /* UTF-8; NULL if `field` is 0 */
} tag;

typedef void tag_visitor(const tag *found, void *context);

/* A piece that has no tags inside, such as a picture, is visited as one tag. */
void visit_tags(const piece *whole, tag_visitor *visit, void *context);

/* The field's name in a WAV file's INFO list, or NULL. */
const char *info_id_of_field(int field);
bool is_info_list(const piece *whole);

#endif

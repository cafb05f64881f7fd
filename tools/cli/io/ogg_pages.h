/* What FFmpeg does not tell of an Ogg file: whether it is whole, and its comments as they were written. */
#ifndef UNCLIP_CLI_OGG_PAGES_H
#define UNCLIP_CLI_OGG_PAGES_H

#include "byte_input.h"

typedef struct {
    bool is_cut;       /* inside a page */
    bool has_hole;     /* other bytes lie between its pages */
    bool has_end_mark; /* on the last whole page */
    bool is_chained, changes_codec;
} ogg_survey;

/* Reads through the file. */
ogg_survey survey_ogg_pages(byte_input *in);

/* The first stream's second packet; NULL unless it lies within `most_bytes` of `at`. */
GBytes *new_ogg_comment_packet(byte_input *in, uint64_t at, size_t most_bytes);

#endif

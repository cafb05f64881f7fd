/* What libsndfile does not tell of an Ogg file. */
#ifndef UNCLIP_CLI_OGG_PAGES_H
#define UNCLIP_CLI_OGG_PAGES_H

#include <stdint.h>
#include <stdio.h>

typedef enum {
    OGG_WHOLE,
    OGG_CUT_SHORT,
    OGG_SEVERAL_STREAMS /* of which libsndfile would read only the first */
} ogg_state;

ogg_state check_ogg_end(FILE *file, uint64_t size);

/* The first stream's second packet, to free(); NULL unless it lies within the first `most_bytes`. */
unsigned char *new_ogg_comment_packet(FILE *file, size_t most_bytes, size_t *size);

#endif

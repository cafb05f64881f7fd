/* ID3 tags. They are copied whole wherever they fit, less the frames that would no longer be true. */
#ifndef UNCLIP_CLI_ID3_H
#define UNCLIP_CLI_ID3_H

#include "tags.h"

/* The whole size of the ID3v2 tag that these 10 bytes begin, or 0. */
#define ID3_HEAD 10
size_t id3_tag_size(const unsigned char *head);

/* Lists the tags in a PIECE_ID3 or a PIECE_ID3V1. */
void id3_list(const piece *whole, tag_list *tags);

/* A copy of a PIECE_ID3 without the old encoder's gapless figures. */
GByteArray *new_id3_copy(const piece *whole);
/* An ID3v2.4 tag of pictures, and of texts whose field has a name in ID3. */
GByteArray *new_id3(const tag_list *tags);

#endif

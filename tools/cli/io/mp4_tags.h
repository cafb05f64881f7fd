/* FFmpeg reads only the first value of an MP4 tag, and so would lose all artists but one. */
#ifndef UNCLIP_CLI_MP4_TAGS_H
#define UNCLIP_CLI_MP4_TAGS_H

#include "byte_input.h"

/* The values of the tag `id` with "; " between them, to g_free(); NULL unless it has several. */
char *new_joined_mp4_texts(byte_input *in, const char *id);

#endif

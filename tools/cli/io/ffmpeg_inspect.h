/* What FFmpeg can tell of a file without decoding it. */
#ifndef UNCLIP_CLI_FFMPEG_INSPECT_H
#define UNCLIP_CLI_FFMPEG_INSPECT_H

#include "ffmpeg.h"
#include "readers.h"

/* Finds a cut now, and not after an hour's work. It reads through the file's packets. */
bool check_whole(source *from, failure *why);

/* Adds the tags and pictures that the source has not found itself, and names the streams beside `track`. */
void take_ffmpeg_metadata(source *from, const AVFormatContext *context, const AVStream *track);

#endif

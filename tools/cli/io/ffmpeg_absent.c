/* Stands in for FFmpeg in a build without it. */
#include "readers.h"
#include "writers.h"

reader_status open_with_ffmpeg(source *from, const pcm_header *header, failure *why)
{
    (void)header;
    failure_about(why, from->name,
                  "reading this needs FFmpeg's libraries, and unclip was built without them");
    return READER_MISSING;
}

bool open_ffmpeg_writer(writer *to, source *from, failure *why)
{
    (void)from;
    return FAIL_ABOUT(why, to->file.name,
                      "writing this needs FFmpeg's libraries, and unclip was built without them");
}

media_kind probe_media(const char *path)
{
    (void)path;
    return MEDIA_UNKNOWN;
}

/* Audio from a file or a pipe, as interleaved doubles with full scale at 1. */
#ifndef UNCLIP_CLI_SOURCE_H
#define UNCLIP_CLI_SOURCE_H

#include "format.h"
#include "metadata.h"

/* How all sources are read. A command sets these from its options, before it opens any. */
typedef struct {
    bool salvages;
    const char *track_text; /* or NULL */
    uint32_t track;         /* counted from 1; 0 for the one that ffmpeg would choose */
} source_options;
extern source_options input_options;

// clang-format off
#define SOURCE_OPTIONS {"salvage", NULL, &input_options.salvages}, {"track", &input_options.track_text, NULL}
// clang-format on
#define SOURCE_HELP                                                                                          \
    "  --salvage                Take what there is of a file that is cut short or damaged\n"                 \
    "  --track N                Which audio track to read, where a file has several\n"

/* Call it once SOURCE_OPTIONS have been read. */
bool parse_source_options(failure *why);

typedef struct source source;

struct source {
    const char *path;
    const char *name; /* for messages */
    audio_format format;
    metadata metadata;
    uint64_t position;   /* frames read */
    bool is_copied;      /* set it to be warned of metadata that arrives too late to be kept */
    bool keeps_timeline; /* set it to have gaps in the timestamps filled with silence */

    /* The rest is for the readers. */
    byte_input input;
    unsigned track;       /* which of the container's audio tracks is read */
    double start_seconds; /* the first frame's timestamp */
    void *reader;
    bool (*read)(source *from, double *samples, size_t most, size_t *frames, failure *why);
    void (*close_reader)(void *reader);
};

/* `path` may be "-", and must outlive the source, which must not move. Close it whether this succeeds or not.
 */
bool source_open(source *from, const char *path, failure *why);
/* Gives up to `most` frames, at most BLOCK_FRAMES: fewer if a pipe has no more yet, and 0 at the end. */
bool source_read(source *from, double *samples, size_t most, size_t *frames, failure *why);
/* The same, but it fails on a sample that is no audio, such as NaN. */
bool source_read_valid(source *from, double *samples, size_t most, size_t *frames, failure *why);
void source_close(source *from);

/* Room for BLOCK_FRAMES of the source's frames, to free(). */
double *new_block(const source *from);

typedef enum {
    MEDIA_UNKNOWN, /* it cannot be opened, or FFmpeg is missing */
    MEDIA_SILENT,  /* such as a picture, or a video without sound */
    MEDIA_AUDIO,
    MEDIA_VIDEO /* with sound */
} media_kind;

/* Tells from a file's header what it holds. It loads FFmpeg. */
media_kind probe_media(const char *path);

#endif

/* Audio from a file or a pipe, as interleaved doubles with full scale at 1. */
#ifndef UNCLIP_CLI_SOURCE_H
#define UNCLIP_CLI_SOURCE_H

#include "format.h"
#include "metadata.h"

typedef struct source source;

struct source {
    const char *name; /* for messages */
    audio_format format;
    metadata metadata;
    uint64_t position; /* frames read */
    bool is_copied;    /* set it to be warned of metadata that arrives too late to be kept */

    /* The rest is for the readers. */
    int fd;
    FILE *file; /* on `fd` with a position of its own; NULL for a pipe */
    uint64_t file_size;
    void *reader;
    bool (*read)(source *from, double *samples, size_t most, size_t *frames, failure *why);
    void (*close_reader)(void *reader);
};

/* `path` may be "-", and must outlive the source. Close it whether this succeeds or not. */
bool source_open(source *from, const char *path, failure *why);
/* Gives up to `most` frames, at most BLOCK_FRAMES: fewer if a pipe has no more yet, and 0 at the end. */
bool source_read(source *from, double *samples, size_t most, size_t *frames, failure *why);
/* The same, but it fails on a sample that is no audio, such as NaN. */
bool source_read_valid(source *from, double *samples, size_t most, size_t *frames, failure *why);
void source_close(source *from);

/* Room for BLOCK_FRAMES of the source's frames, to free(). */
double *new_block(const source *from);

#endif

/* The decoders behind a source. Each sets the source's format, and its `reader` and functions. */
#ifndef UNCLIP_CLI_READERS_H
#define UNCLIP_CLI_READERS_H

#include "pcm_header.h"
#include "source.h"

/* Stated lengths are this rough, for a codec's delay and padding. */
#define TOLERATED_SECONDS 0.1
/* A writer may overstate the audio by its header's size, or by this. More is a cut. */
#define LEAST_TOLERATED_BYTES 64

typedef enum {
    READER_OPEN,
    READER_DECLINES, /* another may know this file */
    READER_MISSING,  /* its library is */
    READER_FAILED
} reader_status;

/* False if the samples are not plain integers or floats. */
bool open_pcm(source *from, const pcm_header *header);
/* `header` is that of a coded WAV or AIFF, or of a CAF, whose length has been checked, or else NULL. */
reader_status open_with_ffmpeg(source *from, const pcm_header *header, failure *why);
/* For FLAC of more than 24 bits, which FFmpeg decodes only from version 6 on. `at` is where it starts. */
reader_status open_deep_flac(source *from, uint64_t at, failure *why);
/* For the old types that FFmpeg lacks, and for as much as possible where there is no FFmpeg. With
 * `only_misread`, just for those that FFmpeg would take for something else and decode as noise. */
bool open_with_sndfile(source *from, bool only_misread);

/* A warning about the input, given only once however often the file is opened. */
PRINTF_LIKE(2) void source_warn(const source *from, const char *format, ...);
/* At the end, for types whose header counts the frames exactly. */
void warn_of_other_length(const source *from);
/* For audio that is lost, which `detail` describes: a warning with --salvage, and otherwise a failure. */
bool tolerate_damage(const source *from, phrase detail, failure *why);
/* The same for audio that ends early, but a pipe may do that. */
bool tolerate_cut(const source *from, phrase detail, failure *why);

#endif

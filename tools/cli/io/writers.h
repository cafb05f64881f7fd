/* The encoders behind a sink. */
#ifndef UNCLIP_CLI_WRITERS_H
#define UNCLIP_CLI_WRITERS_H

#include "common/safe_file.h"
#include "source.h"
#include "tag_plan.h"

typedef struct writer writer;

struct writer {
    safe_file file;
    audio_format format;
    tag_plan metadata;

    /* Set by the functions below. `write` takes up to BLOCK_FRAMES, and may change the samples. */
    void *encoder;
    bool (*write)(writer *to, double *samples, size_t frames, failure *why);
    bool (*finish)(writer *to, failure *why);
    void (*close_encoder)(void *encoder);
};

/* WAV, RF64 and raw. libsndfile can neither write WAV to a pipe nor copy chunks as they are. */
bool open_wav_writer(writer *to, failure *why);
bool open_sndfile_writer(writer *to, failure *why);
bool open_ffmpeg_writer(writer *to, source *from, failure *why);

#endif

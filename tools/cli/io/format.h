/* The types of file and of sample that unclip knows, and the choice of an output's. */
#ifndef UNCLIP_CLI_FORMAT_H
#define UNCLIP_CLI_FORMAT_H

#include "support/message.h"

#include <stdint.h>

#define UNKNOWN_LENGTH UINT64_MAX
/* The most that is read or written at once. */
#define BLOCK_FRAMES ((size_t)2048)

typedef enum {
    CONTAINER_OTHER, /* one that is only read; in a request, no wish */
    CONTAINER_WAV,
    CONTAINER_RF64,
    CONTAINER_AIFF,
    CONTAINER_FLAC,
    CONTAINER_W64,
    CONTAINER_CAF,
    CONTAINER_AU,
    CONTAINER_OGG,
    CONTAINER_OPUS,
    CONTAINER_MP3,
    CONTAINER_RAW
} container;

/* In order of precision. */
typedef enum {
    ENCODING_LOSSY, /* in a request, no wish */
    ENCODING_8,
    ENCODING_16,
    ENCODING_24,
    ENCODING_32,
    ENCODING_FLOAT,
    ENCODING_DOUBLE
} encoding;

typedef struct {
    container container;
    encoding encoding;
    uint32_t rate_hz, channels;
    uint64_t frames; /* or UNKNOWN_LENGTH */
    /* What a WAV header says beyond that. */
    uint32_t speaker_mask;
    bool is_extensible, is_ambisonic;
    bool is_from_sox; /* a stream with sox's placeholder for its size */
} audio_format;

/* What --format asks for. */
typedef struct {
    container container;
    encoding encoding;
} format_request;

const char *container_name(container type);
const char *container_suffix(container type);
container container_for_path(const char *path);
bool container_is_lossy(container type);

/* "16-bit", "float" and so on. */
const char *encoding_name(encoding type);
size_t encoding_bytes(encoding type);
bool encoding_is_integer(encoding type);
/* Whether a float would round its samples. */
bool encoding_exceeds_float(encoding type);
/* The distance between neighbouring integer samples, or 0. */
double encoding_step(encoding type);
/* `type`, or the first finer one whose step is at most `step`. */
encoding encoding_as_fine_as(encoding type, double step);
/* The nearest integer sample, held within the range. */
int32_t quantize(double sample, encoding type);

/* The speakers that FLAC, Vorbis and Opus assume for that many channels, or 0. */
uint32_t usual_speaker_mask(uint32_t channels);
/* Reorders interleaved frames between WAV's order of speakers and that of Vorbis and Opus. */
void reorder_ogg_channels(double *samples, size_t frames, uint32_t channels, bool to_ogg);

/* To and from libsndfile's format codes. */
int sndfile_code(const audio_format *format);
void take_sndfile_code(audio_format *format, int code);

/* Adds words such as "flac,24" to a request. */
bool parse_format_request(const char *text, format_request *request, failure *why);
/* Settles what can be told from the output's name alone. A refusal means a wrong call. */
bool complete_format_request(format_request *request, const char *in, const char *out, failure *why);
/* The output's format: the input's, as far as the completed request and the output allow. */
bool choose_format(const audio_format *input, format_request request, const char *path, audio_format *output,
                   failure *why);

#endif

/* The types of file and of sample that unclip knows, and the choice of an output's. */
#ifndef UNCLIP_CLI_FORMAT_H
#define UNCLIP_CLI_FORMAT_H

#include "byte_input.h"
#include "support/message.h"

#include <stdint.h>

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
    CONTAINER_RAW,
    /* These are written as copies of an input of their kind, with its picture and other streams. */
    CONTAINER_MP4,
    CONTAINER_MOV,
    CONTAINER_MKV,
    CONTAINER_WEBM,
    CONTAINER_TS,
    CONTAINER_AVI,
    CONTAINER_MXF,
    CONTAINER_OLD_VIDEO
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
    bool is_from_sox;         /* a stream with sox's placeholder for its size */
    uint32_t bits;            /* that integer samples really have; 0 for all of the encoding's */
    uint64_t expected_frames; /* what a header claims, which may be rough; or UNKNOWN_LENGTH */
} audio_format;

/* What --format asks for. */
typedef struct {
    container container;
    encoding encoding;
} format_request;

const char *container_name(container type);
const char *container_suffix(container type);
container container_for_word(const char *word);
container container_for_path(const char *path);
bool container_is_lossy(container type);
bool container_is_wav(container type);
bool container_is_remuxed(container type);
/* Whether its suffix is that of audio or video, of a type that unclip writes or only reads. */
bool has_media_suffix(const char *path);

/* "16-bit", "float" and so on. */
const char *encoding_name(encoding type);
size_t encoding_bytes(encoding type);
bool encoding_is_integer(encoding type);
/* Whether a float would round its samples. */
bool encoding_exceeds_float(encoding type);
/* The distance between neighbouring integer samples, or 0. */
double encoding_step(encoding type);
/* The same for the bits that the samples really have. */
double sample_step(const audio_format *format);
/* `type`, or the first finer one whose step is at most `step`. */
encoding encoding_as_fine_as(encoding type, double step);
/* The nearest integer sample, held within the range. */
int32_t quantize(double sample, encoding type);

/* Room for BLOCK_FRAMES of that format's frames, to free(). */
double *new_samples(const audio_format *format);

/* The speakers that Vorbis and Opus assume for that many channels, or 0; and those that FLAC does. */
uint32_t usual_speaker_mask(uint32_t channels);
uint32_t flac_speaker_mask(uint32_t channels);
/* Whether there are more than two channels, and they are not for those speakers. */
bool has_discrete_tracks(const audio_format *format);
/* Reorders interleaved frames from WAV's order of speakers to that of Vorbis and Opus. */
void reorder_ogg_channels(double *samples, size_t frames, uint32_t channels);

/* To and from libsndfile's format codes. */
int sndfile_code(const audio_format *format);
void take_sndfile_code(audio_format *format, int code);

/* Adds words such as "flac,24" to a request. */
bool parse_format_request(const char *text, format_request *request, failure *why);
/* Settles what can be told from the output's name alone. A refusal is a usage error. */
bool complete_format_request(format_request *request, const char *in, const char *out, failure *why);
/* The output's format: the input's, as far as the completed request and the output allow. */
bool choose_format(const audio_format *input, format_request request, const char *path, audio_format *output,
                   failure *why);

#endif

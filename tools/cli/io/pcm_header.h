/* The header of a WAV, RF64, Wave64 or AIFF, whose sizes may be placeholders or a little wrong. */
#ifndef UNCLIP_CLI_PCM_HEADER_H
#define UNCLIP_CLI_PCM_HEADER_H

#include "chunks.h"
#include "format.h"

/* The data sizes by which ffmpeg and sox mean "to the end". Each takes the other's at its word. */
#define WAV_OPEN_SIZE_FFMPEG 0xFFFFFFFFU
#define WAV_OPEN_SIZE_SOX 0x7FFFF000U
/* RF64 has no such convention, so an endless stream claims this: 11 years of stereo float at 48 kHz.
 * With much more, sox cannot write it to FLAC. */
#define WAV_OPEN_SIZE_RF64 (UINT64_C(1) << 47)

enum {
    WAV_CODEC_INTEGER = 1,
    WAV_CODEC_FLOAT = 3,
    WAV_CODEC_A_LAW = 6,
    WAV_CODEC_MU_LAW = 7,
    WAV_CODEC_NMS = 0x38,
    WAV_CODEC_G721 = 0x40,
    WAV_CODEC_EXTENSIBLE = 0xFFFE
};

typedef enum {
    PCM_HEADER_OK,
    PCM_HEADER_OTHER_TYPE,
    PCM_HEADER_CUT_SHORT,
    PCM_HEADER_DAMAGED,
    PCM_HEADER_TOO_LONG /* more than MOST_PIECES chunks, or more than a pipe holds */
} pcm_status;

typedef struct {
    audio_format format; /* its encoding is ENCODING_LOSSY unless the samples are plain integers or floats */
    uint32_t codec;      /* as WAV numbers it; an extensible header's inner one */
    uint32_t stated_frame_bytes;
    uint32_t frame_bytes; /* never 0 */
    bool is_big_endian;
    uint64_t first_chunk;
    chunk audio;        /* its body begins with the first sample */
    bool is_open_ended; /* its size is a placeholder */
    bool has_trailer;   /* the header counts more after it */
} pcm_header;

pcm_status pcm_header_read(byte_input *in, uint64_t at, pcm_header *header);

/* Finds a CAF's audio, and nothing of its format. False for other types. */
bool caf_header_read(byte_input *in, uint64_t at, pcm_header *header);

/* Whether the audio is over at its declared end. Writers that crash or cannot seek declare too little. */
bool pcm_ends_as_declared(byte_input *in, const pcm_header *header);

/* The bytes of audio that a file really holds. */
uint64_t pcm_audio_present(byte_input *in, const pcm_header *header);

#endif

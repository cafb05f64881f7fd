/* Parses the header of a WAV stream, whose sizes may be placeholders. It does no I/O, allocates nothing
 * and uses no other part of unclip. */
#ifndef UNCLIP_CLI_WAV_STREAM_H
#define UNCLIP_CLI_WAV_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WAV_STREAM_MAX_HEADER (16U << 20)

/* The data sizes by which ffmpeg and sox mean "to the end". Each takes the other's at its word. */
#define WAV_OPEN_SIZE_FFMPEG 0xFFFFFFFFU
#define WAV_OPEN_SIZE_SOX 0x7FFFF000U
/* RF64 has no such convention, so an endless stream claims this: 11 years of stereo float at 48 kHz.
 * With much more, sox cannot write it to FLAC. */
#define WAV_OPEN_SIZE_RF64 (UINT64_C(1) << 47)

enum {
    WAV_CODEC_INTEGER = 1,
    WAV_CODEC_FLOAT = 3,
    WAV_CODEC_MP2 = 0x50,
    WAV_CODEC_MP3 = 0x55,
    WAV_CODEC_EXTENSIBLE = 0xFFFE
};

typedef enum {
    WAV_STREAM_OK,
    WAV_STREAM_NEEDS_MORE,
    WAV_STREAM_NOT_WAV,
    WAV_STREAM_BAD_FORMAT, /* the fmt or ds64 chunk is missing, short or inconsistent */
    WAV_STREAM_TOO_LONG    /* no audio within WAV_STREAM_MAX_HEADER bytes */
} wav_stream_status;

typedef struct {
    /* With WAV_STREAM_OK, where the audio starts: at most the bytes given. With WAV_STREAM_NEEDS_MORE,
     * how many bytes to come back with: more than were given, and at most WAV_STREAM_MAX_HEADER. */
    size_t size;
    bool is_rf64, is_extensible, is_ambisonic;
    uint32_t codec; /* an extensible header's inner one */
    uint32_t rate_hz, channels;
    uint32_t frame_bytes; /* never 0 */
    uint32_t speaker_mask;
    uint64_t audio_bytes; /* as declared */
    bool is_open_ended;   /* `audio_bytes` is a placeholder */
    bool has_trailer;     /* the header counts chunks after the audio, so `audio_bytes` is certain */
} wav_stream_header;

/* `bytes` is the start of the stream, and may go on past the header. */
wav_stream_status wav_stream_parse(const unsigned char *bytes, size_t size, wav_stream_header *header);

/* Whether the samples are integers of 1 to 4 bytes, or floats of 4 or 8. */
bool wav_stream_is_plain(const wav_stream_header *header);

/* Whether a sized stream's audio is over, given the bytes that follow its declared end: at least
 * WAV_STREAM_PEEK of them, or all that are left. Tools that cannot seek often declare too little. */
#define WAV_STREAM_PEEK 5
bool wav_stream_ends_here(const wav_stream_header *header, const unsigned char *next, size_t size);

#endif

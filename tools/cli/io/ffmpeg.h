/* FFmpeg's libraries. They take a tenth of a second to load, so they are loaded when a file first needs them.
 */
#ifndef UNCLIP_CLI_FFMPEG_H
#define UNCLIP_CLI_FFMPEG_H

#include "pcm_header.h"
#include "support/text.h"

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libswresample/swresample.h>

// clang-format off
#define FFMPEG_FUNCTIONS(X) \
    X(av_channel_layout_default) X(av_channel_layout_from_mask) X(av_dict_copy) X(av_dict_free) X(av_dict_get) \
    X(av_dict_set) X(av_frame_alloc) X(av_frame_free) X(av_frame_get_buffer) X(av_frame_unref) X(av_free) \
    X(av_get_bytes_per_sample) X(av_get_media_type_string) X(av_get_packed_sample_fmt) X(av_get_pcm_codec) \
    X(av_guess_format) X(av_interleaved_write_frame) X(av_log_set_callback) X(av_mallocz) X(av_packet_alloc) \
    X(av_packet_free) X(av_packet_get_side_data) X(av_packet_rescale_ts) X(av_packet_unref) X(av_read_frame) X(av_rescale_q) X(av_strerror) \
    X(av_write_trailer) X(av_codec_get_id) X(av_codec_get_tag) X(avcodec_alloc_context3) X(avcodec_descriptor_get) \
    X(avcodec_find_decoder) X(avcodec_find_encoder) X(avcodec_find_encoder_by_name) X(avcodec_free_context) \
    X(avcodec_get_name) X(avcodec_open2) X(avcodec_parameters_copy) X(avcodec_parameters_from_context) \
    X(avcodec_parameters_to_context) X(avcodec_receive_frame) X(avcodec_receive_packet) X(avcodec_send_frame) \
    X(avcodec_send_packet) X(avformat_alloc_context) X(avformat_alloc_output_context2) X(avformat_close_input) \
    X(avformat_find_stream_info) X(avformat_free_context) X(avformat_init_output) X(avformat_new_stream) \
    X(avformat_open_input) X(avformat_query_codec) X(avformat_write_header) X(avio_alloc_context) \
    X(avio_context_free) X(swr_alloc) X(swr_alloc_set_opts2) X(swr_close) X(swr_convert) X(swr_convert_frame) \
    X(swr_free) X(swr_init) FFMPEG_SIDE_DATA_FUNCTIONS(X)
// clang-format on

/* Version 7 keeps a stream's side data, such as its rotation, among the codec's parameters. */
#if LIBAVFORMAT_VERSION_MAJOR < 61
#define FFMPEG_SIDE_DATA_FUNCTIONS(X) X(av_stream_new_side_data)
typedef uint8_t written_byte;
#else
#define FFMPEG_SIDE_DATA_FUNCTIONS(X)
typedef const uint8_t written_byte;
#endif

typedef struct {
#define DECLARE(name) __typeof__(name) *(name);
    FFMPEG_FUNCTIONS(DECLARE)
#undef DECLARE
} ffmpeg_functions;

/* Valid once ffmpeg_load() has succeeded. */
extern ffmpeg_functions ff;

bool ffmpeg_load(void);
phrase ffmpeg_reason(int error);
/* How many errors FFmpeg's demuxers have logged on this thread. Some tell of damage in no other way. */
unsigned ffmpeg_errors_logged(void);

AVIOContext *new_ffmpeg_io(void *context, int (*read)(void *, uint8_t *, int),
                           int (*write)(void *, written_byte *, int), int64_t (*seek)(void *, int64_t, int));
void free_ffmpeg_io(AVIOContext *io);

/* Starts as all zeros, and must not move. */
typedef struct {
    AVFormatContext *context;
    AVIOContext *io;
    byte_input *input;
    uint64_t at, end;
    /* What the demuxer is shown in place of a size that is wrong. */
    uint64_t size_at;
    unsigned char size[8];
    size_t size_width;
} demuxer;

/* Reads `input` and nothing else: no file or address that a playlist names. The suffix of `name` helps to
 * tell the type. `header`, if not NULL, has the true size of the audio. Returns 0 or FFmpeg's error. Close it
 * either way. */
int demuxer_open(demuxer *self, byte_input *input, const char *name, const pcm_header *header);
void demuxer_close(demuxer *self);

/* Writes a packet whose times are in `time_base` to the stream that it names. */
int mux_packet(AVFormatContext *output, AVPacket *packet, AVRational time_base);

/* Audio track `number`, counted from 1, or for 0 the one that ffmpeg would choose; NULL if there is none. */
AVStream *demuxer_audio(const demuxer *self, unsigned number);
/* The number of an audio track; with NULL, how many there are. */
unsigned demuxer_track_number(const demuxer *self, const AVStream *track);
/* Whether a key only describes the old container or coding. */
bool is_technical_key(const char *key);

#endif

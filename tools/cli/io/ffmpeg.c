#include "ffmpeg.h"

#include "bytes.h"
#include "mp4_tags.h"
#include "tags.h"

#include <dlfcn.h>

#define IO_BUFFER_BYTES 32768

ffmpeg_functions ff;
static _Thread_local unsigned errors_logged;

static void count_error(void *context, int level, const char *format, va_list values)
{
    (void)format;
    (void)values;
    errors_logged += level <= AV_LOG_ERROR && context &&
                     strcmp((*(const AVClass **)context)->class_name, "AVFormatContext") == 0;
}

unsigned ffmpeg_errors_logged(void)
{
    return errors_logged;
}

static void *load(void *unused)
{
    (void)unused;
    /* Its own dependencies bring the other libraries. */
    void *library = dlopen("libavformat.so." AV_STRINGIFY(LIBAVFORMAT_VERSION_MAJOR), RTLD_LAZY);
    bool is_whole = library;
#define FIND(name) is_whole = is_whole && (*(void **)&ff.name = dlsym(library, #name));
    FFMPEG_FUNCTIONS(FIND)
#undef FIND
    if (is_whole) {
        ff.av_log_set_callback(count_error);
    }
    return is_whole ? library : NULL;
}

bool ffmpeg_load(void)
{
    static GOnce once = G_ONCE_INIT;
    return g_once(&once, load, NULL);
}

phrase ffmpeg_reason(int error)
{
    phrase reason;
    ff.av_strerror(error, reason.text, sizeof reason.text);
    return reason;
}

AVIOContext *new_ffmpeg_io(void *context, int (*read)(void *, uint8_t *, int),
                           int (*write)(void *, written_byte *, int), int64_t (*seek)(void *, int64_t, int))
{
    unsigned char *buffer = ff.av_mallocz(IO_BUFFER_BYTES);
    return buffer ? ff.avio_alloc_context(buffer, IO_BUFFER_BYTES, write != NULL, context, read, write, seek)
                  : NULL;
}

void free_ffmpeg_io(AVIOContext *io)
{
    if (io) {
        ff.av_free(io->buffer);
        ff.avio_context_free(&io);
    }
}

static int read_bytes(void *context, uint8_t *bytes, int most)
{
    demuxer *self = context;
    const size_t count = self->at < self->end
                             ? input_read_some(self->input, self->at, bytes, 1,
                                               (size_t)MIN((uint64_t)most, self->end - self->at))
                             : 0;
    for (size_t i = 0; i < self->size_width; i++) {
        if (self->size_at + i - self->at < count) {
            bytes[self->size_at + i - self->at] = self->size[i];
        }
    }
    self->at += count;
    input_release(self->input, self->at);
    return count > 0 ? (int)count : AVERROR_EOF;
}

static int64_t seek_bytes(void *context, int64_t offset, int whence)
{
    demuxer *self = context;
    if (whence == SEEK_SET) {
        self->at = (uint64_t)offset;
    }
    return whence == SEEK_SET ? offset : whence == AVSEEK_SIZE ? (int64_t)self->input->size : AVERROR(ENOSYS);
}

static void take_true_size(demuxer *self, const chunk *audio, AVDictionary **options)
{
    if (audio->style != CHUNKS_AIFF && audio->style != CHUNKS_CAF) {
        ff.av_dict_set(options, "ignore_length", "1", 0);
        self->end = self->input->held ? self->end : audio->body + audio->size;
    } else if (!self->input->held) {
        self->size_at = audio->head + 4;
        self->size_width = audio->style == CHUNKS_CAF ? 8 : 4;
        put_big(self->size, self->size_width, audio->body + audio->size - (self->size_at + self->size_width));
    }
}

static void take_mp4_lists(demuxer *self)
{
    static const char *const tags[][2] = {
        {"?ART", "artist"}, {"aART", "album_artist"}, {"?wrt", "composer"}, {"?gen", "genre"}};
    for (size_t i = 0; i < LENGTH(tags); i++) {
        g_autofree char *text = new_joined_mp4_texts(self->input, tags[i][0]);
        if (text) {
            ff.av_dict_set(&self->context->metadata, tags[i][1], text, 0);
        }
    }
}

int demuxer_open(demuxer *self, byte_input *input, const char *name, const pcm_header *header)
{
    *self = (demuxer){.input = input, .end = UNKNOWN_LENGTH};
    self->io = new_ffmpeg_io(self, read_bytes, NULL, input->held ? NULL : seek_bytes);
    self->context = self->io ? ff.avformat_alloc_context() : NULL;
    if (!self->context) {
        return AVERROR(ENOMEM);
    }
    self->context->pb = self->io;
    self->context->max_index_size = IO_BUFFER_BYTES; /* nothing seeks, so memory need not grow for that */
    AVDictionary *options = NULL;
    ff.av_dict_set(&options, "protocol_whitelist", "none", 0);
    ff.av_dict_set(&options, "scan_all_pmts", "1", 0);
    if (header && header->is_open_ended) {
        take_true_size(self, &header->audio, &options);
    }
    /* With no path, a name can be neither an address nor a pattern for pictures. */
    const int error =
        ff.avformat_open_input(&self->context, make_phrase("input.%s", suffix_of(name)).text, NULL, &options);
    ff.av_dict_free(&options);
    if (error == 0 && !input->held && input_has(input, 4, "ftyp")) {
        take_mp4_lists(self);
    }
    return error;
}

void demuxer_close(demuxer *self)
{
    if (self->context) {
        ff.avformat_close_input(&self->context);
    }
    free_ffmpeg_io(g_steal_pointer(&self->io));
}

int mux_packet(AVFormatContext *output, AVPacket *packet, AVRational time_base)
{
    const AVStream *stream = output->streams[packet->stream_index];
    ff.av_packet_rescale_ts(packet, time_base, stream->time_base);
#if LIBAVFORMAT_VERSION_MAJOR < 60
    /* Matroska's readers take Opus's delay off the timestamps, and this muxer does not put it on. */
    if (stream->codecpar->codec_id == AV_CODEC_ID_OPUS && is_among(output->oformat->name, "matroska webm") &&
        packet->pts != AV_NOPTS_VALUE) {
        packet->dts = packet->pts +=
            ff.av_rescale_q(stream->codecpar->initial_padding, (AVRational){1, 48000}, stream->time_base);
    }
#endif
    packet->pos = -1;
    return ff.av_interleaved_write_frame(output, packet);
}

unsigned demuxer_track_number(const demuxer *self, const AVStream *track)
{
    unsigned count = 0;
    for (unsigned i = 0; i < (track ? (unsigned)track->index + 1 : self->context->nb_streams); i++) {
        count += self->context->streams[i]->codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
    }
    return count;
}

static int merit(const AVStream *track)
{
    return (track->event_flags & AVSTREAM_EVENT_FLAG_NEW_PACKETS ? 1 << 20 : 0) +
           (track->disposition & AV_DISPOSITION_DEFAULT ? 1 << 16 : 0) +
           track->codecpar->ch_layout.nb_channels;
}

AVStream *demuxer_audio(const demuxer *self, unsigned number)
{
    AVStream *best = NULL;
    for (unsigned i = 0; i < self->context->nb_streams; i++) {
        AVStream *one = self->context->streams[i];
        if (one->codecpar->codec_type == AVMEDIA_TYPE_AUDIO &&
            (number > 0 ? demuxer_track_number(self, one) == number : !best || merit(one) > merit(best))) {
            best = one;
        }
    }
    return best;
}

bool is_technical_key(const char *key)
{
    const phrase stem = make_phrase("%.*s", (int)strcspn(key, "-"), key); /* Matroska adds a language */
    return g_str_has_prefix(key, "_STATISTICS") || g_str_has_prefix(key, "NUMBER_OF_") ||
           is_among(stem.text,
                    GAPLESS_KEY " major_brand minor_version compatible_brands vendor_id handler_name "
                                "duration bps WMFSDKVersion WMFSDKNeeded IsVBR DeviceConformanceTemplate");
}

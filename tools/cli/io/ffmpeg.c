#include "ffmpeg.h"

#include "tags.h"

#include <dlfcn.h>

#define IO_BUFFER_BYTES 32768

ffmpeg_functions ff;
static _Thread_local unsigned errors_logged;

static void count_error(void *context, int level, const char *format, va_list values)
{
    (void)context;
    (void)format;
    (void)values;
    errors_logged += level <= AV_LOG_ERROR;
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
    const size_t count = input_read_some(self->input, self->at, bytes, 1, (size_t)most);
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

int demuxer_open(demuxer *self, byte_input *input, const char *name, const char *option)
{
    *self = (demuxer){.input = input};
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
    if (option) {
        ff.av_dict_set(&options, option, "1", 0);
    }
    /* With no path, a name can be neither an address nor a pattern for pictures. */
    const int error =
        ff.avformat_open_input(&self->context, make_phrase("input.%s", suffix_of(name)).text, NULL, &options);
    ff.av_dict_free(&options);
    return error;
}

void demuxer_close(demuxer *self)
{
    if (self->context) {
        ff.avformat_close_input(&self->context);
    }
    free_ffmpeg_io(g_steal_pointer(&self->io));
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

/* A copy of the input's container with the audio coded anew; and Opus of discrete tracks, which libsndfile
 * would take for surround. */
#include "remux.h"
#include "writers.h"

#include <math.h>

#define LEAST_BITS_PER_SAMPLE 2.5 /* 120 kbit/s a channel at 48 kHz */

typedef struct {
    writer *to;
    remuxer original; /* not open for plain Opus */
    AVFormatContext *muxer;
    AVStream *track;
    AVCodecContext *encoder;
    SwrContext *converter; /* which also holds the frames that do not yet fill a block */
    AVFrame *block;
    AVPacket *packet;
    int held;
    int64_t stamp;     /* of the next block, in frames */
    uint64_t at, size; /* in the file */
    bool has_failed;
    failure write_failure;
} ffmpeg_writer;

static int write_bytes(void *context, written_byte *bytes, int size)
{
    ffmpeg_writer *state = context;
    state->has_failed = state->has_failed || !safe_file_write_at(&state->to->file, state->at, bytes,
                                                                 (size_t)size, &state->write_failure);
    state->at += (uint64_t)size;
    state->size = MAX(state->size, state->at);
    return state->has_failed ? AVERROR(EIO) : size;
}

static int64_t seek_bytes(void *context, int64_t offset, int whence)
{
    ffmpeg_writer *state = context;
    if (whence == SEEK_SET) {
        state->at = (uint64_t)offset;
    }
    return whence == SEEK_SET ? offset : whence == AVSEEK_SIZE ? (int64_t)state->size : AVERROR(ENOSYS);
}

static bool check(const ffmpeg_writer *state, int error, failure *why)
{
    if (state->has_failed) {
        *why = state->write_failure;
        return false;
    }
    return error >= 0 || FAIL_ABOUT(why, state->to->file.name,
                                    "cannot write these streams as %s (%s); Matroska (.mkv) takes nearly any",
                                    container_name(state->to->format.container), ffmpeg_reason(error).text);
}

/* NULL ends the track. */
static int encode(ffmpeg_writer *state, const AVFrame *block)
{
    int error = ff.avcodec_send_frame(state->encoder, block);
    while (error >= 0 && (error = ff.avcodec_receive_packet(state->encoder, state->packet)) >= 0) {
        state->packet->stream_index = state->track->index;
        error = mux_packet(state->muxer, state->packet, state->encoder->time_base);
    }
    if (error != AVERROR(EAGAIN) && error != AVERROR_EOF) {
        return error;
    }
    const double seconds = block ? (double)state->stamp / state->encoder->sample_rate : INFINITY;
    return state->original.track ? remux_until(&state->original, state->muxer, seconds) : 0;
}

static int encode_held(ffmpeg_writer *state, int frames)
{
    AVFrame *block = state->block;
    ff.av_frame_unref(block);
    block->format = state->encoder->sample_fmt;
    block->ch_layout = state->encoder->ch_layout;
    block->nb_samples = frames;
    block->pts = state->stamp;
    state->stamp += frames;
    state->held -= frames;
    int error = ff.av_frame_get_buffer(block, 0);
    error = error < 0 ? error
                      : ff.swr_convert(state->converter, block->extended_data, frames,
                                       (const uint8_t *[1]){NULL}, 0);
    return error < 0 ? error : encode(state, block);
}

static bool write_frames(writer *to, double *samples, size_t frames, failure *why)
{
    ffmpeg_writer *state = to->encoder;
    const double step = encoding_step(to->format.encoding);
    for (size_t i = 0; step > 0 && i < frames * to->format.channels; i++) {
        samples[i] = step * quantize(samples[i], to->format.encoding); /* FFmpeg would round 24 bits down */
    }
    int error =
        ff.swr_convert(state->converter, NULL, 0, (const uint8_t *[]){(const uint8_t *)samples}, (int)frames);
    const int block_frames = state->encoder->frame_size > 0 ? state->encoder->frame_size : (int)BLOCK_FRAMES;
    for (state->held += (int)frames; error >= 0 && state->held >= block_frames;) {
        error = encode_held(state, block_frames);
    }
    return check(state, error, why);
}

static bool finish(writer *to, failure *why)
{
    ffmpeg_writer *state = to->encoder;
    if (!check(state, state->held > 0 ? encode_held(state, state->held) : 0, why) ||
        !check(state, encode(state, NULL), why) || !check(state, ff.av_write_trailer(state->muxer), why)) {
        return false;
    }
    if (state->original.track) {
        remux_name_lost(&state->original, &(byte_input){.fd = to->file.fd, .size = state->size},
                        to->file.name, &to->metadata);
    }
    return true;
}

static void close_encoder(void *context)
{
    ffmpeg_writer *state = context;
    AVIOContext *io = state->muxer ? state->muxer->pb : NULL;
    ff.avformat_free_context(state->muxer);
    free_ffmpeg_io(io);
    ff.avcodec_free_context(&state->encoder);
    ff.swr_free(&state->converter);
    ff.av_frame_free(&state->block);
    ff.av_packet_free(&state->packet);
    remux_close(&state->original);
    g_free(state);
}

static const AVCodec *choose_codec(const ffmpeg_writer *state)
{
    const audio_format *format = &state->to->format;
    const AVOutputFormat *type = state->muxer->oformat;
    const AVStream *old = state->original.track;
    if (format->encoding == ENCODING_LOSSY) {
        const AVCodec *same = old ? ff.avcodec_find_encoder(old->codecpar->codec_id) : NULL;
        const bool is_ts = format->container == CONTAINER_TS; /* whose muxer does not tell what it takes */
        const bool can_keep = same && !(same->capabilities & AV_CODEC_CAP_EXPERIMENTAL) &&
                              (is_ts ? is_among(same->name, "aac ac3 eac3 mp2 libmp3lame libopus")
                                     : ff.avformat_query_codec(type, same->id, 0) == 1);
        const bool is_webm = format->container == CONTAINER_WEBM && format->rate_hz != 48000;
        return can_keep ? same
                        : ff.avcodec_find_encoder(is_ts     ? AV_CODEC_ID_AAC
                                                  : is_webm ? AV_CODEC_ID_VORBIS
                                                            : type->audio_codec);
    }
    const bool is_pcm = old && g_str_has_prefix(ff.avcodec_get_name(old->codecpar->codec_id), "pcm");
    if (format->container == CONTAINER_MP4) {
        return ff.avcodec_find_encoder(old && old->codecpar->codec_id == AV_CODEC_ID_FLAC &&
                                               is_among(type->name, "mp4")
                                           ? AV_CODEC_ID_FLAC
                                           : AV_CODEC_ID_ALAC);
    }
    if (format->container == CONTAINER_MKV && format->encoding <= ENCODING_24 && format->channels <= 8 &&
        !is_pcm) {
        return ff.avcodec_find_encoder(AV_CODEC_ID_FLAC);
    }
    const size_t bits = 8 * MAX(encoding_bytes(format->encoding), 2);
    return ff.avcodec_find_encoder_by_name(
        make_phrase("pcm_%c%zule", encoding_is_integer(format->encoding) ? 's' : 'f', bits).text);
}

static enum AVSampleFormat choose_samples(const AVCodec *codec, encoding type)
{
    const int wanted = type == ENCODING_LOSSY ? 4 : (int)encoding_bytes(type);
    const enum AVSampleFormat *choice = codec->sample_fmts;
    while (choice[1] != AV_SAMPLE_FMT_NONE && ff.av_get_bytes_per_sample(*choice) < wanted) {
        choice++;
    }
    return *choice;
}

static int try_encoder(ffmpeg_writer *state, const AVCodec *codec, int64_t bit_rate)
{
    const audio_format *format = &state->to->format;
    ff.avcodec_free_context(&state->encoder);
    AVCodecContext *encoder = state->encoder = ff.avcodec_alloc_context3(codec);
    if (!encoder) {
        return AVERROR(ENOMEM);
    }
    encoder->sample_rate = (int)format->rate_hz;
    encoder->time_base = (AVRational){1, encoder->sample_rate};
    encoder->sample_fmt = choose_samples(codec, format->encoding);
    encoder->bits_per_raw_sample = format->encoding == ENCODING_24 ? 24 : 0;
    encoder->bit_rate = bit_rate;
    encoder->flags = state->muxer->oformat->flags & AVFMT_GLOBALHEADER ? AV_CODEC_FLAG_GLOBAL_HEADER : 0;
    encoder->ch_layout =
        (AVChannelLayout){.order = AV_CHANNEL_ORDER_UNSPEC, .nb_channels = (int)format->channels};
    const uint32_t mask = format->channels <= 2 ? usual_speaker_mask(format->channels) : format->speaker_mask;
    AVDictionary *options = NULL;
    if (codec->id == AV_CODEC_ID_OPUS && has_discrete_tracks(format)) {
        ff.av_dict_set(&options, "mapping_family", "255", 0);
    } else if ((uint32_t)__builtin_popcount(mask) == format->channels) {
        ff.av_channel_layout_from_mask(
            &encoder->ch_layout, codec->id == AV_CODEC_ID_OPUS ? usual_speaker_mask(format->channels) : mask);
    }
    const int error = ff.avcodec_open2(encoder, codec, &options);
    ff.av_dict_free(&options);
    return error;
}

static bool open_encoder(ffmpeg_writer *state, failure *why)
{
    const audio_format *format = &state->to->format;
    const AVCodec *codec = choose_codec(state);
    if (!codec) {
        return FAIL_ABOUT(why, state->to->file.name, "FFmpeg has no encoder for its audio");
    }
    const bool is_lossy = format->encoding == ENCODING_LOSSY;
    if (is_lossy && has_discrete_tracks(format) && format->speaker_mask == 0 &&
        codec->id != AV_CODEC_ID_OPUS) {
        return FAIL_ABOUT(why, state->to->file.name,
                          "%s would take these discrete tracks for surround; write .mkv or .mov",
                          codec->name);
    }
    /* Encoders take only some bit rates, so the old one and the encoder's own stand by. */
    const int64_t old = state->original.track ? state->original.track->codecpar->bit_rate : 0;
    const int64_t generous = (int64_t)(LEAST_BITS_PER_SAMPLE * MIN(format->rate_hz, 48000) / 32000 + 0.5) *
                             32000 * format->channels;
    const int64_t bit_rates[] = {MAX(old, generous), generous, old, 0};
    int error = -1;
    for (size_t i = is_lossy ? 0 : LENGTH(bit_rates) - 1; i < LENGTH(bit_rates) && error < 0; i++) {
        error = try_encoder(state, codec, bit_rates[i]);
    }
    AVCodecContext *encoder = state->encoder;
    return (error >= 0 &&
            ff.swr_alloc_set_opts2(&state->converter, &encoder->ch_layout, encoder->sample_fmt,
                                   encoder->sample_rate, &encoder->ch_layout, AV_SAMPLE_FMT_DBL,
                                   encoder->sample_rate, 0, NULL) >= 0 &&
            ff.swr_init(state->converter) >= 0) ||
           FAIL_ABOUT(why, state->to->file.name,
                      "%s cannot hold these %u channels at %u Hz; write .mkv or .mov", codec->name,
                      format->channels, format->rate_hz);
}

static int write_header(ffmpeg_writer *state)
{
    writer *to = state->to;
    AVDictionary *options = NULL;
    if (state->original.track) {
        const int error = remux_streams(&state->original, state->muxer, &to->metadata);
        if (error < 0) {
            return error;
        }
        state->track = state->original.copies[state->original.track->index];
        /* A phone's keys, such as com.apple.quicktime.model, need another style of tags. */
        if (ff.av_dict_get(state->muxer->metadata, "com.", NULL, AV_DICT_IGNORE_SUFFIX)) {
            ff.av_dict_set(&options, "movflags", "use_metadata_tags", 0);
        }
    } else {
        state->track = ff.avformat_new_stream(state->muxer, NULL);
        for (const tag_field *field = tag_fields; field->name; field++) {
            g_autoptr(GString) text = new_joined_texts(to->metadata.tags, field, "; ");
            ff.av_dict_set(&state->muxer->metadata, field->name, text->len > 0 ? text->str : NULL, 0);
        }
    }
    int error = state->track ? ff.avcodec_parameters_from_context(state->track->codecpar, state->encoder)
                             : AVERROR(ENOMEM);
    if (error >= 0) {
        state->track->time_base = state->encoder->time_base;
        state->muxer->strict_std_compliance =
            FF_COMPLIANCE_EXPERIMENTAL; /* or MP4 drops FLAC, and Dolby Vision */
        error = ff.avformat_write_header(state->muxer, &options);
    }
    ff.av_dict_free(&options);
    return error;
}

bool open_ffmpeg_writer(writer *to, source *from, failure *why)
{
    const container type = to->format.container;
    if (!ffmpeg_load()) {
        return FAIL_ABOUT(why, to->file.name,
                          "writing this needs FFmpeg's libavformat.so.%d, which cannot be loaded",
                          LIBAVFORMAT_VERSION_MAJOR);
    }
    ffmpeg_writer *state = to->encoder = g_new0(ffmpeg_writer, 1);
    state->to = to;
    to->write = write_frames;
    to->finish = finish;
    to->close_encoder = close_encoder;
    if (container_is_remuxed(type)) {
        if (from->input.held) {
            return FAIL_ABOUT(why, from->name, "to copy its container, unclip needs a file and not a pipe");
        }
        if (!check(state, remux_open(&state->original, from), why)) {
            return false;
        }
        from->keeps_timeline = true;
        state->stamp = llround((from->start_seconds - state->original.origin) * to->format.rate_hz);
    }
    /* Of .mka, FFmpeg would take only audio; of .m4v, nothing but raw video. */
    const bool goes_by_name =
        container_for_path(to->file.name) == type && !is_among(suffix_of(to->file.name), "mka m4v");
    const phrase name =
        make_phrase("output.%s", goes_by_name ? suffix_of(to->file.name) : container_suffix(type));
    ff.avformat_alloc_output_context2(&state->muxer, NULL, NULL, name.text);
    state->block = ff.av_frame_alloc();
    state->packet = ff.av_packet_alloc();
    if (!state->muxer || !state->block || !state->packet) {
        return FAIL_ABOUT(why, to->file.name, "FFmpeg cannot write this type of file");
    }
    state->muxer->pb = new_ffmpeg_io(state, NULL, write_bytes, seek_bytes);
    return (state->muxer->pb || FAIL_MEMORY(why)) && open_encoder(state, why) &&
           check(state, write_header(state), why);
}

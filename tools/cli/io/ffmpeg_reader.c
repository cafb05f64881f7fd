/* Compressed audio and containers, with the samples that the ffmpeg command gives. */
#include "common/values.h"
#include "ffmpeg_inspect.h"

#include <math.h>

/* Timestamps are rounded, and some codecs' are off by a block. */
#define LEAST_GAP_SECONDS 0.04
/* A longer jump is a new clock, and not lost time. */
#define LONGEST_GAP_SECONDS 600
#define MOST_JUMPS_TOLD 10
#define LONGEST_VORBIS_BLOCK 4096

typedef struct {
    demuxer file;
    AVStream *track;
    AVCodecContext *decoder;
    SwrContext *converter;
    AVPacket *packet;
    AVFrame *decoded;
    AVFrame *ready;        /* as interleaved doubles */
    size_t used;           /* of its frames */
    uint64_t silence;      /* frames to give before them */
    uint64_t frames;       /* that have been made ready */
    int most_next;         /* frames of the next block */
    int rate_hz, channels; /* of the latest block */
    double clock;          /* the timestamp that the first frame must have had, in seconds */
    double longest_block;
    unsigned faults; /* packets that could not be read or decoded */
    uint64_t first_fault, blocks, jumps;
    bool is_lossless, ends_in_fault;
    bool has_met_damage; /* in the container */
} ffmpeg_reader;

static phrase time_of(const source *from, uint64_t frame)
{
    return make_phrase("%.3f s", (double)frame / MAX(from->format.rate_hz, 1));
}

static void note_fault(ffmpeg_reader *reader)
{
    reader->first_fault = reader->faults++ == 0 ? reader->frames : reader->first_fault;
    reader->ends_in_fault = true;
}

/* FFmpeg trims the end of Ogg Vorbis wrongly if all its audio is in one page, so the stated length does. */
static void take_over_end_trim(ffmpeg_reader *reader)
{
    size_t size = 0;
    uint8_t *trim = ff.av_packet_get_side_data(reader->packet, AV_PKT_DATA_SKIP_SAMPLES, &size);
    const uint64_t left = (uint64_t)reader->track->duration - reader->frames;
    if (trim && left > 0 && left <= LONGEST_VORBIS_BLOCK && reader->decoder->codec_id == AV_CODEC_ID_VORBIS) {
        memset(trim, 0, size);
        reader->most_next = (int)left;
    }
}

/* Like ffmpeg, it steps over what it cannot decode. False at the end. */
static bool decode_block(ffmpeg_reader *reader)
{
    for (;;) {
        int error = ff.avcodec_receive_frame(reader->decoder, reader->decoded);
        if (error == 0 || error == AVERROR_EOF) {
            reader->decoded->nb_samples = MIN(reader->decoded->nb_samples, reader->most_next);
            reader->most_next = INT_MAX;
            return error == 0;
        }
        if (error != AVERROR(EAGAIN)) {
            note_fault(reader);
            continue;
        }
        const unsigned logged = ffmpeg_errors_logged();
        error = ff.av_read_frame(reader->file.context, reader->packet);
        reader->has_met_damage |= ffmpeg_errors_logged() > logged;
        if (error < 0 && error != AVERROR(EAGAIN)) {
            if (error != AVERROR_EOF) {
                note_fault(reader);
            }
            ff.avcodec_send_packet(reader->decoder, NULL);
        } else if (error == 0 && reader->packet->stream_index == reader->track->index &&
                   reader->packet->size > 0) {
            take_over_end_trim(reader);
            if (ff.avcodec_send_packet(reader->decoder, reader->packet) < 0) {
                note_fault(reader);
            }
        }
        ff.av_packet_unref(reader->packet);
    }
}

static bool follow_change(source *from, ffmpeg_reader *reader, failure *why)
{
    const AVFrame *block = reader->decoded;
    const int channels = block->ch_layout.nb_channels;
    if (block->sample_rate == reader->rate_hz && channels == reader->channels) {
        return true;
    }
    const phrase change =
        block->sample_rate != reader->rate_hz
            ? make_phrase("the rate changes from %d to %d Hz", reader->rate_hz, block->sample_rate)
            : make_phrase("the channel count changes from %d to %d", reader->channels, channels);
    const phrase when = time_of(from, reader->frames);
    /* MP3s are often joined end to end, and players convert them. */
    if (!input_options.salvages && from->format.container != CONTAINER_MP3) {
        return FAIL_ABOUT(why, from->name, "%s at %s. --salvage converts it all to the first", change.text,
                          when.text);
    }
    source_warn(from, "%s at %s; all is converted to the first", change.text, when.text);
    reader->rate_hz = block->sample_rate;
    reader->channels = channels;
    return true;
}

static void tell_jump(const source *from, ffmpeg_reader *reader, phrase jump)
{
    reader->jumps++;
    if (reader->jumps <= MOST_JUMPS_TOLD + 1) {
        source_warn(from, "%s", reader->jumps <= MOST_JUMPS_TOLD ? jump.text : "more such jumps follow");
    }
}

static void follow_clock(source *from, ffmpeg_reader *reader)
{
    const AVFrame *block = reader->decoded;
    if (block->pts == AV_NOPTS_VALUE) {
        return;
    }
    const double rate = from->format.rate_hz;
    const double clock =
        (double)block->pts * av_q2d(reader->track->time_base) - (double)reader->frames / rate;
    const double gap = clock - reader->clock;
    reader->longest_block = fmax(reader->longest_block, (double)block->nb_samples / block->sample_rate);
    if (fabs(gap) <= fmax(LEAST_GAP_SECONDS, reader->longest_block)) {
        return;
    }
    const phrase when = time_of(from, reader->frames);
    if (gap > 0 && gap < LONGEST_GAP_SECONDS && from->keeps_timeline) {
        tell_jump(
            from, reader,
            make_phrase("its audio has a gap of %.3f s at %s, which is filled with silence", gap, when.text));
        reader->silence = (uint64_t)llround(gap * rate);
        reader->frames += reader->silence;
        return;
    }
    if (gap > 0 || (gap < 0 && from->keeps_timeline)) {
        tell_jump(from, reader,
                  make_phrase("its timestamps jump by %+.3f s at %s, and the audio is joined there", gap,
                              when.text));
    }
    reader->clock = clock;
}

static bool make_ready(source *from, ffmpeg_reader *reader, failure *why)
{
    AVFrame *block = reader->decoded;
    AVFrame *ready = reader->ready;
    if (!follow_change(from, reader, why)) {
        return false;
    }
    follow_clock(from, reader);
    ff.av_frame_unref(ready);
    ready->format = AV_SAMPLE_FMT_DBL;
    ready->sample_rate = (int)from->format.rate_hz;
    /* With one layout for each count, the converter mixes only where the count changes. */
    ff.av_channel_layout_default(&ready->ch_layout, (int)from->format.channels);
    ff.av_channel_layout_default(&block->ch_layout, reader->channels);
    int error = ff.swr_convert_frame(reader->converter, ready, block);
    if (error == AVERROR_INPUT_CHANGED) {
        ff.swr_close(reader->converter);
        error = ff.swr_convert_frame(reader->converter, ready, block);
    }
    reader->used = 0;
    reader->frames += (uint64_t)ready->nb_samples;
    reader->blocks++;
    reader->ends_in_fault = false;
    return error == 0 ||
           FAIL_ABOUT(why, from->name, "cannot convert its samples: %s", ffmpeg_reason(error).text);
}

static bool fail_unreadable(const source *from, bool is_known, failure *why)
{
    const container named = container_for_path(from->name);
    const phrase hint =
        from->input.held ? make_phrase(". Some types, such as MP4, must be named as a file and not piped")
        : *container_suffix(named) && !is_known
            ? make_phrase(": despite its name it is not %s, or else it is truncated", container_name(named))
            : (phrase){""};
    return FAIL_ABOUT(why, from->name, "%s%s",
                      is_known ? "it is truncated or damaged: no audio can be decoded"
                               : "this is not a type of audio file that unclip reads",
                      hint.text);
}

static bool judge_faults(source *from, ffmpeg_reader *reader, failure *why)
{
    /* Any bytes hold a few MPEG frames by chance. */
    if (reader->faults > reader->blocks && reader->file.context->probe_score <= AVPROBE_SCORE_RETRY) {
        return fail_unreadable(from, false, why);
    }
    /* Other bytes than audio, such as a tag, may follow the last packet. */
    const unsigned faults =
        reader->faults - (reader->ends_in_fault && reader->frames == from->format.expected_frames);
    const phrase detail = make_phrase("%u packet%s cannot be decoded and %s left out, from %s on", faults,
                                      faults == 1 ? "" : "s", faults == 1 ? "is" : "are",
                                      time_of(from, reader->first_fault).text);
    const uint64_t stated = from->format.expected_frames;
    /* Lossy streams are commonly cut or joined in the middle of a packet. */
    if (faults > 0 && reader->is_lossless && stated != UNKNOWN_LENGTH) {
        return tolerate_cut(from, detail, why);
    }
    if (faults > 0) {
        source_warn(from, "%s", detail.text);
    } else if (from->format.container == CONTAINER_FLAC) {
        warn_of_other_length(from);
    } else if (reader->has_met_damage && from->format.container != CONTAINER_OGG) {
        source_warn(from, "its container is damaged or ends early, so some audio may be missing");
    }
    return true;
}

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    ffmpeg_reader *reader = from->reader;
    const size_t channels = from->format.channels;
    while (reader->silence == 0 && reader->used == (size_t)reader->ready->nb_samples) {
        if (!decode_block(reader)) {
            return judge_faults(from, reader, why);
        }
        if (!make_ready(from, reader, why)) {
            return false;
        }
    }
    if (reader->silence > 0) {
        *frames = (size_t)MIN(most, reader->silence);
        memset(samples, 0, *frames * channels * sizeof *samples);
        reader->silence -= *frames;
    } else {
        *frames = MIN(most, (size_t)reader->ready->nb_samples - reader->used);
        memcpy(samples, reader->ready->data[0] + reader->used * channels * sizeof *samples,
               *frames * channels * sizeof *samples);
        reader->used += *frames;
    }
    return true;
}

static void close_reader(void *context)
{
    ffmpeg_reader *reader = context;
    ff.av_frame_free(&reader->ready);
    ff.av_frame_free(&reader->decoded);
    ff.av_packet_free(&reader->packet);
    ff.swr_free(&reader->converter);
    ff.avcodec_free_context(&reader->decoder);
    demuxer_close(&reader->file);
    g_free(reader);
}

static void take_precision(audio_format *format, ffmpeg_reader *reader)
{
    const AVCodecContext *decoder = reader->decoder;
    const enum AVSampleFormat type = ff.av_get_packed_sample_fmt(decoder->sample_fmt);
    const AVCodecDescriptor *codec = ff.avcodec_descriptor_get(decoder->codec_id);
    reader->is_lossless =
        codec->props & AV_CODEC_PROP_LOSSLESS && (codec->id != AV_CODEC_ID_DTS || type != AV_SAMPLE_FMT_FLT);
    if (type == AV_SAMPLE_FMT_FLT || type == AV_SAMPLE_FMT_DBL || is_among(codec->name, "mp1 mp2 mp3")) {
        format->encoding = !reader->is_lossless        ? ENCODING_LOSSY
                           : type == AV_SAMPLE_FMT_FLT ? ENCODING_FLOAT
                                                       : ENCODING_DOUBLE;
    } else { /* the telephone and ADPCM codecs too */
        const int most = MIN(8 * ff.av_get_bytes_per_sample(type), 32);
        format->bits =
            (uint32_t)(decoder->bits_per_raw_sample > 0 ? MIN(decoder->bits_per_raw_sample, most) : most);
        format->encoding = (encoding)(ENCODING_8 + (format->bits - 1) / 8);
    }
}

/* From the first block, since a header may be wrong about it. */
static void take_format(source *from, ffmpeg_reader *reader, bool has_block)
{
    const AVFormatContext *context = reader->file.context;
    const AVChannelLayout *layout = has_block ? &reader->decoded->ch_layout : &reader->decoder->ch_layout;
    reader->rate_hz = has_block ? reader->decoded->sample_rate : reader->decoder->sample_rate;
    reader->channels = layout->nb_channels;
    const int64_t length = reader->track->duration;
    from->format = (audio_format){
        .container = container_for_word(context->iformat->name),
        .rate_hz = (uint32_t)reader->rate_hz,
        .channels = (uint32_t)reader->channels,
        .frames = UNKNOWN_LENGTH,
        .expected_frames = length > 0 ? (uint64_t)ff.av_rescale_q(length, reader->track->time_base,
                                                                  (AVRational){1, MAX(reader->rate_hz, 1)})
                           : context->duration > 0
                               ? (uint64_t)((double)context->duration / AV_TIME_BASE * reader->rate_hz)
                               : UNKNOWN_LENGTH,
        .speaker_mask = layout->order == AV_CHANNEL_ORDER_NATIVE && layout->u.mask < 1 << 18
                            ? (uint32_t)layout->u.mask
                            : 0,
        .is_ambisonic = layout->order == AV_CHANNEL_ORDER_AMBISONIC,
    };
    take_precision(&from->format, reader);
    from->track = demuxer_track_number(&reader->file, reader->track);
    const int64_t start = has_block ? reader->decoded->pts : AV_NOPTS_VALUE;
    from->start_seconds = reader->clock =
        start != AV_NOPTS_VALUE ? (double)start * av_q2d(reader->track->time_base) : 0;
}

static bool choose_track(source *from, ffmpeg_reader *reader, failure *why)
{
    const unsigned count = demuxer_track_number(&reader->file, NULL);
    /* In a folder, --track is for the files that have several. */
    reader->track = demuxer_audio(&reader->file, count > 1 ? input_options.track : 0);
    if (!reader->track) {
        return FAIL_ABOUT(why, from->name, "%s",
                          count == 0 ? "it holds no audio"
                                     : make_phrase("it has only %u audio tracks", count).text);
    }
    if (count > 1 && input_options.track == 0) {
        source_warn(from, "only track %u of its %u audio tracks is read; --track chooses another",
                    demuxer_track_number(&reader->file, reader->track), count);
    }
    for (unsigned i = 0; i < reader->file.context->nb_streams; i++) {
        AVStream *stream = reader->file.context->streams[i];
        stream->discard = stream == reader->track ? AVDISCARD_DEFAULT : AVDISCARD_ALL;
    }
    return true;
}

static bool open_decoder(source *from, ffmpeg_reader *reader, failure *why)
{
    const AVCodecParameters *coding = reader->track->codecpar;
    const AVCodec *codec = ff.avcodec_find_decoder(coding->codec_id);
    reader->decoder = ff.avcodec_alloc_context3(codec);
    reader->converter = ff.swr_alloc();
    reader->packet = ff.av_packet_alloc();
    reader->decoded = ff.av_frame_alloc();
    reader->ready = ff.av_frame_alloc();
    if (!reader->decoder || !reader->converter || !reader->packet || !reader->decoded || !reader->ready ||
        ff.avcodec_parameters_to_context(reader->decoder, coding) < 0) {
        return FAIL_MEMORY(why);
    }
    reader->most_next = INT_MAX;
    reader->decoder->pkt_timebase = reader->track->time_base;
    reader->decoder->err_recognition =
        coding->codec_id == AV_CODEC_ID_FLAC ? AV_EF_CRCCHECK | AV_EF_EXPLODE : 0;
    return (codec && ff.avcodec_open2(reader->decoder, codec, NULL) == 0) ||
           FAIL_ABOUT(why, from->name, "it is truncated or damaged, or FFmpeg cannot decode its audio (%s)",
                      ff.avcodec_get_name(coding->codec_id));
}

static reader_status start(source *from, ffmpeg_reader *reader, const pcm_header *header, failure *why)
{
    if (demuxer_open(&reader->file, &from->input, from->name, header) < 0) {
        fail_unreadable(from, false, why);
        return READER_DECLINES;
    }
    const AVFormatContext *context = reader->file.context;
    const bool is_known = context->probe_score > AVPROBE_SCORE_RETRY;
    const unsigned logged = ffmpeg_errors_logged();
    ff.avformat_find_stream_info(reader->file.context, NULL);
    reader->has_met_damage = ffmpeg_errors_logged() > logged;
    if (!choose_track(from, reader, why) || !open_decoder(from, reader, why)) {
        return READER_DECLINES;
    }
    const bool has_block = decode_block(reader);
    take_format(from, reader, has_block);
    const bool may_be_empty = is_known && reader->is_lossless && reader->faults == 0 &&
                              context->duration <= 0 && reader->channels > 0;
    if (!has_block && !may_be_empty) {
        fail_unreadable(from, is_known, why);
        return READER_DECLINES;
    }
    take_ffmpeg_metadata(from, context, reader->track);
    const bool is_whole = header || from->input.held || check_whole(from, why);
    return is_whole && (!has_block || make_ready(from, reader, why)) ? READER_OPEN : READER_FAILED;
}

reader_status open_with_ffmpeg(source *from, const pcm_header *header, failure *why)
{
    if (!ffmpeg_load()) {
        failure_about(why, from->name,
                      "reading this needs FFmpeg's libavformat.so.%d, which cannot be loaded",
                      LIBAVFORMAT_VERSION_MAJOR);
        return READER_MISSING;
    }
    from->reader = g_new0(ffmpeg_reader, 1);
    from->read = read_frames;
    from->close_reader = close_reader;
    return start(from, from->reader, header, why);
}

#include "remux.h"

#include <math.h>

int remux_open(remuxer *self, source *from)
{
    int error = demuxer_open(&self->file, &from->input, from->name, NULL);
    if (error < 0) {
        return error;
    }
    AVFormatContext *input = self->file.context;
    input->flags |= AVFMT_FLAG_GENPTS; /* AVI and MPEG leave them out, and other types need them */
    error = ff.avformat_find_stream_info(input, NULL);
    self->track = demuxer_audio(&self->file, from->track);
    self->count = input->nb_streams;
    self->copies = g_new0(AVStream *, self->count);
    self->packet = ff.av_packet_alloc();
    self->copied = -INFINITY;
    /* A broadcast's clock starts anywhere. */
    const bool is_broadcast = input->iformat->flags & AVFMT_TS_DISCONT && input->start_time != AV_NOPTS_VALUE;
    self->origin = is_broadcast ? (double)input->start_time / AV_TIME_BASE : 0;
    return error < 0 ? error : !self->track ? AVERROR_STREAM_NOT_FOUND : self->packet ? 0 : AVERROR(ENOMEM);
}

static void copy_texts(AVDictionary **to, const AVDictionary *from)
{
    for (const AVDictionaryEntry *one = NULL; (one = ff.av_dict_get(from, "", one, AV_DICT_IGNORE_SUFFIX));) {
        if (!is_technical_key(one->key) || is_among(one->key, "handler_name")) {
            ff.av_dict_set(to, one->key, one->value, 0);
        }
    }
}

static int copy_coding(AVStream *copy, const AVStream *stream, const AVOutputFormat *type)
{
    int error = ff.avcodec_parameters_copy(copy->codecpar, stream->codecpar);
    /* The tag stays where the new type knows it: Apple's players take HEVC as hvc1 alone. */
    const enum AVCodecID codec = stream->codecpar->codec_id;
    if (type->codec_tag && ff.av_codec_get_id(type->codec_tag, stream->codecpar->codec_tag) != codec &&
        ff.av_codec_get_tag(type->codec_tag, codec) != 0) {
        copy->codecpar->codec_tag = 0;
    }
    copy->time_base = stream->time_base;
    copy->avg_frame_rate = stream->avg_frame_rate;
    copy->r_frame_rate = stream->r_frame_rate;
    copy->sample_aspect_ratio = stream->sample_aspect_ratio;
#if LIBAVFORMAT_VERSION_MAJOR < 61
    for (int i = 0; i < stream->nb_side_data && error >= 0; i++) {
        const AVPacketSideData *side = &stream->side_data[i];
        uint8_t *bytes = ff.av_stream_new_side_data(copy, side->type, side->size);
        error = bytes && memcpy(bytes, side->data, side->size) ? 0 : AVERROR(ENOMEM);
    }
#endif
    return error;
}

/* Only trying tells whether a muxer takes a stream of subtitles or data. */
static bool takes_stream(const AVFormatContext *output, const AVStream *stream)
{
    const AVOutputFormat *type = output->oformat;
    const enum AVMediaType kind = stream->codecpar->codec_type;
    if (kind == AVMEDIA_TYPE_ATTACHMENT || stream->disposition & AV_DISPOSITION_ATTACHED_PIC) {
        return is_among(type->name, kind == AVMEDIA_TYPE_ATTACHMENT ? "matroska" : "mp4 ipod asf");
    }
    if (kind == AVMEDIA_TYPE_VIDEO && is_among(type->name, "ipod")) {
        return false; /* who asks for .m4a wants the sound alone */
    }
    if (kind == AVMEDIA_TYPE_VIDEO || kind == AVMEDIA_TYPE_AUDIO) {
        return true; /* without it, the output is better refused */
    }
    AVFormatContext *trial = NULL;
    ff.avformat_alloc_output_context2(&trial, type, NULL, NULL);
    AVStream *copy = trial ? ff.avformat_new_stream(trial, NULL) : NULL;
    if (copy) {
        trial->pb = output->pb; /* it is looked at, and not written to */
    }
    const bool is_taken = copy && copy_coding(copy, stream, type) >= 0 &&
                          ff.avformat_init_output(trial, NULL) >= 0 &&
                          (is_among(type->name, "mov mp4 mpegts") ||
                           ff.avformat_query_codec(type, stream->codecpar->codec_id, 0) == 1);
    ff.avformat_free_context(trial);
    return is_taken;
}

static int copy_chapters(const remuxer *self, AVFormatContext *output)
{
    const AVFormatContext *input = self->file.context;
    output->chapters = ff.av_mallocz((input->nb_chapters + 1) * sizeof(AVChapter *));
    for (unsigned i = 0; i < input->nb_chapters; i++) {
        const AVChapter *chapter = input->chapters[i];
        AVChapter *copy = output->chapters ? ff.av_mallocz(sizeof *copy) : NULL;
        if (!copy) {
            return AVERROR(ENOMEM);
        }
        *copy = (AVChapter){chapter->id, chapter->time_base, chapter->start, chapter->end, NULL};
        output->chapters[output->nb_chapters++] = copy;
        copy_texts(&copy->metadata, chapter->metadata);
    }
    return 0;
}

int remux_streams(remuxer *self, AVFormatContext *output, tag_plan *plan)
{
    const AVFormatContext *input = self->file.context;
    copy_texts(&output->metadata, input->metadata);
    int error = copy_chapters(self, output);
    for (unsigned i = 0; i < self->count && error >= 0; i++) {
        const AVStream *stream = input->streams[i];
        const AVCodecParameters *coding = stream->codecpar;
        /* MP4's muxer makes the tracks for chapters and for the timecode anew. */
        if (coding->codec_type == AVMEDIA_TYPE_DATA &&
            (stream->discard == AVDISCARD_ALL || coding->codec_tag == MKTAG('t', 'm', 'c', 'd'))) {
            continue;
        }
        if (!takes_stream(output, stream)) {
            const char *kind = stream->disposition & AV_DISPOSITION_ATTACHED_PIC
                                   ? "picture"
                                   : ff.av_get_media_type_string(coding->codec_type);
            tag_plan_lose(plan, make_phrase("stream %u (%s)", i + 1, kind ? kind : "unknown").text);
            continue;
        }
        AVStream *copy = self->copies[i] = ff.avformat_new_stream(output, NULL);
        if (!copy) {
            return AVERROR(ENOMEM);
        }
        copy->id = strcmp(input->iformat->name, output->oformat->name) == 0 ? stream->id : 0;
        copy->disposition = stream->disposition;
        copy_texts(&copy->metadata, stream->metadata);
        if (stream == self->track) {
            ff.av_dict_set(&copy->metadata, "encoder", NULL, 0);
        } else {
            error = copy_coding(copy, stream, output->oformat);
        }
    }
    return MIN(error, 0);
}

int remux_until(remuxer *self, AVFormatContext *output, double seconds)
{
    AVPacket *packet = self->packet;
    int error = 0;
    while (self->copied < seconds && error >= 0) {
        /* The source has judged any error already. */
        if (ff.av_read_frame(self->file.context, packet) < 0) {
            self->copied = INFINITY;
            break;
        }
        const AVStream *stream = self->file.context->streams[packet->stream_index];
        const AVStream *copy = (unsigned)stream->index < self->count ? self->copies[stream->index] : NULL;
        const int64_t origin = llround(self->origin / av_q2d(stream->time_base));
        packet->pts -= packet->pts != AV_NOPTS_VALUE ? origin : 0;
        packet->dts -= packet->dts != AV_NOPTS_VALUE ? origin : 0;
        if (stream == self->track) {
            self->copied = packet->dts != AV_NOPTS_VALUE ? (double)packet->dts * av_q2d(stream->time_base)
                                                         : self->copied;
        } else if (copy) {
            packet->stream_index = copy->index;
            error = mux_packet(output, packet, stream->time_base);
        }
        ff.av_packet_unref(packet);
    }
    return error;
}

void remux_name_lost(const remuxer *self, byte_input *written, const char *name, tag_plan *plan)
{
    const AVFormatContext *input = self->file.context;
    demuxer output;
    if (demuxer_open(&output, written, name, NULL) == 0) {
        for (const AVDictionaryEntry *one = NULL;
             (one = ff.av_dict_get(input->metadata, "", one, AV_DICT_IGNORE_SUFFIX));) {
            if (!is_technical_key(one->key) && !is_among(one->key, "encoder") &&
                !ff.av_dict_get(output.context->metadata, one->key, NULL, 0)) {
                tag_plan_lose(plan, make_phrase("%s tag", one->key).text);
            }
        }
        if (output.context->nb_chapters < input->nb_chapters) {
            tag_plan_lose(plan, "chapters");
        }
    }
    demuxer_close(&output);
}

void remux_close(remuxer *self)
{
    ff.av_packet_free(&self->packet);
    g_free(self->copies);
    demuxer_close(&self->file);
}

#include "ffmpeg_inspect.h"

#include "bytes.h"
#include "ogg_pages.h"
#include "tags.h"

#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

/* Beside a picture, a length may count an edit or a chapter too, so alone it shows a cut only past this
 * share. */
#define TOLERATED_SHARE 0.1
#define FRONT_COVER 3
#define MP3_HEADER_SEARCH 64

typedef struct {
    double end;     /* of the latest packet, in seconds; NAN if the packets do not tell */
    bool is_broken; /* the demuxer met an error or an incomplete packet */
} packet_span;

static packet_span read_packets(AVFormatContext *context)
{
    packet_span span = {NAN, false};
    AVPacket *packet = ff.av_packet_alloc();
    const unsigned logged = ffmpeg_errors_logged();
    double previous = NAN;
    int error = packet ? 0 : AVERROR(ENOMEM);
    while (error == 0 && (error = ff.av_read_frame(context, packet)) == 0) {
        const double unit = av_q2d(context->streams[packet->stream_index]->time_base);
        const int64_t stamp = packet->pts != AV_NOPTS_VALUE ? packet->pts : packet->dts;
        const double start = stamp != AV_NOPTS_VALUE ? (double)stamp * unit : NAN;
        span.end = fmax(span.end,
                        start + (packet->duration > 0 ? (double)packet->duration * unit : start - previous));
        span.is_broken = packet->flags & AV_PKT_FLAG_CORRUPT;
        previous = start;
        ff.av_packet_unref(packet);
    }
    span.is_broken |= error != AVERROR_EOF || ffmpeg_errors_logged() > logged;
    ff.av_packet_free(&packet);
    return span;
}

static bool check_ogg(source *from, failure *why)
{
    const ogg_survey pages = survey_ogg_pages(&from->input);
    if (pages.is_cut && !tolerate_cut(from, make_phrase("it ends inside an Ogg page"), why)) {
        return false;
    }
    if (!pages.has_end_mark && !pages.is_cut) {
        source_warn(from, "its last Ogg page has no end mark, so the recording may have gone on");
    }
    if (pages.has_hole) {
        source_warn(from, "some of its Ogg pages are damaged, and their audio is left out");
    }
    if (pages.changes_codec) {
        source_warn(from, "a later Ogg stream has another codec, and the audio is read only up to there");
    }
    if (pages.is_chained) {
        metadata_add_unkept(&from->metadata, make_phrase("any tags of its later Ogg streams"));
    }
    return true;
}

/* The size that AVI and ASF state, or 0. FFmpeg would fit their lengths to what is left of the file. */
static uint64_t stated_size(byte_input *in)
{
    uint64_t end = 0;
    chunk part;
    unsigned char size[8];
    while (input_has(in, 8, "AVI ") && chunk_read(in, CHUNKS_RIFF, end, &part) && chunk_is(&part, "RIFF") &&
           part.size < UINT32_MAX) {
        end = chunk_next(in, &part);
    }
    /* ASF has a header and then the data, each with its size after a GUID. */
    for (int count = 0; count < 2 && input_has(in, 0, "\x30\x26\xB2\x75"); count++) {
        end += input_read(in, end + 16, size, sizeof size) ? get_little(size, sizeof size) : 0;
    }
    return end;
}

/* Whether an MP4's boxes end just where the file does. That spares reading it twice, with a second index. */
static bool is_whole_mp4(byte_input *in)
{
    uint64_t end = 0;
    bool has_media = false;
    chunk box;
    while (input_has(in, 4, "ftyp") && chunk_read(in, CHUNKS_MP4, end, &box) && chunk_is_whole(in, &box) &&
           !chunk_is(&box, "moof")) { /* whole fragments may be missing */
        has_media |= chunk_is(&box, "mdat");
        end = chunk_next(in, &box);
    }
    return has_media && end == in->size;
}

/* Whether all the bytes are there that an MP3's Xing or VBRI header counts, whatever its count of frames. */
static bool has_stated_mp3_bytes(byte_input *in)
{
    const uint64_t start = end_of_leading_tags(in);
    unsigned char head[16];
    for (uint64_t at = start; at < start + MP3_HEADER_SEARCH && input_read(in, at, head, sizeof head); at++) {
        const bool has_both_counts =
            (starts_with(head, "Xing") || starts_with(head, "Info")) && (head[7] & 3) == 3;
        if (has_both_counts || starts_with(head, "VBRI")) {
            const uint64_t bytes = get_big(head + (has_both_counts ? 12 : 10), 4);
            return bytes > 0 && bytes <= in->size - start + LEAST_TOLERATED_BYTES;
        }
    }
    return false;
}

/* In seconds; NAN where FFmpeg has only guessed, or measured. */
static double stated_length(const AVFormatContext *context)
{
    return context->duration_estimation_method == AVFMT_DURATION_FROM_STREAM
               ? (double)context->duration / AV_TIME_BASE
               : NAN;
}

static bool check_length(source *from, AVFormatContext *context, failure *why)
{
    const packet_span span = read_packets(context);
    const double stated = stated_length(context);
    const double start =
        context->start_time != AV_NOPTS_VALUE ? (double)context->start_time / AV_TIME_BASE : 0;
    const double reached = span.end - fmin(start, 0);
    if (!(stated - reached > TOLERATED_SECONDS)) {
        return true;
    }
    const phrase detail = make_phrase("it ends after %.3f s, and its header states %.3f s", reached, stated);
    const bool is_whole_mp3 = from->format.container == CONTAINER_MP3 && has_stated_mp3_bytes(&from->input);
    if (!is_whole_mp3 &&
        (span.is_broken || context->nb_streams == 1 || stated - reached > TOLERATED_SHARE * stated)) {
        return tolerate_cut(from, detail, why);
    }
    source_warn(from, "%s", detail.text);
    return true;
}

bool check_whole(source *from, failure *why)
{
    if (from->format.container == CONTAINER_OGG) {
        return check_ogg(from, why);
    }
    if (is_whole_mp4(&from->input)) {
        return true;
    }
    const unsigned long long size = stated_size(&from->input);
    if (size > from->input.size + LEAST_TOLERATED_BYTES) {
        return tolerate_cut(from,
                            make_phrase("its header counts %llu bytes, and %llu are there", size,
                                        (unsigned long long)from->input.size),
                            why);
    }
    demuxer file;
    const bool states_length = demuxer_open(&file, &from->input, from->name, NULL) == 0 &&
                               ff.avformat_find_stream_info(file.context, NULL) >= 0 &&
                               file.context->nb_streams > 0 && stated_length(file.context) > 0;
    const bool is_whole = !states_length || check_length(from, file.context, why);
    demuxer_close(&file);
    return is_whole;
}

static void take_texts(metadata *found, const AVDictionary *texts, const char *left_out)
{
    for (const AVDictionaryEntry *one = NULL;
         (one = ff.av_dict_get(texts, "", one, AV_DICT_IGNORE_SUFFIX));) {
        if (!is_technical_key(one->key) && !is_among(one->key, left_out)) {
            metadata_add(found, PIECE_TEXT, "", make_phrase("%s", one->key), one->value, strlen(one->value));
        }
    }
}

static void take_picture(metadata *found, const AVStream *stream)
{
    const AVCodecDescriptor *codec = ff.avcodec_descriptor_get(stream->codecpar->codec_id);
    const char *mime = codec && codec->mime_types ? codec->mime_types[0] : "image/";
    g_autoptr(GByteArray) block = new_picture_block((picture){FRONT_COVER,
                                                              make_phrase("%s", mime),
                                                              {""},
                                                              stream->attached_pic.data,
                                                              (size_t)stream->attached_pic.size});
    metadata_add(found, PIECE_PICTURE, "", make_phrase("picture"), block->data, block->len);
}

void take_ffmpeg_metadata(source *from, const AVFormatContext *context, const AVStream *track)
{
    metadata *found = &from->metadata;
    const bool has_tags = found->total_bytes > 0;
    /* Where FFmpeg reads an APE tag, it is not lost. */
    if (!has_tags && is_among(context->iformat->name, "ape wv tta tak mpc mpc8")) {
        metadata_free(found);
    }
    if (!has_tags) {
        take_texts(found, context->metadata, "");
        take_texts(found, track->metadata, "language encoder creation_time");
    }
    for (unsigned i = 0; i < context->nb_streams; i++) {
        const AVStream *other = context->streams[i];
        const char *type = ff.av_get_media_type_string(other->codecpar->codec_type);
        if (!(other->disposition & AV_DISPOSITION_ATTACHED_PIC)) {
            if (other != track) {
                metadata_add_unkept(found, make_phrase("stream %u (%s)", i + 1, type ? type : "unknown"));
            }
        } else if (!has_tags) {
            take_picture(found, other);
        }
    }
    if (context->nb_chapters > 0 && !has_tags) {
        metadata_add_unkept(found, make_phrase("chapters"));
    }
}

static media_kind kind_of(const demuxer *file)
{
    AVFormatContext *context = file->context;
    if (context->ctx_flags & AVFMTCTX_NOHEADER && ff.avformat_find_stream_info(context, NULL) < 0) {
        return MEDIA_UNKNOWN;
    }
    bool has_video = false;
    for (unsigned i = 0; i < context->nb_streams; i++) {
        has_video |= context->streams[i]->codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
                     !(context->streams[i]->disposition & AV_DISPOSITION_ATTACHED_PIC);
    }
    if (!demuxer_audio(file, 0)) {
        return has_video ? MEDIA_SILENT : MEDIA_UNKNOWN;
    }
    /* Any bytes look a little like some type of audio. */
    return has_video ? MEDIA_VIDEO : context->probe_score > AVPROBE_SCORE_RETRY ? MEDIA_AUDIO : MEDIA_UNKNOWN;
}

media_kind probe_media(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || !ffmpeg_load()) {
        return MEDIA_UNKNOWN;
    }
    byte_input input = {.fd = open(path, O_RDONLY | O_CLOEXEC), .size = (uint64_t)status.st_size};
    if (input.fd < 0) {
        return MEDIA_UNKNOWN;
    }
    demuxer file;
    const media_kind kind = demuxer_open(&file, &input, path, NULL) == 0 ? kind_of(&file) : MEDIA_UNKNOWN;
    demuxer_close(&file);
    close(input.fd);
    return kind;
}

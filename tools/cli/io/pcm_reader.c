/* Plain integers and floats. libsndfile and FFmpeg both stop where a wrong size tells them to. */
#include "readers.h"

#include "bytes.h"

#define MOST_BYTES_JUDGED_IN_PIPE ((uint64_t)1 << 20)

typedef struct {
    pcm_header header;
    uint64_t at, end; /* `end` is UNKNOWN_LENGTH where only the input's own counts */
    size_t offset;    /* of a sample within its bytes */
    bool has_ended;
    unsigned char bytes[];
} pcm_reader;

static inline void decode_integers(const unsigned char *bytes, size_t stride, size_t width,
                                   bool is_big_endian, uint32_t flipped, double *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const unsigned char *at = bytes + stride * i;
        const uint64_t bits = is_big_endian ? get_big(at, width) : get_little(at, width);
        samples[i] = (int32_t)((uint32_t)(bits << (32 - 8 * width)) ^ flipped) * 0x1p-31;
    }
}

static void decode(const pcm_reader *reader, double *samples, size_t count)
{
    const pcm_header *header = &reader->header;
    const encoding type = header->format.encoding;
    const unsigned char *bytes = reader->bytes + reader->offset;
    const size_t stride = header->frame_bytes / header->format.channels;
    const bool is_big = header->is_big_endian;
    if (type == ENCODING_FLOAT) {
        for (size_t i = 0; i < count; i++) {
            uint32_t bits = 0;
            float sample = 0;
            memcpy(&bits, bytes + 4 * i, 4);
            bits = is_big ? GUINT32_FROM_BE(bits) : GUINT32_FROM_LE(bits);
            memcpy(&sample, &bits, 4);
            samples[i] = sample;
        }
    } else if (type == ENCODING_DOUBLE) {
        for (size_t i = 0; i < count; i++) {
            const uint64_t bits = is_big ? get_big(bytes + 8 * i, 8) : get_little(bytes + 8 * i, 8);
            memcpy(&samples[i], &bits, 8);
        }
    } else if (type == ENCODING_16 && !is_big) { /* constant widths make the commonest ones fast */
        decode_integers(bytes, 2, 2, false, 0, samples, count);
    } else if (type == ENCODING_24 && !is_big) {
        decode_integers(bytes, stride, 3, false, 0, samples, count);
    } else {
        const bool is_unsigned = type == ENCODING_8 && header->audio.style != CHUNKS_AIFF;
        decode_integers(bytes, stride, encoding_bytes(type), is_big, is_unsigned ? 1U << 31 : 0, samples,
                        count);
    }
}

/* The output's header has gone out by now, so these chunks can only be named. Reading to the end also spares
 * the writing program a broken pipe. */
static void drain_trailer(source *from, const chunk *audio)
{
    char names[256] = "";
    chunk one = *audio;
    while (chunk_read(&from->input, one.style, chunk_next(&from->input, &one), &one)) {
        text_append(names, sizeof names, "%s%s", *names ? ", " : "", one.id);
        input_release(&from->input, one.body + one.size);
    }
    input_release(&from->input, UNKNOWN_LENGTH);
    if (*names && from->is_copied) {
        say_warning(from->name, "not kept, since they follow the audio in a pipe: the chunks %s", names);
    }
}

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    pcm_reader *reader = from->reader;
    const size_t frame_bytes = reader->header.frame_bytes;
    *frames = 0;
    if (!reader->has_ended && reader->end - reader->at < frame_bytes) {
        reader->has_ended = !from->input.held || pcm_ends_as_declared(&from->input, &reader->header);
        if (!reader->has_ended) {
            source_warn(from, "the audio goes on past the size that its header states; all of it is read");
            reader->end = UNKNOWN_LENGTH;
        } else if (from->input.held) {
            drain_trailer(from, &reader->header.audio);
        }
    }
    if (reader->has_ended) {
        return true;
    }
    const size_t wanted = (size_t)MIN(most * frame_bytes, reader->end - reader->at);
    *frames = input_read_some(&from->input, reader->at, reader->bytes, frame_bytes, wanted) / frame_bytes;
    decode(reader, samples, *frames * from->format.channels);
    reader->at += *frames * frame_bytes;
    input_release(&from->input, reader->at);
    reader->has_ended = *frames == 0;
    return *frames > 0 || reader->end == UNKNOWN_LENGTH ||
           tolerate_cut(from,
                        make_phrase("the audio ends after %s, earlier than its header says",
                                    duration_phrase((double)from->position / from->format.rate_hz).text),
                        why);
}

/* Where 24 bits lie within 4 bytes: 0 as ALSA has them, 1 as WAV does, or -1 if they are no such thing. */
static int find_24_bits(byte_input *in, const chunk *audio)
{
    const uint64_t end = audio->body + (in->held ? MOST_BYTES_JUDGED_IN_PIPE : audio->size);
    unsigned char bytes[4096];
    size_t size = sizeof bytes;
    bool uses_lowest = false;
    bool uses_highest = false;
    for (uint64_t at = audio->body; at < end && size > 0 && !uses_lowest && !uses_highest; at += size) {
        size = (size_t)MIN(sizeof bytes, end - at);
        size = input_read_some(in, at, bytes, size, size);
        for (size_t i = 0; i + 4 <= size; i += 4) {
            uses_lowest |= bytes[i] != 0;
            uses_highest |= bytes[i + 3] != 0 && !(bytes[i + 3] == 0xFF && bytes[i + 2] >= 0x80);
        }
    }
    return !uses_highest ? 0 : uses_lowest ? -1 : 1;
}

bool open_pcm(source *from, const pcm_header *header)
{
    const audio_format *format = &header->format;
    const bool is_widened = header->frame_bytes != format->channels * encoding_bytes(format->encoding);
    const int offset = format->encoding == ENCODING_LOSSY ? -1
                       : is_widened                       ? find_24_bits(&from->input, &header->audio)
                                                          : 0;
    if (offset < 0) {
        return false;
    }
    if (is_widened) {
        source_warn(from, "its header puts 24 bits in 4 bytes; they are read from the %s three",
                    offset == 0 ? "lower" : "upper");
    } else if (header->frame_bytes != header->stated_frame_bytes) {
        source_warn(from, "its header states %u bytes a frame, and its samples need %u",
                    header->stated_frame_bytes, header->frame_bytes);
    }
    const chunk *audio = &header->audio;
    const bool is_pipe = from->input.held;
    pcm_reader *reader = g_malloc(sizeof *reader + BLOCK_FRAMES * header->frame_bytes);
    *reader =
        (pcm_reader){.header = *header,
                     .at = audio->body,
                     .end = is_pipe && header->is_open_ended ? UNKNOWN_LENGTH : audio->body + audio->size,
                     .offset = (size_t)offset};
    from->format = *format;
    from->format.frames = from->format.expected_frames =
        is_pipe ? UNKNOWN_LENGTH : audio->size / header->frame_bytes;
    from->reader = reader;
    from->read = read_frames;
    from->close_reader = g_free;
    return true;
}

#include "wav_stream.h"

#include "bytes.h"

enum {
    RIFF_HEAD = 12,
    CHUNK_HEAD = 8,
    PLAIN_FORMAT = 16,
    EXTENSIBLE_FORMAT = 40,
    RF64_SIZES = 16,
    AMBISONIC_GUID_PART = 0x0721
};

static bool parse_format(const unsigned char *body, uint64_t size, wav_stream_header *header)
{
    if (size < PLAIN_FORMAT) {
        return false;
    }
    header->codec = (uint32_t)get_little(body, 2);
    header->channels = (uint32_t)get_little(body + 2, 2);
    header->rate_hz = (uint32_t)get_little(body + 4, 4);
    header->frame_bytes = (uint32_t)get_little(body + 12, 2);
    header->is_extensible = header->codec == WAV_CODEC_EXTENSIBLE;
    if (header->is_extensible) {
        if (size < EXTENSIBLE_FORMAT) {
            return false;
        }
        header->speaker_mask = (uint32_t)get_little(body + 20, 4);
        header->codec = (uint32_t)get_little(body + 24, 4);
        header->is_ambisonic = get_little(body + 28, 2) == AMBISONIC_GUID_PART;
    }
    const uint64_t bits = get_little(body + 14, 2);
    const bool is_coded = header->codec != WAV_CODEC_INTEGER && header->codec != WAV_CODEC_FLOAT;
    return header->channels > 0 && header->frame_bytes > 0 &&
           (is_coded || header->frame_bytes == header->channels * ((bits + 7) / 8));
}

static bool is_placeholder(const wav_stream_header *header)
{
    /* Those of ffmpeg, sox, arecord and GStreamer. Some round theirs down to whole frames. */
    static const uint64_t placeholders[] = {WAV_OPEN_SIZE_FFMPEG, WAV_OPEN_SIZE_SOX, 0x7FFFFFFF, 0x80000000,
                                            0x7FFF0000};
    const uint64_t size = header->audio_bytes;
    if (size == 0 || header->is_rf64) {
        return size == 0 || size >= WAV_OPEN_SIZE_RF64;
    }
    for (size_t i = 0; i < sizeof placeholders / sizeof *placeholders; i++) {
        if (size <= placeholders[i] && placeholders[i] - size < header->frame_bytes) {
            return true;
        }
    }
    return false;
}

static void judge_sizes(wav_stream_header *header, uint64_t riff_size)
{
    const uint64_t before_audio = header->size - CHUNK_HEAD;
    const uint64_t after = riff_size > before_audio ? riff_size - before_audio : 0;
    const uint64_t trailer = after > header->audio_bytes ? after - header->audio_bytes : 0;
    /* Anything longer comes of a placeholder for the RIFF size. */
    header->has_trailer = trailer >= CHUNK_HEAD && trailer < (1U << 30) && riff_size != UINT32_MAX;
    header->is_open_ended = !header->has_trailer && is_placeholder(header);
}

static wav_stream_status ask_for(wav_stream_header *header, uint64_t size)
{
    if (size > WAV_STREAM_MAX_HEADER) {
        return WAV_STREAM_TOO_LONG;
    }
    header->size = (size_t)size;
    return WAV_STREAM_NEEDS_MORE;
}

wav_stream_status wav_stream_parse(const unsigned char *bytes, size_t size, wav_stream_header *header)
{
    *header = (wav_stream_header){0};
    if (size < RIFF_HEAD) {
        return ask_for(header, RIFF_HEAD);
    }
    header->is_rf64 = starts_with(bytes, "RF64") || starts_with(bytes, "BW64");
    if (!(header->is_rf64 || starts_with(bytes, "RIFF")) || !starts_with(bytes + 8, "WAVE")) {
        return WAV_STREAM_NOT_WAV;
    }
    uint64_t riff_size = get_little(bytes + 4, 4);
    bool has_format = false;
    bool has_sizes = !header->is_rf64;
    for (uint64_t at = RIFF_HEAD;;) {
        const uint64_t body = at + CHUNK_HEAD;
        if (body > size || body > WAV_STREAM_MAX_HEADER) {
            return ask_for(header, body);
        }
        const unsigned char *chunk = bytes + at;
        const uint64_t length = get_little(chunk + 4, 4);
        if (starts_with(chunk, "data")) {
            if (!has_format || !has_sizes) {
                return WAV_STREAM_BAD_FORMAT;
            }
            header->size = (size_t)body;
            header->audio_bytes = header->is_rf64 ? header->audio_bytes : length;
            judge_sizes(header, riff_size);
            return WAV_STREAM_OK;
        }
        if (!is_chunk_name(chunk)) {
            return WAV_STREAM_BAD_FORMAT;
        }
        at = body + length + (length & 1);
        if (at > size) {
            return ask_for(header, at + CHUNK_HEAD);
        }
        if (starts_with(chunk, "fmt ") && !has_format) {
            has_format = parse_format(bytes + body, length, header);
            if (!has_format) {
                return WAV_STREAM_BAD_FORMAT;
            }
        } else if (starts_with(chunk, "ds64") && header->is_rf64 && length >= RF64_SIZES) {
            riff_size = get_little(bytes + body, 8);
            header->audio_bytes = get_little(bytes + body + 8, 8);
            has_sizes = true;
        }
    }
}

bool wav_stream_is_plain(const wav_stream_header *header)
{
    const uint32_t width = header->frame_bytes / header->channels;
    return (header->codec == WAV_CODEC_INTEGER && width <= 4) ||
           (header->codec == WAV_CODEC_FLOAT && (width == 4 || width == 8));
}

bool wav_stream_ends_here(const wav_stream_header *header, const unsigned char *next, size_t size)
{
    if (header->has_trailer || size < WAV_STREAM_PEEK) {
        return true;
    }
    /* Taggers append these without counting them. */
    next += header->audio_bytes & 1;
    return starts_with(next, "TAG") || starts_with(next, "ID3") || starts_with(next, "id3 ") ||
           starts_with(next, "LIST");
}

#include "pcm_header.h"

#include "bytes.h"
#include "metadata.h"

#include <math.h>

enum {
    PLAIN_FORMAT = 16,
    EXTENSIBLE_FORMAT = 40,
    AIFF_FORMAT = 18,
    AIFF_SOUND_LEAD = 8,
    CAF_LEAD = 8,
    AMBISONIC_GUID_PART = 0x0721,
    MOST_STRAY_BYTES = 1024,
    TRAILER_SEARCH = 1 << 16
};

static void take_samples(pcm_header *header, uint32_t bits)
{
    const uint32_t width = (bits + 7) / 8;
    audio_format *format = &header->format;
    if (header->codec == WAV_CODEC_INTEGER && width >= 1 && width <= 4) {
        format->encoding = (encoding)(ENCODING_8 + width - 1);
    } else if (header->codec == WAV_CODEC_FLOAT && (bits == 32 || bits == 64)) {
        format->encoding = bits == 32 ? ENCODING_FLOAT : ENCODING_DOUBLE;
    }
    const bool is_widened = bits == 24 && header->stated_frame_bytes == 4 * format->channels;
    const bool is_as_stated = format->encoding == ENCODING_LOSSY || is_widened;
    header->frame_bytes = MAX(is_as_stated ? header->stated_frame_bytes : width * format->channels, 1);
}

static bool read_wav_format(byte_input *in, const chunk *one, pcm_header *header)
{
    unsigned char body[EXTENSIBLE_FORMAT] = {0};
    if (one->size < PLAIN_FORMAT || !input_read(in, one->body, body, MIN(one->size, sizeof body))) {
        return false;
    }
    header->is_big_endian = one->style == CHUNKS_RIFX;
    uint64_t (*const get)(const unsigned char *, size_t) = header->is_big_endian ? get_big : get_little;
    audio_format *format = &header->format;
    header->codec = (uint32_t)get(body, 2);
    format->channels = (uint32_t)get(body + 2, 2);
    format->rate_hz = (uint32_t)get(body + 4, 4);
    header->stated_frame_bytes = (uint32_t)get(body + 12, 2);
    const uint32_t bits = (uint32_t)get(body + 14, 2);
    format->is_extensible = header->codec == WAV_CODEC_EXTENSIBLE;
    if (format->is_extensible) {
        format->bits = (uint32_t)get(body + 18, 2);
        format->speaker_mask = (uint32_t)get(body + 20, 4);
        header->codec = (uint32_t)(get(body + 24, 2) | get(body + 26, 2)); /* RIFX's writers differ */
        format->is_ambisonic = get(body + 28, 2) == AMBISONIC_GUID_PART;
    }
    /* Cool Edit marks its own kind of float as integers with these two extra bytes. */
    const bool is_cool_edit = bits == 32 && get(body + 16, 2) == 2 && get(body + 18, 2) == 1;
    take_samples(header, is_cool_edit ? 0 : bits);
    return format->channels > 0;
}

static bool read_aiff_format(byte_input *in, const chunk *one, pcm_header *header)
{
    unsigned char body[AIFF_FORMAT + 4] = {[AIFF_FORMAT] = 'N', 'O', 'N', 'E'};
    const size_t size = input_has(in, header->first_chunk - 4, "AIFC") ? sizeof body : AIFF_FORMAT;
    if (one->size < AIFF_FORMAT || !input_read(in, one->body, body, MIN(one->size, size))) {
        return false;
    }
    const phrase coding = make_phrase("%.4s", (const char *)body + AIFF_FORMAT);
    const double rate = ldexp((double)get_big(body + 10, 8), (int)get_big(body + 8, 2) - 16383 - 63);
    const uint32_t bits = (uint32_t)get_big(body + 6, 2);
    header->format.channels = (uint32_t)get_big(body, 2);
    header->format.rate_hz = (uint32_t)lround(fmin(rate, INT32_MAX));
    header->is_big_endian = !is_among(coding.text, "sowt");
    header->codec = is_among(coding.text, "NONE twos sowt") ? WAV_CODEC_INTEGER
                    : is_among(coding.text, "fl32 fl64")    ? WAV_CODEC_FLOAT
                                                            : 0;
    header->stated_frame_bytes = header->codec ? header->format.channels * ((bits + 7) / 8) : 1;
    take_samples(header, bits);
    return header->format.channels > 0;
}

static bool is_placeholder(const pcm_header *header)
{
    /* Those of ffmpeg, sox, arecord and GStreamer. Some round theirs down to whole frames. */
    static const uint64_t placeholders[] = {WAV_OPEN_SIZE_FFMPEG, WAV_OPEN_SIZE_SOX, 0x7F000000,
                                            0x7FFFFFFF,           0x80000000,        0x7FFF0000};
    const uint64_t size = header->audio.size;
    const bool has_long_sizes =
        header->format.container == CONTAINER_RF64 || header->audio.style == CHUNKS_W64;
    for (size_t i = 0; i < LENGTH(placeholders) && !has_long_sizes; i++) {
        if (size <= placeholders[i] && placeholders[i] - size < header->frame_bytes) {
            return true;
        }
    }
    return size == 0 || size >= WAV_OPEN_SIZE_RF64;
}

static void judge_sizes(pcm_header *header, const chunk *whole)
{
    const uint64_t size = header->audio.size;
    const uint64_t trailer = whole->body + whole->size - (header->audio.body + size);
    /* Anything longer comes of a placeholder for the whole size. */
    header->has_trailer = trailer >= 8 && trailer < (1U << 30) && whole->size != UINT32_MAX;
    header->is_open_ended = !header->has_trailer && is_placeholder(header);
    header->format.is_from_sox = size <= WAV_OPEN_SIZE_SOX && WAV_OPEN_SIZE_SOX - size < header->frame_bytes;
}

static bool read_outer_chunk(byte_input *in, uint64_t at, chunk *whole, pcm_header *header)
{
    static const struct {
        const char *id, *form;
        chunk_style style;
        container type;
    } types[] = {
        {"RIFF", "WAVE", CHUNKS_RIFF, CONTAINER_WAV},  {"RF64", "WAVE", CHUNKS_RIFF, CONTAINER_RF64},
        {"BW64", "WAVE", CHUNKS_RIFF, CONTAINER_RF64}, {"RIFX", "WAVE", CHUNKS_RIFX, CONTAINER_WAV},
        {"FORM", "AIF", CHUNKS_AIFF, CONTAINER_AIFF},  {"riff", "wave", CHUNKS_W64, CONTAINER_W64},
    };
    for (size_t i = 0; i < LENGTH(types); i++) {
        if (input_has(in, at, types[i].id) && chunk_read(in, types[i].style, at, whole) &&
            input_has(in, whole->body, types[i].form)) {
            header->format.container = types[i].type;
            header->first_chunk = whole->body + (types[i].style == CHUNKS_W64 ? 16 : 4);
            return true;
        }
    }
    return false;
}

/* AIFF puts an offset and a block size before the samples. */
static bool skip_sound_lead(byte_input *in, chunk *sound)
{
    unsigned char lead[AIFF_SOUND_LEAD];
    if (!input_read(in, sound->body, lead, sizeof lead)) {
        return false;
    }
    const uint64_t skipped = sizeof lead + get_big(lead, 4);
    sound->body += skipped;
    sound->size -= MIN(sound->size, skipped);
    return sound->body <= in->size;
}

pcm_status pcm_header_read(byte_input *in, uint64_t at, pcm_header *header)
{
    *header = (pcm_header){0};
    chunk whole;
    if (!read_outer_chunk(in, at, &whole, header)) {
        return PCM_HEADER_OTHER_TYPE;
    }
    unsigned char sizes[16] = {0};
    bool has_format = false;
    chunk one;
    at = header->first_chunk;
    for (size_t count = 0; count <= MOST_PIECES; count++, at = chunk_next(in, &one)) {
        if (!chunk_read(in, whole.style, at, &one)) {
            return in->has_overflowed                        ? PCM_HEADER_TOO_LONG
                   : input_read(in, at, sizes, sizeof sizes) ? PCM_HEADER_DAMAGED
                                                             : PCM_HEADER_CUT_SHORT;
        }
        if (chunk_is(&one, "fmt COMM") && !has_format) {
            has_format = (one.style == CHUNKS_AIFF ? read_aiff_format : read_wav_format)(in, &one, header);
        } else if (chunk_is(&one, "ds64") && input_read(in, one.body, sizes, sizeof sizes)) {
            whole.size = MIN(get_little(sizes, 8), (uint64_t)INT64_MAX);
        } else if (chunk_is(&one, "dataSSND") && header->audio.body == 0) {
            if (header->format.container == CONTAINER_RF64) {
                one.size = MIN(get_little(sizes + 8, 8), (uint64_t)INT64_MAX);
            }
            header->audio = one;
            if (one.style == CHUNKS_AIFF && !skip_sound_lead(in, &header->audio)) {
                return PCM_HEADER_CUT_SHORT;
            }
        }
        if (header->audio.body > 0 && has_format) {
            judge_sizes(header, &whole);
            return PCM_HEADER_OK;
        }
        if (header->frame_bytes > 0 && !has_format) {
            return PCM_HEADER_DAMAGED;
        }
    }
    return PCM_HEADER_TOO_LONG;
}

bool caf_header_read(byte_input *in, uint64_t at, pcm_header *header)
{
    *header = (pcm_header){.frame_bytes = 1};
    if (!input_has(in, at, "caff")) {
        return false;
    }
    chunk *one = &header->audio;
    at += CAF_LEAD;
    for (size_t count = 0; count < MOST_PIECES && chunk_read(in, CHUNKS_CAF, at, one); count++) {
        if (chunk_is(one, "data")) {
            header->is_open_ended = one->size == INT64_MAX;
            return true;
        }
        at = chunk_next(in, one);
    }
    return false;
}

static uint64_t skip_zeros(byte_input *in, uint64_t at)
{
    unsigned char bytes[4096];
    for (;;) {
        const size_t count = input_read_some(in, at, bytes, 1, sizeof bytes);
        size_t zeros = 0;
        while (zeros < count && bytes[zeros] == 0) {
            zeros++;
        }
        at += zeros;
        if (zeros < count || count == 0) {
            return at;
        }
    }
}

static bool starts_trailer(byte_input *in, const pcm_header *header, uint64_t at)
{
    unsigned char byte = 0;
    if (!input_read(in, at, &byte, 1)) {
        return true;
    }
    /* Taggers append these without counting them. */
    if (input_has(in, at, "TAG") || input_has(in, at, "ID3") || input_has(in, at, "APETAGEX")) {
        return true;
    }
    chunk next;
    return chunk_read(in, header->audio.style, at, &next) &&
           (chunk_is(&next, "LISTid3 ") || (in->held ? header->has_trailer : chunk_is_whole(in, &next)));
}

bool pcm_ends_as_declared(byte_input *in, const pcm_header *header)
{
    const uint64_t next = chunk_next(in, &header->audio);
    if (starts_trailer(in, header, next) ||
        starts_trailer(in, header, header->audio.body + header->audio.size)) {
        return true;
    }
    if (in->held) {
        return false;
    }
    const uint64_t left = in->size - (header->audio.body + header->audio.size);
    const bool is_stray = left < MOST_STRAY_BYTES && (left % header->frame_bytes != 0 || header->has_trailer);
    return is_stray || starts_trailer(in, header, skip_zeros(in, next));
}

/* Searches backward for chunks that end just where the file does. */
static uint64_t start_of_trailer(byte_input *in, const chunk *audio)
{
    const size_t size = (size_t)MIN(in->size - audio->body, TRAILER_SEARCH);
    g_autofree unsigned char *bytes = g_malloc(size + 1);
    byte_input tail = memory_input(bytes, input_read_some(in, in->size - size, bytes, size, size));
    uint64_t end =
        size >= ID3V1_SIZE && input_has(&tail, size - ID3V1_SIZE, "TAG") ? size - ID3V1_SIZE : size;
    for (uint64_t at = end; at-- > 0;) {
        chunk one;
        if (chunk_read(&tail, audio->style, at, &one) && one.size > 0 &&
            end - (one.body + one.size) <= (one.size & 1)) {
            end = at;
        }
    }
    return in->size - size + end;
}

uint64_t pcm_audio_present(byte_input *in, const pcm_header *header)
{
    const chunk *audio = &header->audio;
    const bool is_right =
        !header->is_open_ended && chunk_is_whole(in, audio) && pcm_ends_as_declared(in, header);
    return is_right ? audio->size : start_of_trailer(in, audio) - audio->body;
}

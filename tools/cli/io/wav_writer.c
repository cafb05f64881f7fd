#include "writers.h"

#include "bytes.h"
#include "pcm_header.h"

#include <endian.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CHUNK_HEAD = 8,
    DS64_SIZE = 28,
    LONGEST_LEAD = 128,
    /* sox tells a pipe's format from its first read, and loses those bytes if there are fewer than 256. */
    LEAST_FIRST_WRITE = 256
};

/* A compressed file may be this many times as long as its header suggests. */
#define ROUGHEST_ESTIMATE 64

/* A test sets it lower. */
#ifndef LARGEST_RIFF
#define LARGEST_RIFF UINT32_MAX
#endif

typedef struct {
    uint64_t audio_bytes; /* written so far */
    uint64_t metadata_bytes;
    uint64_t declared_bytes;
    off_t start; /* where the header can be rewritten, or -1 */
    bool is_rf64;
    bool has_room; /* for a ds64 chunk, which is JUNK until it is needed */
    unsigned char first[LEAST_FIRST_WRITE];
    size_t held; /* in `first`; SIZE_MAX once that has gone out */
    unsigned char bytes[];
} wav_writer;

static uint64_t padded(uint64_t size)
{
    return size + (size & 1);
}

static size_t frame_bytes(const audio_format *format)
{
    return format->channels * encoding_bytes(format->encoding);
}

static unsigned char *put_head(unsigned char *at, const void *id, uint64_t size)
{
    return put_little(mempcpy(at, id, 4), 4, size < UINT32_MAX ? size : UINT32_MAX);
}

static unsigned char *put_format(unsigned char *at, const audio_format *format)
{
    static const unsigned char plain_guid[] = {0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71};
    static const unsigned char ambisonic_guid[] = {0x21, 7,    0xD3, 0x11, 0x86, 0x44,
                                                   0xC8, 0xC1, 0xCA, 0,    0,    0};
    const bool is_extensible = format->is_extensible || (format->channels > 2 && format->speaker_mask != 0);
    const bool is_integer = encoding_is_integer(format->encoding);
    const unsigned codec = is_integer ? WAV_CODEC_INTEGER : WAV_CODEC_FLOAT;
    const size_t bits = 8 * encoding_bytes(format->encoding);

    at = put_head(at, "fmt ", is_extensible ? 40 : is_integer ? 16 : 18);
    at = put_little(at, 2, is_extensible ? WAV_CODEC_EXTENSIBLE : codec);
    at = put_little(at, 2, format->channels);
    at = put_little(at, 4, format->rate_hz);
    at = put_little(at, 4, format->rate_hz * frame_bytes(format));
    at = put_little(at, 2, frame_bytes(format));
    at = put_little(at, 2, bits);
    if (!is_extensible) {
        return is_integer ? at : put_little(at, 2, 0);
    }
    at = put_little(at, 2, 22);
    at = put_little(at, 2, bits);
    at = put_little(at, 4, format->speaker_mask);
    at = put_little(at, 4, codec);
    return mempcpy(at, format->is_ambisonic ? ambisonic_guid : plain_guid, sizeof plain_guid);
}

/* All that comes before the metadata. Its size does not depend on the audio's. */
static size_t make_lead(unsigned char *lead, const writer *to, uint64_t audio_bytes)
{
    const wav_writer *state = to->encoder;
    const uint64_t frames = audio_bytes / frame_bytes(&to->format);
    unsigned char *sizes = lead + 12;
    unsigned char *at = put_format(sizes + (state->has_room ? CHUNK_HEAD + DS64_SIZE : 0), &to->format);
    if (!encoding_is_integer(to->format.encoding)) {
        at = put_little(put_head(at, "fact", 4), 4, frames < UINT32_MAX ? frames : UINT32_MAX);
    }
    const size_t size = (size_t)(at - lead);
    const uint64_t riff_size = size + state->metadata_bytes + padded(audio_bytes);
    at = state->is_rf64 ? put_head(lead, "RF64", UINT32_MAX) : put_head(lead, "RIFF", riff_size);
    at = mempcpy(at, "WAVE", 4);
    if (state->has_room) {
        at = memset(put_head(at, state->is_rf64 ? "ds64" : "JUNK", DS64_SIZE), 0, DS64_SIZE);
    }
    if (state->is_rf64) {
        put_little(put_little(put_little(at, 8, riff_size), 8, audio_bytes), 8, frames);
    }
    return size;
}

static bool release_first(writer *to, failure *why)
{
    wav_writer *state = to->encoder;
    const size_t held = state->held;
    state->held = SIZE_MAX;
    return held == SIZE_MAX || safe_file_write(&to->file, state->first, held, why);
}

static bool emit(writer *to, const void *bytes, size_t size, failure *why)
{
    wav_writer *state = to->encoder;
    size_t taken = 0;
    if (state->held != SIZE_MAX) {
        taken = size < sizeof state->first - state->held ? size : sizeof state->first - state->held;
        memcpy(state->first + state->held, bytes, taken);
        state->held += taken;
    }
    return state->held < sizeof state->first ||
           (release_first(to, why) &&
            safe_file_write(&to->file, (const char *)bytes + taken, size - taken, why));
}

static bool write_chunk(writer *to, const void *id, const void *body, size_t size, failure *why)
{
    unsigned char head[CHUNK_HEAD];
    put_head(head, id, size);
    return emit(to, head, sizeof head, why) && emit(to, body, size, why) && emit(to, "", size & 1, why);
}

static uint64_t metadata_size(const metadata *chunks)
{
    uint64_t size = 0;
    for (size_t i = 0; i < chunks->count; i++) {
        size += CHUNK_HEAD + padded(chunks->pieces[i].size);
    }
    return size;
}

static bool write_metadata(writer *to, failure *why)
{
    bool is_fine = true;
    for (size_t i = 0; is_fine && i < to->metadata.whole.count; i++) {
        const piece *whole = &to->metadata.whole.pieces[i];
        is_fine =
            write_chunk(to, whole->kind == PIECE_ID3 ? "id3 " : whole->id, whole->bytes, whole->size, why);
    }
    return is_fine;
}

static bool fits_plain_wav(const wav_writer *state, uint64_t audio_bytes)
{
    return audio_bytes + LONGEST_LEAD + CHUNK_HEAD + state->metadata_bytes < LARGEST_RIFF;
}

static bool write_header(writer *to, failure *why)
{
    wav_writer *state = to->encoder;
    const audio_format *format = &to->format;
    state->metadata_bytes = metadata_size(&to->metadata.whole);
    const bool is_known = format->frames != UNKNOWN_LENGTH;
    const bool fits = is_known && fits_plain_wav(state, format->frames * frame_bytes(format));
    state->is_rf64 = format->container == CONTAINER_RF64;
    const bool is_short = format->expected_frames < LARGEST_RIFF / ROUGHEST_ESTIMATE / frame_bytes(format);
    state->has_room = state->is_rf64 || (!fits && (is_known || !is_short) && state->start >= 0);
    if (fits || (is_known && state->is_rf64)) {
        state->declared_bytes = format->frames * frame_bytes(format);
    } else if (state->is_rf64) {
        state->declared_bytes = WAV_OPEN_SIZE_RF64;
    } else {
        /* No placeholder suits both ffmpeg and sox; the one that feeds unclip is likely to follow it too. */
        state->declared_bytes = format->is_from_sox ? WAV_OPEN_SIZE_SOX : WAV_OPEN_SIZE_FFMPEG;
    }
    unsigned char lead[LONGEST_LEAD];
    unsigned char head[CHUNK_HEAD];
    put_head(head, "data", state->is_rf64 ? UINT32_MAX : state->declared_bytes);
    return emit(to, lead, make_lead(lead, to, state->declared_bytes), why) && write_metadata(to, why) &&
           emit(to, head, sizeof head, why);
}

static void encode(const double *samples, size_t count, encoding type, unsigned char *bytes)
{
    if (type == ENCODING_FLOAT) {
        for (size_t i = 0; i < count; i++) {
            const float sample = (float)samples[i];
            uint32_t bits = 0;
            memcpy(&bits, &sample, sizeof bits);
            bits = htole32(bits);
            memcpy(bytes + 4 * i, &bits, sizeof bits);
        }
    } else if (type == ENCODING_DOUBLE) {
        for (size_t i = 0; i < count; i++) {
            uint64_t bits = 0;
            memcpy(&bits, &samples[i], sizeof bits);
            put_little(bytes + 8 * i, 8, bits);
        }
    } else {
        const size_t width = encoding_bytes(type);
        const uint32_t middle = type == ENCODING_8 ? 128 : 0;
        for (size_t i = 0; i < count; i++) {
            put_little(bytes + width * i, width, (uint32_t)quantize(samples[i], type) + middle);
        }
    }
}

static bool write_frames(writer *to, double *samples, size_t frames, failure *why)
{
    wav_writer *state = to->encoder;
    const size_t size = frames * frame_bytes(&to->format);
    encode(samples, frames * to->format.channels, to->format.encoding, state->bytes);
    const uint64_t limit = state->declared_bytes;
    if (state->start < 0 && limit > 0 && state->audio_bytes <= limit && state->audio_bytes + size > limit) {
        say(to->file.name,
            "now past %.0f GiB of WAV. If the program that reads it stops here, use --format rf64",
            (double)limit / (1 << 30));
    }
    state->audio_bytes += size;
    return emit(to, state->bytes, size, why);
}

static bool finish(writer *to, failure *why)
{
    wav_writer *state = to->encoder;
    if (!release_first(to, why)) {
        return false;
    }
    const bool is_declared = state->audio_bytes == state->declared_bytes;
    if (to->format.container == CONTAINER_RAW || (state->start < 0 && !is_declared)) {
        return true; /* a byte of padding would pass for audio */
    }
    if (!emit(to, "", state->audio_bytes & 1, why)) {
        return false;
    }
    if (is_declared) {
        return true;
    }
    state->is_rf64 |= !fits_plain_wav(state, state->audio_bytes);
    if (state->is_rf64 && !state->has_room) {
        return FAIL_ABOUT(why, to->file.name,
                          "the audio is far longer than its header says; use --format rf64");
    }
    unsigned char lead[LONGEST_LEAD];
    unsigned char head[CHUNK_HEAD];
    const size_t lead_size = make_lead(lead, to, state->audio_bytes);
    put_head(head, "data", state->is_rf64 ? UINT32_MAX : state->audio_bytes);
    const uint64_t start = (uint64_t)state->start;
    return safe_file_write_at(&to->file, start, lead, lead_size, why) &&
           safe_file_write_at(&to->file, start + lead_size + state->metadata_bytes, head, sizeof head, why);
}

bool open_wav_writer(writer *to, failure *why)
{
    wav_writer *state = calloc(1, sizeof *state + BLOCK_FRAMES * frame_bytes(&to->format));
    if (!state) {
        return FAIL_MEMORY(why);
    }
    to->encoder = state;
    to->write = write_frames;
    to->finish = finish;
    to->close_encoder = free;
    /* Standard output may be a file too. */
    state->start = fcntl(to->file.fd, F_GETFL) & O_APPEND ? -1 : lseek(to->file.fd, 0, SEEK_CUR);
    return to->format.container == CONTAINER_RAW || write_header(to, why);
}

#include "readers.h"

#include "bytes.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    wav_stream_header header;
    uint64_t declared_left; /* bytes; UINT64_MAX once the declared size no longer counts */
    bool has_ended;
    size_t held, capacity;
    unsigned char bytes[];
} wav_reader;

/* Reads until `*size` is at least `least` or the input ends, taking up to `most`. */
static bool fill(int fd, unsigned char *bytes, size_t *size, size_t least, size_t most)
{
    while (*size < least) {
        const ssize_t count = read(fd, bytes + *size, most - *size);
        if (count == 0 || (count < 0 && errno != EINTR)) {
            return count == 0;
        }
        *size += count > 0 ? (size_t)count : 0;
    }
    return true;
}

unsigned char *read_wav_header(source *from, wav_stream_header *header, wav_stream_status *status,
                               size_t *size)
{
    unsigned char *bytes = NULL;
    *size = 0;
    for (size_t chunks = 0;; chunks++) {
        *status = chunks > MOST_PIECES ? WAV_STREAM_TOO_LONG : wav_stream_parse(bytes, *size, header);
        unsigned char *grown = *status == WAV_STREAM_NEEDS_MORE ? realloc(bytes, header->size) : NULL;
        if (!grown) {
            return bytes;
        }
        bytes = grown;
        if (!fill(from->fd, bytes, size, header->size, header->size) || *size < header->size) {
            return bytes;
        }
    }
}

void take_wav_layout(audio_format *format, const wav_stream_header *header)
{
    format->speaker_mask = header->speaker_mask;
    format->is_extensible = header->is_extensible;
    format->is_ambisonic = header->is_ambisonic;
}

bool runs_to_end_of_file(const source *from, const wav_stream_header *header)
{
    return header->is_open_ended || (!header->is_rf64 && from->file_size - header->size > UINT32_MAX);
}

static void decode(const unsigned char *bytes, encoding type, double *samples, size_t count)
{
    const size_t width = encoding_bytes(type);
    if (type == ENCODING_FLOAT) {
        for (size_t i = 0; i < count; i++) {
            const unsigned char *at = bytes + 4 * i;
            const uint32_t bits =
                at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
            float sample = 0;
            memcpy(&sample, &bits, sizeof sample);
            samples[i] = sample;
        }
    } else if (type == ENCODING_DOUBLE) {
        for (size_t i = 0; i < count; i++) {
            const uint64_t bits = get_little(bytes + 8 * i, 8);
            memcpy(&samples[i], &bits, sizeof bits);
        }
    } else {
        /* Flipping the sign bit makes a sample unsigned, as 8-bit ones are already. */
        const uint64_t sign = type == ENCODING_8 ? 0 : (UINT64_C(1) << (8 * width)) / 2;
        const double step = encoding_step(type);
        for (size_t i = 0; i < count; i++) {
            samples[i] = (double)(int64_t)(get_little(bytes + width * i, width) ^ sign) * step - 1;
        }
    }
}

/* The header has gone out by now, so these chunks can only be named. Reading to the end also spares the
 * writing program a broken pipe. */
static bool drain_trailer(source *from, wav_reader *reader, failure *why)
{
    uint64_t skip = reader->declared_left + (reader->header.audio_bytes & 1);
    char names[256] = "";
    for (;;) {
        if (!fill(from->fd, reader->bytes, &reader->held, 8, reader->capacity)) {
            return FAIL_ERRNO(why, from->name, "read");
        }
        if (reader->held < 8) {
            break;
        }
        if (skip == 0) {
            text_append(names, sizeof names, "%s%.4s", *names ? ", " : "", (const char *)reader->bytes);
            skip = get_little(reader->bytes + 4, 4);
            skip += 8 + (skip & 1);
        }
        const size_t count = skip < reader->held ? (size_t)skip : reader->held;
        memmove(reader->bytes, reader->bytes + count, reader->held - count);
        reader->held -= count;
        skip -= count;
    }
    if (*names && from->is_copied) {
        say_warning(from->name, "not kept, since they follow the audio in a pipe: the chunks %s", names);
    }
    return true;
}

static bool pass_declared_end(source *from, wav_reader *reader, failure *why)
{
    if (from->file) {
        reader->has_ended = true;
        return true;
    }
    const size_t rest = (size_t)reader->declared_left;
    if (!fill(from->fd, reader->bytes, &reader->held, rest + WAV_STREAM_PEEK, reader->capacity)) {
        return FAIL_ERRNO(why, from->name, "read");
    }
    if (reader->held < rest ||
        wav_stream_ends_here(&reader->header, reader->bytes + rest, reader->held - rest)) {
        reader->has_ended = true;
        return drain_trailer(from, reader, why);
    }
    reader->declared_left = UINT64_MAX;
    return true;
}

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    wav_reader *reader = from->reader;
    const size_t frame_bytes = reader->header.frame_bytes;
    *frames = 0;
    if (!reader->has_ended && reader->declared_left < frame_bytes && !pass_declared_end(from, reader, why)) {
        return false;
    }
    if (reader->has_ended) {
        return true;
    }
    if (!fill(from->fd, reader->bytes, &reader->held, frame_bytes, reader->capacity)) {
        return FAIL_ERRNO(why, from->name, "read");
    }
    const size_t usable = reader->held < reader->declared_left ? reader->held : (size_t)reader->declared_left;
    *frames = usable / frame_bytes < most ? usable / frame_bytes : most;
    const size_t used = *frames * frame_bytes;
    decode(reader->bytes, from->format.encoding, samples, *frames * from->format.channels);
    memmove(reader->bytes, reader->bytes + used, reader->held - used);
    reader->held -= used;
    reader->has_ended = *frames == 0;
    if (reader->declared_left != UINT64_MAX) {
        reader->declared_left -= used;
        if (reader->has_ended) {
            say_warning(from->name, "the audio ends after %s, earlier than its header says",
                        duration_phrase((double)from->position / from->format.rate_hz).text);
        }
    }
    return true;
}

static bool check_header(const source *from, const wav_stream_header *header, wav_stream_status status,
                         size_t size, failure *why)
{
    switch (status) {
    case WAV_STREAM_OK:
        break;
    case WAV_STREAM_NEEDS_MORE:
        return FAIL_ABOUT(why, from->name, "%s",
                          size == 0 ? "nothing arrived" : "it ends inside its WAV header");
    case WAV_STREAM_NOT_WAV:
        return FAIL_ABOUT(why, from->name,
                          "a pipe must carry WAV; put `ffmpeg -i - -f wav - |` before unclip");
    case WAV_STREAM_BAD_FORMAT:
        return FAIL_ABOUT(why, from->name, "the WAV header is damaged: it gives no consistent format");
    case WAV_STREAM_TOO_LONG:
        return FAIL_ABOUT(why, from->name, "the WAV header is longer than %u MiB or %d chunks",
                          WAV_STREAM_MAX_HEADER >> 20, MOST_PIECES);
    }
    if (!wav_stream_is_plain(header)) {
        return FAIL_ABOUT(why, from->name,
                          "a pipe must carry integer or float samples, and this is WAV codec 0x%04X",
                          header->codec);
    }
    return check_limits(from, header->rate_hz, header->channels, why);
}

static void take_format(source *from, const wav_stream_header *header, uint64_t audio_bytes)
{
    const uint32_t width = header->frame_bytes / header->channels;
    const encoding floating = width == 4 ? ENCODING_FLOAT : ENCODING_DOUBLE;
    from->format = (audio_format){
        .container = header->is_rf64 ? CONTAINER_RF64 : CONTAINER_WAV,
        .encoding = header->codec == WAV_CODEC_FLOAT ? floating : (encoding)(ENCODING_8 + width - 1),
        .rate_hz = header->rate_hz,
        .channels = header->channels,
        .frames = from->file ? audio_bytes / header->frame_bytes : UNKNOWN_LENGTH,
        .is_from_sox = header->audio_bytes <= WAV_OPEN_SIZE_SOX &&
                       WAV_OPEN_SIZE_SOX - header->audio_bytes < header->frame_bytes,
    };
    take_wav_layout(&from->format, header);
}

static bool read_header_chunks(source *from, unsigned char *bytes, size_t size, failure *why)
{
    FILE *chunks = fmemopen(bytes, size, "r");
    if (!chunks) {
        return FAIL_MEMORY(why);
    }
    metadata_read(&from->metadata, chunks, size);
    fclose(chunks);
    return true;
}

bool open_wav_stream(source *from, failure *why)
{
    wav_stream_header header;
    wav_stream_status status = WAV_STREAM_NOT_WAV;
    size_t size = 0;
    unsigned char *bytes = read_wav_header(from, &header, &status, &size);
    const bool is_sized_file = from->file && !runs_to_end_of_file(from, &header);
    const bool is_usable = check_header(from, &header, status, size, why) &&
                           (is_sized_file || read_header_chunks(from, bytes, size, why));
    free(bytes);
    if (!is_usable) {
        return false;
    }
    const size_t capacity = BLOCK_FRAMES * header.frame_bytes;
    wav_reader *reader = malloc(sizeof *reader + capacity);
    if (!reader) {
        return FAIL_MEMORY(why);
    }
    *reader = (wav_reader){.header = header, .declared_left = header.audio_bytes, .capacity = capacity};
    if (is_sized_file) {
        metadata_read(&from->metadata, from->file, from->file_size);
    } else if (from->file) {
        reader->declared_left = from->file_size - header.size;
    } else if (header.is_open_ended) {
        reader->declared_left = UINT64_MAX;
    }
    take_format(from, &header, reader->declared_left);
    from->reader = reader;
    from->read = read_frames;
    from->close_reader = free;
    return true;
}

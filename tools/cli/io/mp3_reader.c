#include "readers.h"

#include <mpg123.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    mpg123_handle *decoder;
    int fd;
    off_t start, size, position;
    float samples[2 * BLOCK_FRAMES];
} mp3_reader;

static ssize_t read_part(void *context, void *bytes, size_t size)
{
    mp3_reader *reader = context;
    const size_t left = reader->position < reader->size ? (size_t)(reader->size - reader->position) : 0;
    const ssize_t count =
        pread(reader->fd, bytes, size < left ? size : left, reader->start + reader->position);
    reader->position += count > 0 ? count : 0;
    return count;
}

static off_t seek_part(void *context, off_t offset, int whence)
{
    mp3_reader *reader = context;
    const off_t position = offset + (whence == SEEK_CUR   ? reader->position
                                     : whence == SEEK_END ? reader->size
                                                          : 0);
    if (position < 0) {
        return -1;
    }
    reader->position = position;
    return position;
}

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    mp3_reader *reader = from->reader;
    const size_t frame_bytes = from->format.channels * sizeof(float);
    size_t size = 0;
    int state = MPG123_OK;
    while (size == 0 && (state == MPG123_OK || state == MPG123_NEW_FORMAT)) {
        state = mpg123_read(reader->decoder, reader->samples, most * frame_bytes, &size);
    }
    if (size == 0 && state != MPG123_DONE && from->position < from->format.frames) {
        const phrase where = duration_phrase((double)from->position / from->format.rate_hz);
        return fail_cut_short(from, make_phrase("decoding fails after %s", where.text), why);
    }
    *frames = size / frame_bytes;
    for (size_t i = 0; i < size / sizeof(float); i++) {
        samples[i] = reader->samples[i];
    }
    return true;
}

static void close_reader(void *reader)
{
    mpg123_delete(((mp3_reader *)reader)->decoder);
    free(reader);
}

/* Counts the frames, without decoding them. */
static bool measure(source *from, mpg123_handle *decoder, failure *why)
{
    long encoder_delay = -1;
    mpg123_getstate(decoder, MPG123_ENC_DELAY, &encoder_delay, NULL);
    const off_t stated = encoder_delay >= 0 ? mpg123_framelength(decoder) : 0;
    if (mpg123_scan(decoder) != MPG123_OK || mpg123_length(decoder) < 0) {
        return fail_cut_short(from, make_phrase("its MPEG frames cannot be counted"), why);
    }
    const off_t counted = mpg123_framelength(decoder);
    if (counted < stated) {
        return fail_cut_short(from,
                              make_phrase("its header counts %lld MPEG frames, and %lld are there",
                                          (long long)stated, (long long)counted),
                              why);
    }
    from->format.frames = (uint64_t)mpg123_length(decoder);
    return true;
}

bool open_mp3(source *from, uint64_t start, uint64_t size, failure *why)
{
    mp3_reader *reader = calloc(1, sizeof *reader);
    if (!reader) {
        return FAIL_MEMORY(why);
    }
    mpg123_handle *decoder = reader->decoder = mpg123_new(NULL, NULL);
    from->reader = reader;
    from->read = read_frames;
    from->close_reader = close_reader;
    if (!decoder) {
        return FAIL_MEMORY(why);
    }
    mpg123_param(decoder, MPG123_ADD_FLAGS,
                 MPG123_QUIET | MPG123_FORCE_FLOAT | MPG123_GAPLESS | MPG123_SKIP_ID3V2, 0);
    mpg123_replace_reader_handle(decoder, read_part, seek_part, NULL);
    reader->fd = from->fd;
    reader->start = (off_t)start;
    reader->size = (off_t)size;
    long rate_hz = 0;
    int channels = 0;
    int type = 0;
    if (mpg123_open_handle(decoder, reader) != MPG123_OK ||
        mpg123_getformat(decoder, &rate_hz, &channels, &type) != MPG123_OK || type != MPG123_ENC_FLOAT_32) {
        return FAIL_ABOUT(why, from->name, "this is not MP3 audio, nor any other type that unclip reads");
    }
    /* Where joined files differ in rate or channels, the later ones are converted. */
    mpg123_format_none(decoder);
    mpg123_format(decoder, rate_hz, channels, type);
    from->format = (audio_format){.container = CONTAINER_MP3,
                                  .encoding = ENCODING_LOSSY,
                                  .rate_hz = (uint32_t)rate_hz,
                                  .channels = (uint32_t)channels};
    return check_limits(from, from->format.rate_hz, from->format.channels, why) &&
           measure(from, decoder, why);
}

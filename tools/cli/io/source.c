#include "readers.h"

#include "base/samples.h"
#include "bytes.h"
#include "unclip.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

bool check_limits(const source *from, uint32_t rate_hz, uint32_t channels, failure *why)
{
    if (rate_hz < UNCLIP_MIN_RATE || rate_hz > UNCLIP_MAX_RATE) {
        return FAIL_ABOUT(why, from->name, "the rate is %u Hz, but %s", rate_hz,
                          unclip_strerror(UNCLIP_ERR_RATE));
    }
    if (channels < 1 || channels > UNCLIP_MAX_CHANNELS) {
        return FAIL_ABOUT(why, from->name, "there are %u channels, but %s", channels,
                          unclip_strerror(UNCLIP_ERR_CHANNELS));
    }
    return true;
}

bool fail_cut_short(const source *from, phrase detail, failure *why)
{
    return FAIL_ABOUT(why, from->name,
                      "the file is truncated or damaged: %s. To use what there is, pipe it in from "
                      "`ffmpeg -i FILE -f wav -`",
                      detail.text);
}

/* libsndfile and mpg123 move the descriptor's position, so the metadata is read with pread(). */
typedef struct {
    int fd;
    off_t position;
} file_view;

static ssize_t read_view(void *cookie, char *bytes, size_t size)
{
    file_view *view = cookie;
    const ssize_t count = pread(view->fd, bytes, size, view->position);
    view->position += count > 0 ? count : 0;
    return count;
}

static int seek_view(void *cookie, off64_t *offset, int whence)
{
    file_view *view = cookie;
    view->position = *offset + (whence == SEEK_CUR ? view->position : 0);
    *offset = view->position;
    return whence == SEEK_END ? -1 : 0;
}

static int close_view(void *cookie)
{
    free(cookie);
    return 0;
}

static FILE *open_view(int fd)
{
    file_view *view = calloc(1, sizeof *view);
    if (!view) {
        return NULL;
    }
    view->fd = fd;
    FILE *file = fopencookie(view, "r", (cookie_io_functions_t){read_view, NULL, seek_view, close_view});
    if (!file) {
        free(view);
    }
    return file;
}

static bool starts_like_mp3(const source *from, bool *has_id3)
{
    unsigned char head[ID3_HEAD] = {0};
    *has_id3 = pread(from->fd, head, sizeof head, 0) == sizeof head && id3_tag_size(head) > 0;
    if (*has_id3 && pread(from->fd, head, 2, (off_t)id3_tag_size(head)) != 2) {
        return false;
    }
    const bool has_layer = head[1] & 0x06; /* which AAC's like header has not */
    return head[0] == 0xFF && (head[1] & 0xE0) == 0xE0 && has_layer;
}

static bool open_coded_file(source *from, failure *why)
{
    bool has_id3 = false;
    if (starts_like_mp3(from, &has_id3)) {
        return open_mp3(from, 0, from->file_size, why);
    }
    bool is_foreign = false;
    if (open_with_sndfile(from, &is_foreign, why)) {
        return true;
    }
    /* A recording of a stream may begin in the middle of a frame. */
    const bool may_be_mp3 = has_id3 || is_among(suffix_of(from->name), "mp3 mp2");
    return is_foreign && may_be_mp3 && open_mp3(from, 0, from->file_size, why);
}

static bool open_file(source *from, failure *why)
{
    wav_stream_header header;
    wav_stream_status status = WAV_STREAM_NOT_WAV;
    size_t size = 0;
    free(read_wav_header(from, &header, &status, &size));
    lseek(from->fd, 0, SEEK_SET);
    if (status == WAV_STREAM_NEEDS_MORE && size >= 12 && header.size <= from->file_size + 8) {
        return fail_cut_short(from, make_phrase("it ends inside its header"), why);
    }
    if (status == WAV_STREAM_OK) {
        if (!check_limits(from, header.rate_hz, header.channels, why)) {
            return false;
        }
        const uint64_t present = from->file_size - header.size;
        if (!header.is_open_ended && header.audio_bytes > present) {
            return fail_cut_short(from,
                                  make_phrase("its header counts %llu bytes of audio, and %llu are there",
                                              (unsigned long long)header.audio_bytes,
                                              (unsigned long long)present),
                                  why);
        }
        if (wav_stream_is_plain(&header) && (header.is_rf64 || runs_to_end_of_file(from, &header))) {
            return open_wav_stream(from, why);
        }
        if (header.codec == WAV_CODEC_MP2 || header.codec == WAV_CODEC_MP3) {
            metadata_read(&from->metadata, from->file, from->file_size);
            return open_mp3(from, header.size, header.is_open_ended ? present : header.audio_bytes, why);
        }
        take_wav_layout(&from->format, &header);
    }
    metadata_read(&from->metadata, from->file, from->file_size);
    return open_coded_file(from, why);
}

bool source_open(source *from, const char *path, failure *why)
{
    const bool is_standard = strcmp(path, "-") == 0;
    *from = (source){.name = is_standard ? "standard input" : path};
    from->fd = is_standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (from->fd < 0 || fstat(from->fd, &status) != 0) {
        return FAIL_ERRNO(why, from->name, "open");
    }
    if (S_ISDIR(status.st_mode)) {
        return FAIL_ABOUT(why, from->name, "this is a folder, and an audio file is needed");
    }
    if (isatty(from->fd)) {
        return FAIL_ABOUT(why, from->name, "this is a terminal; pipe WAV audio in, or name a file");
    }
    if (!S_ISREG(status.st_mode) || lseek(from->fd, 0, SEEK_CUR) != 0) {
        return open_wav_stream(from, why);
    }
    if (status.st_size == 0) {
        return FAIL_ABOUT(why, from->name, "the file is empty: 0 bytes, without even a header");
    }
    from->file_size = (uint64_t)status.st_size;
    from->file = open_view(from->fd);
    return from->file ? open_file(from, why) : FAIL_MEMORY(why);
}

bool source_read(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    if (!from->read(from, samples, most, frames, why)) {
        return false;
    }
    from->position += *frames;
    const uint64_t promised = from->format.frames;
    if (*frames == 0 && promised != UNKNOWN_LENGTH && from->position < promised) {
        const double rate = from->format.rate_hz;
        return fail_cut_short(from,
                              make_phrase("it ends after %.3f s of %.3f s", (double)from->position / rate,
                                          (double)promised / rate),
                              why);
    }
    return true;
}

bool source_read_valid(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    const uint64_t start = from->position;
    if (!source_read(from, samples, most, frames, why)) {
        return false;
    }
    for (size_t i = 0; i < *frames * from->format.channels; i++) {
        if (!(fabs(samples[i]) <= UNCLIP_LARGEST_SAMPLE)) {
            const uint64_t frame = start + i / from->format.channels;
            return FAIL_ABOUT(why, from->name, "the sample at %.3f s is %g, which is no audio",
                              (double)frame / from->format.rate_hz, samples[i]);
        }
    }
    return true;
}

void source_close(source *from)
{
    if (from->reader) {
        from->close_reader(from->reader);
    }
    if (from->file) {
        fclose(from->file);
    }
    if (from->fd >= 0) {
        close(from->fd);
    }
    metadata_free(&from->metadata);
    *from = (source){.fd = -1};
}

double *new_block(const source *from)
{
    return calloc(BLOCK_FRAMES * from->format.channels, sizeof(double));
}

#include "readers.h"

#include "base/samples.h"
#include "common/values.h"
#include "tags.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

source_options input_options;

bool parse_source_options(failure *why)
{
    return !input_options.track_text ||
           parse_count("--track", input_options.track_text, 1, UINT16_MAX, &input_options.track, why);
}

void source_warn(const source *from, const char *format, ...)
{
    static GMutex lock;
    static GHashTable *given;
    char text[512];
    va_list values;
    va_start(values, format);
    text_vformat(text, sizeof text, format, values);
    va_end(values);
    g_mutex_lock(&lock);
    given = given ? given : g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    if (g_hash_table_add(given, g_strconcat(from->name, "\n", text, NULL))) {
        say_warning(from->name, "%s", text);
    }
    g_mutex_unlock(&lock);
}

void warn_of_other_length(const source *from)
{
    const unsigned long long stated = from->format.expected_frames;
    if (stated != UNKNOWN_LENGTH && stated != from->position) {
        source_warn(from, "its header counts %llu frames, and %llu are there", stated,
                    (unsigned long long)from->position);
    }
}

bool tolerate_damage(const source *from, phrase detail, failure *why)
{
    if (input_options.salvages) {
        source_warn(from, "%s; what there is has been taken", detail.text);
    }
    return input_options.salvages ||
           FAIL_ABOUT(why, from->name, "the file is truncated or damaged: %s. --salvage takes what there is",
                      detail.text);
}

bool tolerate_cut(const source *from, phrase detail, failure *why)
{
    if (from->input.held) {
        source_warn(from, "%s", detail.text);
    }
    return from->input.held || tolerate_damage(from, detail, why);
}

static bool check_limits(const source *from, const audio_format *format, failure *why)
{
    if (format->rate_hz < UNCLIP_MIN_RATE || format->rate_hz > UNCLIP_MAX_RATE) {
        return FAIL_ABOUT(why, from->name, "the rate is %u Hz, but %s", format->rate_hz,
                          unclip_strerror(UNCLIP_ERR_RATE));
    }
    if (format->channels < 1 || format->channels > UNCLIP_MAX_CHANNELS) {
        return FAIL_ABOUT(why, from->name, "there are %u channels, but %s", format->channels,
                          unclip_strerror(UNCLIP_ERR_CHANNELS));
    }
    return true;
}

/* Puts the true size of a file's audio in place of the declared one. */
static bool correct_size(source *from, pcm_header *header, failure *why)
{
    const unsigned long long declared = header->audio.size;
    const unsigned long long present = pcm_audio_present(&from->input, header);
    const phrase detail =
        make_phrase("its header counts %llu bytes of audio, and %llu are there", declared, present);
    header->audio.size = present;
    if (header->is_open_ended || declared == present) {
        return true;
    }
    header->is_open_ended = true;
    if (declared > present + MAX(header->audio.body + 8, LEAST_TOLERATED_BYTES)) {
        return tolerate_cut(from, detail, why);
    }
    source_warn(from, "%s; all of them are read", detail.text);
    return true;
}

static bool open_coded(source *from, const pcm_header *header, failure *why)
{
    if ((!header || header->codec == WAV_CODEC_NMS || header->codec == WAV_CODEC_G721) &&
        open_with_sndfile(from, true)) {
        return true;
    }
    const reader_status status = open_with_ffmpeg(from, header, why);
    if (status == READER_OPEN || status == READER_FAILED || !open_with_sndfile(from, false)) {
        return status == READER_OPEN;
    }
    if (status == READER_MISSING && !header) {
        source_warn(from, "read without FFmpeg's libraries, so a cut or a change of rate may go unnoticed");
    }
    return true;
}

static bool open_chunked(source *from, pcm_header *header, failure *why)
{
    const uint64_t declared = header->audio.size;
    if (!check_limits(from, &header->format, why) ||
        (!from->input.held && !correct_size(from, header, why))) {
        return false;
    }
    metadata_read_chunks(&from->metadata, &from->input, header->first_chunk, &header->audio);
    /* FFmpeg takes a tenth of a second to load, which telephone audio can do without. */
    const bool is_telephone = (header->codec == WAV_CODEC_A_LAW || header->codec == WAV_CODEC_MU_LAW) &&
                              header->audio.size == declared;
    chunk next;
    if (!from->input.held &&
        chunk_read(&from->input, header->audio.style, chunk_next(&from->input, &header->audio), &next) &&
        chunk_is(&next, "dataSSNDRIFFFORM")) {
        source_warn(from, "more audio follows in a second %s chunk, and is not read", next.id);
    }
    return open_pcm(from, header) || (is_telephone && open_with_sndfile(from, false)) ||
           open_coded(from, header, why);
}

static bool open_reader(source *from, failure *why)
{
    const uint64_t start = metadata_read_leading(&from->metadata, &from->input);
    pcm_header header;
    switch (pcm_header_read(&from->input, start, &header)) {
    case PCM_HEADER_OK:
        return open_chunked(from, &header, why);
    case PCM_HEADER_TOO_LONG:
        return FAIL_ABOUT(why, from->name, "its header is longer than %zu MiB or %d chunks",
                          MOST_HELD_BYTES >> 20, MOST_PIECES);
    case PCM_HEADER_CUT_SHORT:
        return open_coded(from, NULL, why) ||
               FAIL_ABOUT(why, from->name, "it is truncated: it ends inside its %s header",
                          container_name(header.format.container));
    case PCM_HEADER_DAMAGED:
        metadata_add_unkept(&from->metadata, make_phrase("the chunks of its damaged header"));
        return open_coded(from, NULL, why) ||
               FAIL_ABOUT(why, from->name, "the %s header is damaged: it gives no consistent format",
                          container_name(header.format.container));
    default:
        if (!from->input.held && caf_header_read(&from->input, start, &header)) {
            return correct_size(from, &header, why) && open_coded(from, &header, why);
        }
        metadata_read_tags(&from->metadata, &from->input, start);
        const reader_status status = open_deep_flac(from, start, why);
        return status == READER_DECLINES ? open_coded(from, NULL, why) : status == READER_OPEN;
    }
}

static bool check_input(const source *from, failure *why)
{
    errno = from->input.error;
    return errno == 0 || FAIL_ERRNO(why, from->name, "read");
}

bool source_open(source *from, const char *path, failure *why)
{
    const bool is_standard = strcmp(path, "-") == 0;
    *from = (source){.path = path, .name = is_standard ? "standard input" : path};
    byte_input *in = &from->input;
    in->fd = is_standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (in->fd < 0 || fstat(in->fd, &status) != 0) {
        return FAIL_ERRNO(why, from->name, "open");
    }
    if (S_ISDIR(status.st_mode)) {
        return FAIL_ABOUT(why, from->name, "this is a folder, and an audio file is needed");
    }
    if (isatty(in->fd)) {
        return FAIL_ABOUT(why, from->name, "this is a terminal; pipe audio in, or name a file");
    }
    const bool is_file = S_ISREG(status.st_mode) && lseek(in->fd, 0, SEEK_CUR) == 0;
    in->size = is_file ? (uint64_t)status.st_size : UNKNOWN_LENGTH;
    in->held = is_file ? NULL : g_byte_array_new();
    unsigned char first = 0;
    if (!input_read(in, 0, &first, 1)) {
        return check_input(from, why) &&
               FAIL_ABOUT(why, from->name, "%s",
                          is_file ? "the file is empty: 0 bytes, without even a header" : "nothing arrived");
    }
    const bool is_open = open_reader(from, why) && check_limits(from, &from->format, why);
    take_stated_speakers(&from->metadata, &from->format);
    return check_input(from, why) && is_open;
}

bool source_read(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    *frames = 0;
    const bool is_read = from->read(from, samples, most, frames, why);
    from->position += *frames;
    return check_input(from, why) && is_read;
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
    if (from->input.held) {
        g_byte_array_unref(from->input.held);
    }
    if (from->name && from->input.fd >= 0) {
        close(from->input.fd);
    }
    metadata_free(&from->metadata);
    *from = (source){0};
}

double *new_block(const source *from)
{
    return new_samples(&from->format);
}

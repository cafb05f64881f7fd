#include "readers.h"

#include "bytes.h"
#include "ogg_pages.h"
#include "sndfile_lock.h"
#include "unclip.h"

#include <stdlib.h>
#include <unistd.h>

static bool is_ogg(const source *from)
{
    return from->format.container == CONTAINER_OGG || from->format.container == CONTAINER_OPUS;
}

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    /* Asked for more than there is, the FLAC decoder would stumble over a tag at the end. */
    const uint64_t left = from->format.frames - from->position;
    const sf_count_t count = sf_readf_double(from->reader, samples, (sf_count_t)(left < most ? left : most));
    if (count < 0 || sf_error(from->reader) != SF_ERR_NO_ERROR) {
        const phrase where = duration_phrase((double)from->position / from->format.rate_hz);
        return fail_cut_short(from, make_phrase("decoding fails after %s", where.text), why);
    }
    *frames = (size_t)count;
    if (is_ogg(from)) {
        reorder_ogg_channels(samples, *frames, from->format.channels, false);
    }
    return true;
}

static void close_reader(void *reader)
{
    sf_close(reader);
}

/* Where a header counts more audio than the file holds, libsndfile only notes it in its log. */
static bool log_tells_of_cut(SNDFILE *file)
{
    char log[8192] = "";
    sf_command(file, SFC_GET_LOG_INFO, log, sizeof log - 1);
    char *rest = log;
    for (const char *line = strsep(&rest, "\n"); line; line = strsep(&rest, "\n")) {
        const char *name = line + strspn(line, " ");
        const phrase word = make_phrase("%.*s", (int)strcspn(name, " "), name);
        const bool is_size = is_among(word.text, "SSND data") || strcmp(word.text, "riff") == 0;
        const char *counted = strstr(line, " : ");
        const char *present = strstr(line, "(should be ");
        if (is_size && counted && present &&
            strtoll(counted + 3, NULL, 10) > strtoll(present + strlen("(should be "), NULL, 10) + 1) {
            return true;
        }
    }
    return false;
}

static bool can_reach_end(const source *from)
{
    double last[UNCLIP_MAX_CHANNELS];
    const uint64_t frames = from->format.frames;
    return frames == 0 || frames == UNKNOWN_LENGTH ||
           (sf_seek(from->reader, (sf_count_t)frames - 1, SEEK_SET) >= 0 &&
            sf_readf_double(from->reader, last, 1) == 1 && sf_seek(from->reader, 0, SEEK_SET) == 0);
}

/* Finds a cut now, and not after an hour's work. */
static bool check_whole(const source *from, failure *why)
{
    if (is_ogg(from)) {
        const ogg_state state = check_ogg_end(from->file, from->file_size);
        if (state == OGG_SEVERAL_STREAMS) {
            return FAIL_ABOUT(
                why, from->name,
                "this Ogg file holds several streams; pipe it in from `ffmpeg -i FILE -f wav -`");
        }
        return state == OGG_WHOLE || fail_cut_short(from, make_phrase("its last Ogg page is missing"), why);
    }
    const bool is_whole =
        from->format.container == CONTAINER_FLAC ? can_reach_end(from) : !log_tells_of_cut(from->reader);
    return is_whole ||
           fail_cut_short(from, make_phrase("it ends before the audio that its header counts"), why);
}

/* For the types of file that metadata_read() does not know. */
static void take_texts(source *from)
{
    for (int field = SF_STR_FIRST; field <= SF_STR_LAST; field++) {
        const char *text = sf_get_string(from->reader, field);
        if (text) {
            metadata_add(&from->metadata, PIECE_TEXT, (unsigned char[4]){(unsigned char)field},
                         make_phrase("text"), text, strlen(text));
        }
    }
    if (from->format.container == CONTAINER_W64 || from->format.container == CONTAINER_CAF) {
        metadata_add_unkept(&from->metadata,
                            make_phrase("any %s chunks but text tags, which unclip does not read",
                                        container_name(from->format.container)));
    }
}

bool open_with_sndfile(source *from, bool *is_foreign, failure *why)
{
    SF_INFO info = {0};
    lock_sndfile();
    /* libsndfile closes the descriptor when it fails, whatever it is told. */
    SNDFILE *file = sf_open_fd(dup(from->fd), SFM_READ, &info, SF_TRUE);
    *is_foreign = !file && sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT;
    if (*is_foreign) {
        failure_about(why, from->name,
                      "this is not a type of audio file that unclip reads (WAV, AIFF, FLAC, Ogg, Opus, MP3). "
                      "For others, pipe it in from `ffmpeg -i FILE -f wav -`");
    } else if (!file) {
        failure_about(
            why, from->name,
            "the file is truncated, damaged or of a kind that needs `ffmpeg -i FILE -f wav - |` first. "
            "libsndfile says: %s",
            sf_strerror(NULL));
    }
    unlock_sndfile();
    if (!file) {
        return false;
    }
    from->reader = file;
    from->read = read_frames;
    from->close_reader = close_reader;

    audio_format *format = &from->format;
    take_sndfile_code(format, info.format);
    format->rate_hz = (uint32_t)info.samplerate;
    format->channels = (uint32_t)info.channels;
    format->frames = info.frames == SF_COUNT_MAX ? UNKNOWN_LENGTH : (uint64_t)info.frames;
    if (format->container == CONTAINER_FLAC || is_ogg(from)) {
        format->speaker_mask = usual_speaker_mask(format->channels);
    } else if (from->metadata.count == 0) {
        take_texts(from);
    }
    return check_limits(from, format->rate_hz, format->channels, why) && check_whole(from, why);
}

#include "readers.h"

#include "sndfile_lock.h"
#include "tags.h"

#include <unistd.h>

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    /* Asked for more than there is, the FLAC decoder would stumble over a tag at the end. */
    const uint64_t left = from->format.expected_frames - from->position;
    const sf_count_t count = sf_readf_double(from->reader, samples, (sf_count_t)MIN(left, most));
    *frames = (size_t)MAX(count, 0);
    const phrase where = duration_phrase((double)from->position / from->format.rate_hz);
    return sf_error(from->reader) == SF_ERR_NO_ERROR ||
           tolerate_damage(from, make_phrase("decoding fails after %s", where.text), why);
}

static void close_reader(void *reader)
{
    sf_close(reader);
}

static bool is_misread_by_ffmpeg(int code)
{
    static const int codes[] = {SF_FORMAT_G721_32,      SF_FORMAT_G723_24,      SF_FORMAT_G723_40,
                                SF_FORMAT_NMS_ADPCM_16, SF_FORMAT_NMS_ADPCM_24, SF_FORMAT_NMS_ADPCM_32,
                                SF_FORMAT_MAT4,         SF_FORMAT_MAT5,         SF_FORMAT_PAF,
                                SF_FORMAT_SDS,          SF_FORMAT_XI,           SF_FORMAT_HTK};
    bool is_among_them = false;
    for (size_t i = 0; i < LENGTH(codes); i++) {
        is_among_them |= codes[i] == (code & SF_FORMAT_SUBMASK) || codes[i] == (code & SF_FORMAT_TYPEMASK);
    }
    return is_among_them;
}

bool open_with_sndfile(source *from, bool only_misread)
{
    if (from->input.held) {
        return false;
    }
    /* Its MP3 decoder would chatter on standard error, but only that one takes a free bit rate. */
    unsigned char head[3] = {0};
    input_read(&from->input, end_of_leading_tags(&from->input), head, sizeof head);
    const bool is_free_mpeg = head[0] == 0xFF && head[1] >= 0xE0 && head[2] < 0x10;
    if (head[0] == 0xFF && (only_misread || !is_free_mpeg)) {
        return false;
    }
    SF_INFO info = {0};
    lseek(from->input.fd, 0, SEEK_SET);
    lock_sndfile();
    /* libsndfile closes the descriptor when it fails, whatever it is told. */
    SNDFILE *file = sf_open_fd(dup(from->input.fd), SFM_READ, &info, SF_TRUE);
    unlock_sndfile();
    audio_format format = {.rate_hz = (uint32_t)info.samplerate,
                           .channels = (uint32_t)info.channels,
                           .frames = UNKNOWN_LENGTH,
                           .expected_frames =
                               info.frames == SF_COUNT_MAX ? UNKNOWN_LENGTH : (uint64_t)info.frames};
    take_sndfile_code(&format, info.format);
    /* It would stop early in many of these, or put their channels out of order, and not tell. */
    if (!file || (format.encoding == ENCODING_LOSSY && !is_free_mpeg) ||
        (only_misread && !is_misread_by_ffmpeg(info.format))) {
        sf_close(file);
        return false;
    }
    if (from->reader) {
        from->close_reader(from->reader);
    }
    from->format = format;
    from->reader = file;
    from->read = read_frames;
    from->close_reader = close_reader;
    const bool has_tags = from->metadata.count > 0;
    for (int field = SF_STR_FIRST; !has_tags && field <= SF_STR_LAST; field++) {
        const char *text = sf_get_string(file, field);
        if (text) {
            metadata_add(&from->metadata, PIECE_TEXT, "",
                         make_phrase("%s", tag_field_of_sndfile(field)->name), text, strlen(text));
        }
    }
    return true;
}

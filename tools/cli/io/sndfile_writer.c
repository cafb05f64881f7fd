/* libsndfile writes the audio through the functions here, which leave room for the metadata and catch the
 * write errors that its FLAC and MP3 encoders would swallow. */
#include "writers.h"

#include "bytes.h"
#include "sndfile_lock.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    FLAC_LEAD = 42, /* the mark and the stream's own block, which must come first */
    BLOCK_HEAD = 4,
    AIFF_FRAMES_AT = 22, /* in the first chunk of a file of integers */
    AIFF_SOUND_LEAD = 8,
    CHUNK_HEAD = 8
};

/* From 0, the best, to 1. */
#define LOSSY_COMPRESSION 0.2
#define LARGEST_AIFF (UINT32_MAX - MOST_METADATA_BYTES)

typedef struct {
    SNDFILE *encoder;
    safe_file *file;
    uint64_t offset; /* of what libsndfile takes for the file */
    sf_count_t position, size;
    uint64_t frames;
    bool has_failed;
    failure failure;
    int integers[];
} sndfile_writer;

static sf_count_t view_size(void *context)
{
    return ((sndfile_writer *)context)->size;
}

static sf_count_t view_position(void *context)
{
    return ((sndfile_writer *)context)->position;
}

static sf_count_t view_seek(sf_count_t offset, int whence, void *context)
{
    sndfile_writer *state = context;
    state->position = offset + (whence == SEEK_CUR ? state->position : whence == SEEK_END ? state->size : 0);
    return state->position;
}

static sf_count_t view_read(void *bytes, sf_count_t size, void *context)
{
    sndfile_writer *state = context;
    const ssize_t count = pread(state->file->fd, bytes, (size_t)size, (off_t)state->offset + state->position);
    state->position += count > 0 ? count : 0;
    return count > 0 ? count : 0;
}

static sf_count_t view_write(const void *bytes, sf_count_t size, void *context)
{
    sndfile_writer *state = context;
    const uint64_t at = state->offset + (uint64_t)state->position;
    state->has_failed =
        state->has_failed || !safe_file_write_at(state->file, at, bytes, (size_t)size, &state->failure);
    state->position += size;
    state->size = state->position > state->size ? state->position : state->size;
    return size;
}

static bool check_writes(const sndfile_writer *state, failure *why)
{
    if (state->has_failed) {
        *why = state->failure;
    }
    return !state->has_failed;
}

static bool takes_track_for_lfe(const audio_format *format)
{
    return format->container == CONTAINER_OGG && format->channels == 6 && has_discrete_tracks(format);
}

static bool write_frames(writer *to, double *samples, size_t frames, failure *why)
{
    sndfile_writer *state = to->encoder;
    const audio_format *format = &to->format;
    sf_count_t written = 0;
    for (size_t i = 0; takes_track_for_lfe(format) && i < frames; i++) {
        if (samples[i * format->channels + 3] != 0) {
            return FAIL_ABOUT(why, to->file.name,
                              "Vorbis would take these six tracks for 5.1, and keep only the bass of track "
                              "4; write Opus, FLAC or WAV");
        }
    }
    if (format->container == CONTAINER_OGG || format->container == CONTAINER_OPUS) {
        reorder_ogg_channels(samples, frames, format->channels);
    }
    if (encoding_is_integer(format->encoding)) {
        /* libsndfile's own conversion does not give back the integers that it read. */
        const int scale = 1 << (32 - 8 * encoding_bytes(format->encoding));
        for (size_t i = 0; i < frames * format->channels; i++) {
            state->integers[i] = quantize(samples[i], format->encoding) * scale;
        }
        written = sf_writef_int(state->encoder, state->integers, (sf_count_t)frames);
    } else {
        written = sf_writef_double(state->encoder, samples, (sf_count_t)frames);
    }
    state->frames += frames;
    if (format->container == CONTAINER_AIFF && (uint64_t)state->size > LARGEST_AIFF) {
        return FAIL_ABOUT(why, to->file.name, "AIFF holds less than 4 GiB; write WAV or FLAC");
    }
    return check_writes(state, why) &&
           (written == (sf_count_t)frames ||
            FAIL_ABOUT(why, to->file.name, "cannot encode: %s", sf_strerror(state->encoder)));
}

/* Writes a head and a piece at `*at`, and moves that on. */
static bool place(writer *to, uint64_t *at, const void *head, size_t head_size, const piece *whole,
                  failure *why)
{
    const uint64_t start = *at;
    *at += head_size + whole->size;
    return safe_file_write_at(&to->file, start, head, head_size, why) &&
           safe_file_write_at(&to->file, start + head_size, whole->bytes, whole->size, why);
}

/* A file may have one block of comments, so the encoder's, which holds only its name, becomes padding. */
static bool blank_flac_comments(writer *to, uint64_t at, failure *why)
{
    unsigned char block[256];
    if (pread(to->file.fd, block, BLOCK_HEAD, (off_t)at) != BLOCK_HEAD) {
        return FAIL_ERRNO(why, to->file.name, "read back");
    }
    const size_t size = BLOCK_HEAD + (size_t)get_big(block + 1, 3);
    if ((block[0] & ~FLAC_LAST) != FLAC_COMMENTS || size > sizeof block) {
        return FAIL_ABOUT(why, to->file.name,
                          "the FLAC encoder wrote a header that unclip cannot add tags to");
    }
    block[0] = (block[0] & FLAC_LAST) | FLAC_PADDING;
    memset(block + BLOCK_HEAD, 0, size - BLOCK_HEAD);
    return safe_file_write_at(&to->file, at, block, size, why);
}

/* Moves the lead to the front, which leaves the room for the blocks right after it. */
static bool insert_flac_blocks(writer *to, failure *why)
{
    const sndfile_writer *state = to->encoder;
    unsigned char lead[FLAC_LEAD];
    if (pread(to->file.fd, lead, sizeof lead, (off_t)state->offset) != sizeof lead) {
        return FAIL_ERRNO(why, to->file.name, "read back");
    }
    bool is_fine = safe_file_write_at(&to->file, 0, lead, sizeof lead, why);
    bool has_comments = false;
    uint64_t at = FLAC_LEAD;
    for (size_t i = 0; is_fine && i < to->metadata.whole.count; i++) {
        const piece *whole = &to->metadata.whole.pieces[i];
        unsigned char head[BLOCK_HEAD] = {(unsigned char)whole->id[0]};
        put_big(head + 1, 3, whole->size);
        has_comments |= head[0] == FLAC_COMMENTS;
        is_fine = place(to, &at, head, sizeof head, whole, why);
    }
    return is_fine && (!has_comments || blank_flac_comments(to, at, why));
}

/* libsndfile counts the byte that pads audio of odd size as part of it, and in 8-bit mono as a frame. */
static bool discount_aiff_padding(writer *to, failure *why)
{
    const sndfile_writer *state = to->encoder;
    const uint64_t audio_bytes = state->frames * to->format.channels * encoding_bytes(to->format.encoding);
    if (audio_bytes % 2 == 0) {
        return true;
    }
    unsigned char frames[4];
    unsigned char sound_size[4];
    put_big(frames, 4, state->frames);
    put_big(sound_size, 4, AIFF_SOUND_LEAD + audio_bytes);
    const uint64_t sound_size_at = (uint64_t)state->size - (audio_bytes + 1) - AIFF_SOUND_LEAD - 4;
    return safe_file_write_at(&to->file, AIFF_FRAMES_AT, frames, 4, why) &&
           safe_file_write_at(&to->file, sound_size_at, sound_size, 4, why);
}

static bool append_aiff_chunks(writer *to, failure *why)
{
    uint64_t at = (uint64_t)((sndfile_writer *)to->encoder)->size;
    bool is_fine = true;
    for (size_t i = 0; is_fine && i < to->metadata.whole.count; i++) {
        const piece *whole = &to->metadata.whole.pieces[i];
        const char *id = whole->kind == PIECE_ID3 ? "ID3 " : whole->id;
        unsigned char head[CHUNK_HEAD];
        put_big(mempcpy(head, id, 4), 4, whole->size);
        at += at & 1;
        is_fine = place(to, &at, head, sizeof head, whole, why);
    }
    unsigned char form_size[4];
    put_big(form_size, 4, at + (at & 1) - CHUNK_HEAD);
    return is_fine && safe_file_write_at(&to->file, at, "", at & 1, why) &&
           safe_file_write_at(&to->file, 4, form_size, sizeof form_size, why);
}

static bool prepend_id3(writer *to, failure *why)
{
    uint64_t at = 0;
    bool is_fine = true;
    for (size_t i = 0; is_fine && i < to->metadata.whole.count; i++) {
        is_fine = place(to, &at, "", 0, &to->metadata.whole.pieces[i], why);
    }
    return is_fine;
}

static bool finish(writer *to, failure *why)
{
    sndfile_writer *state = to->encoder;
    if (state->size == 0) { /* the encoders start with the first sample, and there was none */
        sf_command(state->encoder, SFC_UPDATE_HEADER_NOW, NULL, 0);
    }
    const int error = sf_close(state->encoder);
    state->encoder = NULL;
    if (!check_writes(state, why)) {
        return false;
    }
    if (error != SF_ERR_NO_ERROR) {
        return FAIL_ABOUT(why, to->file.name, "cannot encode: %s", sf_error_number(error));
    }
    switch (to->format.container) {
    case CONTAINER_FLAC:
        return insert_flac_blocks(to, why);
    case CONTAINER_AIFF:
        return discount_aiff_padding(to, why) && append_aiff_chunks(to, why);
    default:
        return prepend_id3(to, why);
    }
}

static void close_encoder(void *context)
{
    sndfile_writer *state = context;
    if (state->encoder) {
        sf_close(state->encoder);
    }
    free(state);
}

static uint64_t room_in_front(const writer *to)
{
    uint64_t room = 0;
    for (size_t i = 0; to->format.container != CONTAINER_AIFF && i < to->metadata.whole.count; i++) {
        room += to->metadata.whole.pieces[i].size + (to->format.container == CONTAINER_FLAC ? BLOCK_HEAD : 0);
    }
    return room;
}

bool open_sndfile_writer(writer *to, failure *why)
{
    const audio_format *format = &to->format;
    sndfile_writer *state = calloc(1, sizeof *state + BLOCK_FRAMES * format->channels * sizeof(int));
    if (!state) {
        return FAIL_MEMORY(why);
    }
    to->encoder = state;
    to->write = write_frames;
    to->finish = finish;
    to->close_encoder = close_encoder;
    state->file = &to->file;
    state->offset = room_in_front(to);

    SF_VIRTUAL_IO view = {view_size, view_seek, view_read, view_write, view_position};
    SF_INFO info = {.samplerate = (int)format->rate_hz,
                    .channels = (int)format->channels,
                    .format = sndfile_code(format)};
    lock_sndfile();
    state->encoder = sf_open_virtual(&view, SFM_WRITE, &info, state);
    if (!state->encoder) {
        failure_about(why, to->file.name, "cannot encode %s: %s", container_name(format->container),
                      sf_strerror(NULL));
    }
    unlock_sndfile();
    if (!state->encoder) {
        return false;
    }
    if (container_is_lossy(format->container)) {
        double compression = LOSSY_COMPRESSION;
        sf_command(state->encoder, SFC_SET_COMPRESSION_LEVEL, &compression, sizeof compression);
    }
    for (const tag_field *field = tag_fields; field->name; field++) {
        g_autoptr(GString) text = new_joined_texts(to->metadata.tags, field, "; ");
        if (text->len > 0 && sf_set_string(state->encoder, field->sndfile, text->str) != SF_ERR_NO_ERROR) {
            return FAIL_ABOUT(why, to->file.name, "cannot write a tag: %s", sf_strerror(state->encoder));
        }
    }
    return check_writes(state, why);
}

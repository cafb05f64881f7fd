#include "readers.h"

#include "bytes.h"
#include "ogg_pages.h"

#include <FLAC/stream_decoder.h>
#include <math.h>

enum {
    FLAC_LEAD = 26, /* the mark, and the stream's own block up to its checksum */
    OGG_LEAD = 37   /* before that in Ogg: a page's header, and the codec's own mark */
};

typedef struct {
    FLAC__StreamDecoder *decoder;
    source *from;
    uint64_t at;
    GArray *decoded; /* of doubles */
    bool is_damaged;
} flac_reader;

static FLAC__StreamDecoderReadStatus read_bytes(const FLAC__StreamDecoder *decoder, FLAC__byte *bytes,
                                                size_t *size, void *context)
{
    (void)decoder;
    flac_reader *reader = context;
    *size = input_read_some(&reader->from->input, reader->at, bytes, 1, *size);
    reader->at += *size;
    input_release(&reader->from->input, reader->at);
    return *size > 0 ? FLAC__STREAM_DECODER_READ_STATUS_CONTINUE
                     : FLAC__STREAM_DECODER_READ_STATUS_END_OF_STREAM;
}

static FLAC__StreamDecoderWriteStatus take_block(const FLAC__StreamDecoder *decoder, const FLAC__Frame *block,
                                                 const FLAC__int32 *const planes[], void *context)
{
    (void)decoder;
    flac_reader *reader = context;
    const FLAC__FrameHeader *header = &block->header;
    if (header->channels != reader->from->format.channels ||
        header->sample_rate != reader->from->format.rate_hz) {
        return FLAC__STREAM_DECODER_WRITE_STATUS_ABORT;
    }
    for (uint32_t i = 0; i < header->blocksize * header->channels; i++) {
        const int32_t value = planes[i % header->channels][i / header->channels];
        const double sample = ldexp(value, 1 - (int)header->bits_per_sample);
        g_array_append_val(reader->decoded, sample);
    }
    return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
}

static void note_damage(const FLAC__StreamDecoder *decoder, FLAC__StreamDecoderErrorStatus error,
                        void *context)
{
    (void)decoder;
    (void)error;
    flac_reader *reader = context;
    /* A tag may follow the last frame. */
    reader->is_damaged |= reader->from->position != reader->from->format.expected_frames;
}

static bool read_frames(source *from, double *samples, size_t most, size_t *frames, failure *why)
{
    flac_reader *reader = from->reader;
    while (reader->decoded->len == 0 &&
           FLAC__stream_decoder_get_state(reader->decoder) != FLAC__STREAM_DECODER_END_OF_STREAM &&
           FLAC__stream_decoder_process_single(reader->decoder)) {
    }
    const phrase where = duration_phrase((double)from->position / from->format.rate_hz);
    if (FLAC__stream_decoder_get_state(reader->decoder) == FLAC__STREAM_DECODER_ABORTED) {
        return FAIL_ABOUT(why, from->name, "the rate or the channel count changes after %s", where.text);
    }
    *frames = MIN(most, reader->decoded->len / from->format.channels);
    if (*frames > 0) {
        memcpy(samples, reader->decoded->data, *frames * from->format.channels * sizeof *samples);
        g_array_remove_range(reader->decoded, 0, (guint)*frames * from->format.channels);
    }
    const uint64_t stated = from->format.expected_frames;
    const double missing = stated != UNKNOWN_LENGTH ? (double)stated - (double)from->position : 0;
    const bool has_failed =
        reader->is_damaged || (*frames == 0 && missing > TOLERATED_SECONDS * from->format.rate_hz);
    reader->is_damaged = false;
    if (*frames == 0 && !has_failed) {
        warn_of_other_length(from);
    }
    return !has_failed || tolerate_damage(from, make_phrase("decoding fails after %s", where.text), why);
}

static void close_reader(void *context)
{
    flac_reader *reader = context;
    FLAC__stream_decoder_delete(reader->decoder);
    g_array_unref(reader->decoded);
    g_free(reader);
}

reader_status open_deep_flac(source *from, uint64_t at, failure *why)
{
    unsigned char lead[FLAC_LEAD];
    const bool is_ogg = input_has(&from->input, at, "OggS");
    const uint64_t mark = at + (is_ogg ? OGG_LEAD : 0);
    const bool is_flac =
        input_has(&from->input, mark, "fLaC") && input_read(&from->input, mark, lead, sizeof lead);
    const uint64_t facts = is_flac ? get_big(lead + 18, 8) : 0;
    const uint64_t frames = facts & ((UINT64_C(1) << 36) - 1);
    const uint32_t channels = (uint32_t)(facts >> 41 & 7) + 1;
    const uint32_t bits = (uint32_t)(facts >> 36 & 31) + 1;
    if (bits <= 24) {
        return READER_DECLINES;
    }
    if (is_ogg && !from->input.held && survey_ogg_pages(&from->input).is_chained) {
        source_warn(from, "only the first of its Ogg streams is read");
    }
    from->format = (audio_format){.container = CONTAINER_FLAC,
                                  .encoding = ENCODING_32,
                                  .bits = bits,
                                  .rate_hz = (uint32_t)(facts >> 44),
                                  .channels = channels,
                                  .frames = UNKNOWN_LENGTH,
                                  .expected_frames = frames > 0 ? frames : UNKNOWN_LENGTH,
                                  .speaker_mask = flac_speaker_mask(channels)};
    flac_reader *reader = g_new(flac_reader, 1);
    *reader =
        (flac_reader){FLAC__stream_decoder_new(), from, at, g_array_new(FALSE, FALSE, sizeof(double)), false};
    from->reader = reader;
    from->read = read_frames;
    from->close_reader = close_reader;
    const bool is_open =
        reader->decoder && (is_ogg ? FLAC__stream_decoder_init_ogg_stream : FLAC__stream_decoder_init_stream)(
                               reader->decoder, read_bytes, NULL, NULL, NULL, NULL, take_block, NULL,
                               note_damage, reader) == FLAC__STREAM_DECODER_INIT_STATUS_OK;
    return is_open || FAIL_MEMORY(why) ? READER_OPEN : READER_FAILED;
}

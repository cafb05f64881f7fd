#include "io/bytes.h"
#include "io/wav_stream.h"
#include "signals.h"
#include "testing.h"

#include <stdlib.h>

enum {
    RIFF_SIZE_AT = 4,
    CHANNELS_AT = 22,
    FRAME_BYTES_AT = 32,
    NOTE_SIZE_AT = 40,
    DATA_SIZE_AT = 52,
    HEADER_SIZE = 56,
    RF64_DATA_SIZE_AT = 28
};

/* 600 bytes of 24-bit stereo at 48 kHz, after a chunk of odd size. */
static const unsigned char plain[] = "RIFF\x88\x02\0\0WAVE"
                                     "fmt \x10\0\0\0\x01\0\x02\0\x80\xBB\0\0\0\x65\x04\0\x06\0\x18\0"
                                     "note\x03\0\0\0odd\0"
                                     "data\x58\x02\0\0";

/* As ffmpeg pipes it: six channels of extensible float, with sizes of 0. */
static const unsigned char rf64[] = "RF64\xFF\xFF\xFF\xFFWAVE"
                                    "ds64\x1C\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
                                    "fmt \x28\0\0\0\xFE\xFF\x06\0\x80\xBB\0\0\0\x94\x11\0\x18\0\x20\0"
                                    "\x16\0\x20\0\x3F\0\0\0\x03\0\0\0\0\0\x10\0\x80\0\0\xAA\0\x38\x9B\x71"
                                    "data\xFF\xFF\xFF\xFF";

/* From a copy of exactly that size, so that a sanitizer sees any read past it. */
static wav_stream_status parse(const unsigned char *bytes, size_t size, wav_stream_header *header)
{
    unsigned char *copy = malloc(size > 0 ? size : 1);
    const wav_stream_status status = wav_stream_parse(memcpy(copy, bytes, size), size, header);
    free(copy);
    return status;
}

static wav_stream_status parse_changed(size_t at, size_t width, uint64_t value, wav_stream_header *header)
{
    unsigned char bytes[sizeof plain];
    put_little((unsigned char *)memcpy(bytes, plain, sizeof plain) + at, width, value);
    return parse(bytes, HEADER_SIZE, header);
}

TEST(plain_header_gives_its_format_and_size)
{
    wav_stream_header header;
    assert_int_equal(parse(plain, sizeof plain, &header), WAV_STREAM_OK);
    assert_int_equal(header.size, HEADER_SIZE);
    assert_int_equal(header.rate_hz, 48000);
    assert_int_equal(header.channels, 2);
    assert_int_equal(header.frame_bytes, 6);
    assert_int_equal(header.audio_bytes, 600);
    assert_true(wav_stream_is_plain(&header));
    assert_false(header.is_open_ended || header.has_trailer || header.is_rf64 || header.is_extensible);
}

TEST(rf64_takes_its_size_from_64_bits)
{
    wav_stream_header header;
    assert_int_equal(parse(rf64, sizeof rf64 - 1, &header), WAV_STREAM_OK);
    assert_true(header.is_rf64 && header.is_open_ended && header.is_extensible);
    assert_int_equal(header.codec, WAV_CODEC_FLOAT);
    assert_int_equal(header.speaker_mask, 0x3F);

    unsigned char sized[sizeof rf64];
    put_little((unsigned char *)memcpy(sized, rf64, sizeof rf64) + RF64_DATA_SIZE_AT, 8, UINT64_C(6) << 30);
    assert_int_equal(parse(sized, sizeof sized, &header), WAV_STREAM_OK);
    assert_true(header.audio_bytes == UINT64_C(6) << 30 && !header.is_open_ended);
}

TEST(part_of_a_header_asks_for_more_but_never_for_audio)
{
    for (size_t size = 0; size < HEADER_SIZE; size++) {
        wav_stream_header header;
        assert_int_equal(parse(plain, size, &header), WAV_STREAM_NEEDS_MORE);
        assert_in_range(header.size, size + 1, HEADER_SIZE);
    }
}

TEST(placeholder_sizes_are_open_ended)
{
    static const uint32_t sizes[] = {0,          0xFFFFFFFF, 0x7FFFF000, 0x7FFFEFFC,
                                     0x7FFFFFFF, 0x80000000, 0x7FFF0000};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        unsigned char bytes[sizeof plain];
        memcpy(bytes, plain, sizeof plain);
        put_little(bytes + DATA_SIZE_AT, 4, sizes[i]);
        put_little(bytes + RIFF_SIZE_AT, 4, sizes[i] == UINT32_MAX ? UINT32_MAX : sizes[i] + HEADER_SIZE - 8);
        wav_stream_header header;
        assert_int_equal(parse(bytes, sizeof bytes, &header), WAV_STREAM_OK);
        assert_true(header.is_open_ended);
    }
}

TEST(audio_ends_at_its_declared_size_only_where_chunks_follow)
{
    wav_stream_header header;
    parse(plain, sizeof plain, &header);
    assert_false(wav_stream_ends_here(&header, (const unsigned char *)"audio", WAV_STREAM_PEEK));
    assert_true(wav_stream_ends_here(&header, (const unsigned char *)"TAGxy", WAV_STREAM_PEEK));
    assert_true(wav_stream_ends_here(&header, (const unsigned char *)"", 0));

    parse_changed(RIFF_SIZE_AT, 4, 1000, &header);
    assert_true(wav_stream_ends_here(&header, (const unsigned char *)"cue x", WAV_STREAM_PEEK));
    parse_changed(DATA_SIZE_AT, 4, 0, &header); /* an empty file with tags */
    assert_false(header.is_open_ended);
}

TEST(inconsistent_headers_are_refused)
{
    wav_stream_header header;
    assert_int_equal(parse_changed(0, 1, 'X', &header), WAV_STREAM_NOT_WAV);
    assert_int_equal(parse_changed(12, 1, 'x', &header), WAV_STREAM_BAD_FORMAT);
    assert_int_equal(parse_changed(CHANNELS_AT, 2, 0, &header), WAV_STREAM_BAD_FORMAT);
    assert_int_equal(parse_changed(FRAME_BYTES_AT, 2, 5, &header), WAV_STREAM_BAD_FORMAT);
    assert_int_equal(parse_changed(NOTE_SIZE_AT, 4, UINT32_MAX, &header), WAV_STREAM_TOO_LONG);
}

TEST(altered_headers_keep_the_promised_bounds)
{
    uint32_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        unsigned char bytes[sizeof rf64];
        const size_t size = round % 2 ? sizeof plain : sizeof rf64;
        memcpy(bytes, round % 2 ? plain : rf64, size);
        for (int change = 0; change < 3; change++) {
            const size_t at = (size_t)((random_sample(&seed) + 1) * 4096) % size;
            bytes[at] = (unsigned char)(int)((random_sample(&seed) + 1) * 128);
        }
        wav_stream_header header;
        const wav_stream_status status = parse(bytes, size, &header);
        if (status == WAV_STREAM_OK) {
            assert_true(header.size <= size && header.channels > 0 && header.frame_bytes > 0);
        } else if (status == WAV_STREAM_NEEDS_MORE) {
            assert_in_range(header.size, size + 1, WAV_STREAM_MAX_HEADER);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_header_gives_its_format_and_size),
        cmocka_unit_test(rf64_takes_its_size_from_64_bits),
        cmocka_unit_test(part_of_a_header_asks_for_more_but_never_for_audio),
        cmocka_unit_test(placeholder_sizes_are_open_ended),
        cmocka_unit_test(audio_ends_at_its_declared_size_only_where_chunks_follow),
        cmocka_unit_test(inconsistent_headers_are_refused),
        cmocka_unit_test(altered_headers_keep_the_promised_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "io/bytes.h"
#include "io/pcm_header.h"
#include "testing.h"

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

static pcm_status parse(const unsigned char *bytes, size_t size, pcm_header *header)
{
    byte_input in = memory_input(bytes, size);
    return pcm_header_read(&in, 0, header);
}

static pcm_status parse_changed(size_t at, size_t width, uint64_t value, pcm_header *header)
{
    unsigned char bytes[sizeof plain];
    put_little((unsigned char *)memcpy(bytes, plain, sizeof plain) + at, width, value);
    return parse(bytes, HEADER_SIZE, header);
}

TEST(plain_header_gives_its_format_and_size)
{
    pcm_header header;
    assert_int_equal(parse(plain, sizeof plain, &header), PCM_HEADER_OK);
    assert_int_equal(header.audio.body, HEADER_SIZE);
    assert_int_equal(header.audio.size, 600);
    assert_int_equal(header.format.rate_hz, 48000);
    assert_int_equal(header.format.channels, 2);
    assert_int_equal(header.format.encoding, ENCODING_24);
    assert_false(header.is_open_ended || header.has_trailer || header.format.is_extensible);
}

TEST(rf64_takes_its_size_from_64_bits)
{
    pcm_header header;
    assert_int_equal(parse(rf64, sizeof rf64 - 1, &header), PCM_HEADER_OK);
    assert_true(header.format.container == CONTAINER_RF64 && header.is_open_ended);
    assert_int_equal(header.format.encoding, ENCODING_FLOAT);
    assert_int_equal(header.format.speaker_mask, 0x3F);

    unsigned char sized[sizeof rf64];
    put_little((unsigned char *)memcpy(sized, rf64, sizeof rf64) + RF64_DATA_SIZE_AT, 8, UINT64_C(6) << 30);
    assert_int_equal(parse(sized, sizeof sized, &header), PCM_HEADER_OK);
    assert_true(header.audio.size == UINT64_C(6) << 30 && !header.is_open_ended);
}

TEST(part_of_a_header_is_never_taken_for_a_whole_one)
{
    for (size_t size = 0; size < HEADER_SIZE; size++) {
        pcm_header header;
        assert_int_equal(parse(plain, size, &header),
                         size < 12 ? PCM_HEADER_OTHER_TYPE : PCM_HEADER_CUT_SHORT);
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
        pcm_header header;
        assert_int_equal(parse(bytes, sizeof bytes, &header), PCM_HEADER_OK);
        assert_true(header.is_open_ended);
    }
}

TEST(empty_file_with_tags_is_not_open_ended)
{
    pcm_header header;
    assert_int_equal(parse_changed(DATA_SIZE_AT, 4, 0, &header), PCM_HEADER_OK);
    assert_false(header.is_open_ended);
}

TEST(inconsistent_headers_are_told_apart)
{
    pcm_header header;
    assert_int_equal(parse_changed(0, 1, 'X', &header), PCM_HEADER_OTHER_TYPE);
    assert_int_equal(parse_changed(12, 1, 0, &header), PCM_HEADER_DAMAGED);
    assert_int_equal(parse_changed(CHANNELS_AT, 2, 0, &header), PCM_HEADER_DAMAGED);
    assert_int_equal(parse_changed(NOTE_SIZE_AT, 4, UINT32_MAX, &header), PCM_HEADER_CUT_SHORT);
    assert_int_equal(parse_changed(FRAME_BYTES_AT, 2, 5, &header), PCM_HEADER_OK);
    assert_int_equal(header.frame_bytes, 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_header_gives_its_format_and_size),
        cmocka_unit_test(rf64_takes_its_size_from_64_bits),
        cmocka_unit_test(part_of_a_header_is_never_taken_for_a_whole_one),
        cmocka_unit_test(placeholder_sizes_are_open_ended),
        cmocka_unit_test(empty_file_with_tags_is_not_open_ended),
        cmocka_unit_test(inconsistent_headers_are_told_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

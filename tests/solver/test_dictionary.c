#include "tampering.h"

#include <errno.h>
#include <math.h>

enum {
    BACKWARD_BLOCK_AT = 64,
    NUMBERS_AT = 68
};

TEST(a_version_1_file_opens)
{
    unclip_dictionary *dictionary = NULL;
    assert_int_equal(unclip_dictionary_load(&dictionary, DATA "/version-1.ucd"), UNCLIP_OK);
    const unclip_geometry geometry = unclip_dictionary_geometry(dictionary, 48000);
    assert_int_equal(geometry.frame, 2048);
    assert_int_equal(geometry.hop, 256);
    assert_int_equal(geometry.lookahead, 800);
    assert_int_equal(geometry.iterations, 48);
    unclip_dictionary_free(dictionary);
}

TEST(every_cut_and_every_changed_byte_is_refused)
{
    read_sample(DATA "/version-1.ucd");
    assert_cuts_and_changes_are_refused();
}

TEST(a_later_version_or_kind_is_called_newer)
{
    read_sample(DATA "/version-1.ucd");
    assert_int_equal(parsed_with(VERSION_AT, 1), UNCLIP_OK);
    assert_int_equal(parsed_with(VERSION_AT, 2), UNCLIP_ERR_NEWER);
    assert_int_equal(parsed_with(KIND_AT, 1000), UNCLIP_ERR_NEWER);
    assert_int_equal(parsed_with(VERSION_AT, 0), UNCLIP_ERR_DAMAGED);
}

TEST(impossible_sizes_and_numbers_are_refused_despite_a_right_checksum)
{
    read_sample(DATA "/version-1.ucd");
    for (size_t at = SHAPE_AT; at < NUMBERS_AT; at += 4) {
        assert_int_equal(parsed_with(at, 0), at == BACKWARD_BLOCK_AT ? UNCLIP_OK : UNCLIP_ERR_DAMAGED);
        assert_int_equal(parsed_with(at, 7), UNCLIP_ERR_DAMAGED);
        assert_int_equal(parsed_with(at, 1U << 31), UNCLIP_ERR_DAMAGED);
    }
    for (size_t at = NUMBERS_AT; at < size; at += at < NUMBERS_AT + 400 ? 4 : 1996) {
        assert_int_equal(parsed_with(at, bits_of(NAN)), UNCLIP_ERR_DAMAGED);
        assert_int_equal(parsed_with(at, bits_of(1e30F)), UNCLIP_ERR_DAMAGED);
    }
    assert_int_equal(parsed_with(size - 4, bits_of(-INFINITY)), UNCLIP_ERR_DAMAGED);
}

TEST(a_light_schedule_must_fit_its_file)
{
    read_sample(DATA "/version-1-light.ucd");
    assert_int_equal(parsed(size), UNCLIP_OK);
    assert_int_equal(parsed_with(NUMBERS_AT, 1), UNCLIP_ERR_DAMAGED);
    assert_int_equal(parsed_with(NUMBERS_AT, UINT32_MAX), UNCLIP_ERR_DAMAGED);
    assert_int_equal(parsed_with(NUMBERS_AT + 4, 1U << 31), UNCLIP_ERR_DAMAGED);
    assert_int_equal(parsed_with(KIND_AT, 1), UNCLIP_ERR_DAMAGED);
}

TEST(unreadable_and_endless_files_name_their_cause)
{
    unclip_dictionary *dictionary = NULL;
    assert_int_equal(unclip_dictionary_load(&dictionary, DATA "/absent.ucd"), UNCLIP_ERR_IO);
    assert_int_equal(errno, ENOENT);
    assert_int_equal(unclip_dictionary_load(&dictionary, DATA), UNCLIP_ERR_IO);
    assert_int_equal(errno, EISDIR);
    assert_int_equal(unclip_dictionary_load(&dictionary, "/dev/zero"), UNCLIP_ERR_NOT_DICTIONARY);
    assert_int_equal(unclip_dictionary_load(&dictionary, NULL), UNCLIP_ERR_ARGUMENT);
    assert_null(dictionary);
}

TEST(each_preset_passes_the_checks_of_a_loaded_file)
{
    size_t count = 0;
    for (; unclip_preset_name(count); count++) {
        const unsigned char *preset =
            (const unsigned char *)unclip_dictionary_preset(unclip_preset_name(count));
        size = (size_t)preset[SIZE_AT] | (size_t)preset[SIZE_AT + 1] << 8 | (size_t)preset[SIZE_AT + 2] << 16;
        assert_in_range(size, NUMBERS_AT, sizeof bytes);
        memcpy(bytes, preset, size);
        assert_int_equal(parsed(size), UNCLIP_OK);
    }
    assert_int_equal(count, 5);
    assert_null(unclip_dictionary_preset("Broadcast"));
    assert_null(unclip_dictionary_preset(NULL));
}

TEST(live_presets_keep_their_promised_delays)
{
    static const struct {
        const char *name;
        uint32_t milliseconds;
    } promises[] = {{"live", 10}, {"broadcast", 23}, {"economy", 23}, {"studio", 90}};
    for (size_t n = 0; n < COUNT(promises); n++) {
        const unclip_dictionary *preset = unclip_dictionary_preset(promises[n].name);
        const unclip_geometry geometry = unclip_dictionary_geometry(preset, 48000);
        assert_true(unclip_dictionary_is_live(preset));
        assert_in_range(geometry.lookahead + geometry.hop + 48, 1, 48 * promises[n].milliseconds);
    }
    assert_false(unclip_dictionary_is_live(unclip_dictionary_preset("archive")));
}

TEST(sizes_follow_the_rate_by_powers_of_two)
{
    static const uint32_t hops[][2] = {{8000, 32},   {16000, 64},  {22050, 128}, {32000, 128},  {44100, 256},
                                       {48000, 256}, {88200, 512}, {96000, 512}, {192000, 1024}};
    for (size_t n = 0; n < COUNT(hops); n++) {
        const unclip_geometry geometry =
            unclip_dictionary_geometry(unclip_dictionary_preset("broadcast"), hops[n][0]);
        assert_int_equal(geometry.hop, hops[n][1]);
        assert_int_equal(geometry.frame, 8 * hops[n][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_version_1_file_opens),
        cmocka_unit_test(every_cut_and_every_changed_byte_is_refused),
        cmocka_unit_test(a_later_version_or_kind_is_called_newer),
        cmocka_unit_test(impossible_sizes_and_numbers_are_refused_despite_a_right_checksum),
        cmocka_unit_test(a_light_schedule_must_fit_its_file),
        cmocka_unit_test(unreadable_and_endless_files_name_their_cause),
        cmocka_unit_test(each_preset_passes_the_checks_of_a_loaded_file),
        cmocka_unit_test(live_presets_keep_their_promised_delays),
        cmocka_unit_test(sizes_follow_the_rate_by_powers_of_two),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

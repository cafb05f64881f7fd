#include "tampering.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FRAME_AT = SHAPE_AT,
    ATOMS_AT = 28,
    SPARSITY_AT = 32,
    RATE_AT = 36,
    NORM_AT = 40,
    VALUES_AT = 44,
    /* The samples' sizes. */
    FRAME = 20,
    ATOMS = 24
};

static const char *const samples[] = {DATA "/dense-1.ucd", DATA "/dct-1.ucd"};

static unclip_dictionary *loaded(const char *path)
{
    unclip_dictionary *dictionary = NULL;
    assert_int_equal(unclip_dictionary_load(&dictionary, path), UNCLIP_OK);
    return dictionary;
}

static void assert_facts(const unclip_dictionary *dictionary,
                         const double facts[UNCLIP_DENSE_SQUARED_NORM + 1])
{
    for (unclip_dense_fact fact = 0; fact <= UNCLIP_DENSE_SQUARED_NORM; fact++) {
        assert_true(fabs(unclip_dictionary_fact(dictionary, fact) - facts[fact]) <= 1e-5 * facts[fact]);
    }
}

static void assert_file_holds(const char *path, const unclip_dictionary *dictionary)
{
    read_sample(path);
    assert_int_equal(size, unclip_dictionary_size(dictionary));
    assert_memory_equal(bytes, dictionary, size);
}

/* The norms in these tests are from numpy's singular values. */
TEST(the_first_file_of_stored_atoms_opens_and_is_what_the_library_makes)
{
    unclip_dictionary *dictionary = loaded(samples[0]);
    const double facts[] = {FRAME, ATOMS, 3, 16000, 2.6622000};
    assert_facts(dictionary, facts);
    float values[ATOMS][FRAME];
    assert_int_equal(unclip_dictionary_atoms(dictionary, *values), UNCLIP_OK);
    for (int k = 0; k < ATOMS; k++) {
        for (int n = 0; n < FRAME; n++) {
            assert_true(values[k][n] == (float)((7 * k + 3 * n * n + k * n) % 17 - 8) / 32);
        }
    }
    unclip_dictionary_free(dictionary);
    assert_int_equal(unclip_dictionary_from_atoms(&dictionary, *values, FRAME, ATOMS, 3, 16000), UNCLIP_OK);
    assert_facts(dictionary, facts);
    read_sample(samples[0]);
    assert_int_equal(unclip_dictionary_size(dictionary), size);
    assert_memory_equal((const unsigned char *)dictionary + VALUES_AT, bytes + VALUES_AT, size - VALUES_AT);
    unclip_dictionary_free(dictionary);
}

TEST(the_first_dct_file_opens_as_cosines_of_unit_norm)
{
    unclip_dictionary *dictionary = loaded(samples[1]);
    assert_facts(dictionary, (double[]){FRAME, ATOMS, 3, 0, 1.4339124});
    float values[ATOMS][FRAME];
    assert_int_equal(unclip_dictionary_atoms(dictionary, *values), UNCLIP_OK);
    for (int k = 0; k < ATOMS; k++) {
        double cosines[FRAME];
        double norm = 0;
        for (int n = 0; n < FRAME; n++) {
            cosines[n] = cos(M_PI * (n + 0.5) * (k + 0.5) / ATOMS);
            norm = hypot(norm, cosines[n]);
        }
        for (int n = 0; n < FRAME; n++) {
            assert_true(fabs(values[k][n] - cosines[n] / norm) < 1e-7);
        }
    }
    unclip_dictionary_free(dictionary);
}

TEST(the_built_in_dct_has_the_papers_sizes_and_is_a_sound_file)
{
    const double facts[] = {256, 512, 32, 0, 2.4510486};
    const unclip_dictionary *preset = unclip_dictionary_preset("dct");
    assert_facts(preset, facts);
    size = unclip_dictionary_size(preset);
    memcpy(bytes, preset, size);
    assert_int_equal(parsed(size), UNCLIP_OK);
    unclip_dictionary *made = NULL;
    assert_int_equal(unclip_dictionary_dct(&made, 256, 512, 32), UNCLIP_OK);
    assert_facts(made, facts);
    unclip_dictionary_free(made);
}

TEST(every_cut_and_every_changed_byte_is_refused)
{
    for (size_t n = 0; n < COUNT(samples); n++) {
        read_sample(samples[n]);
        assert_cuts_and_changes_are_refused();
    }
}

TEST(impossible_facts_are_refused_despite_a_right_checksum)
{
    const uint32_t wrong[][2] = {
        {FRAME_AT, 0},    {FRAME_AT, 2049},         {FRAME_AT, 1U << 31},     {FRAME_AT, FRAME / 2},
        {ATOMS_AT, 0},    {ATOMS_AT, 4097},         {ATOMS_AT, 1U << 30},     {ATOMS_AT, 2 * ATOMS},
        {SPARSITY_AT, 0}, {SPARSITY_AT, ATOMS + 1}, {RATE_AT, 7999},          {RATE_AT, 192001},
        {NORM_AT, 0},     {NORM_AT, bits_of(NAN)},  {NORM_AT, bits_of(0.5F)}, {NORM_AT, bits_of(99)},
        {KIND_AT, 1}};
    for (size_t n = 0; n < COUNT(samples); n++) {
        read_sample(samples[n]);
        assert_int_equal(parsed_with(SPARSITY_AT, ATOMS), UNCLIP_OK);
        assert_int_equal(parsed_with(RATE_AT, 192000), UNCLIP_OK);
        for (size_t row = 0; row < COUNT(wrong); row++) {
            assert_int_equal(parsed_with(wrong[row][0], wrong[row][1]), UNCLIP_ERR_DAMAGED);
        }
        assert_int_equal(parsed_with(KIND_AT, n == 0 ? 3 : 2), UNCLIP_ERR_DAMAGED);
        assert_int_equal(parsed_with(KIND_AT, 99), UNCLIP_ERR_NEWER);
    }
    read_sample(samples[0]);
    const float values[] = {NAN, INFINITY, 1001, 9 /* which the stored norm does not cover */};
    for (size_t n = 0; n < COUNT(values); n++) {
        assert_int_equal(parsed_with(VALUES_AT, bits_of(values[n])), UNCLIP_ERR_DAMAGED);
        assert_int_equal(parsed_with(size - 4, bits_of(-values[n])), UNCLIP_ERR_DAMAGED);
    }
}

TEST(saving_replaces_a_file_whole_or_not_at_all)
{
    char folder[] = "/tmp/unclip-test-XXXXXX";
    assert_non_null(mkdtemp(folder));
    assert_int_equal(chdir(folder), 0);
    unclip_dictionary *dense = loaded(samples[0]);
    const unclip_dictionary *fourier = unclip_dictionary_preset("live");
    assert_int_equal(unclip_dictionary_save(fourier, "a.ucd"), UNCLIP_OK);
    assert_file_holds("a.ucd", fourier);

    /* A stale draft is passed by, and the old file's permissions stay. */
    assert_int_equal(mkdir("a.ucd.0.part", 0700) | chmod("a.ucd", 0640), 0);
    assert_int_equal(unclip_dictionary_save(dense, "a.ucd"), UNCLIP_OK);
    assert_file_holds("a.ucd", dense);
    struct stat facts;
    assert_int_equal(stat("a.ucd", &facts), 0);
    assert_int_equal(facts.st_mode & ALLPERMS, 0640);

    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){100, usual.rlim_max}), 0);
    const unclip_status status = unclip_dictionary_save(fourier, "a.ucd");
    const int cause = errno;
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_int_equal(status, UNCLIP_ERR_IO);
    assert_int_equal(cause, EFBIG);
    assert_file_holds("a.ucd", dense);

    assert_int_equal(unclip_dictionary_save(dense, "absent/a.ucd"), UNCLIP_ERR_IO);
    assert_int_equal(errno, ENOENT);
    assert_int_equal(unclip_dictionary_save(NULL, "a.ucd"), UNCLIP_ERR_ARGUMENT);

    assert_int_equal(symlink("a.ucd", "link.ucd"), 0);
    assert_int_equal(unclip_dictionary_save(fourier, "link.ucd"), UNCLIP_OK);
    assert_file_holds("a.ucd", fourier);
    /* The folder is empty after this only if no draft was left. */
    assert_int_equal(remove("a.ucd") | remove("link.ucd") | remove("a.ucd.0.part") | chdir("/"), 0);
    assert_int_equal(rmdir(folder), 0);
    unclip_dictionary_free(dense);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_file_of_stored_atoms_opens_and_is_what_the_library_makes),
        cmocka_unit_test(the_first_dct_file_opens_as_cosines_of_unit_norm),
        cmocka_unit_test(the_built_in_dct_has_the_papers_sizes_and_is_a_sound_file),
        cmocka_unit_test(every_cut_and_every_changed_byte_is_refused),
        cmocka_unit_test(impossible_facts_are_refused_despite_a_right_checksum),
        cmocka_unit_test(saving_replaces_a_file_whole_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

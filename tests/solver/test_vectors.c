/* The vectors in data/ come from tools/train/vectors.py, which describes them. */
#include "kernels/kernels.h"
#include "restoring.h"
#include "signals.h"
#include "testing.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    CASES = 5,
    LONGEST = 1 << 14,
    AGREEMENT_DB = 60
};

static void check_next_case(FILE *file, const unclip_dictionary *dictionary)
{
    static float clipped[LONGEST];
    static float expected[LONGEST];
    struct {
        float rate_hz, channels, frames, iterations, lambda;
    } head;
    assert_int_equal(fread(&head, sizeof head, 1, file), 1);
    const size_t count = (size_t)(head.channels * head.frames);
    assert_in_range(count, 1, LONGEST);
    assert_int_equal(fread(clipped, sizeof(float), count, file), count);
    assert_int_equal(fread(expected, sizeof(float), count, file), count);

    restoring how = restoring_with(dictionary, (uint32_t)head.rate_hz, (uint32_t)head.channels, 0.25F);
    assert_int_equal(unclip_settings_set(&how.settings, UNCLIP_ITERATIONS, head.iterations), UNCLIP_OK);
    assert_int_equal(unclip_settings_set(&how.settings, UNCLIP_LAMBDA, head.lambda), UNCLIP_OK);
    for (size_t level = 0; unclip_kernels_level(level); level++) {
        setenv("UNCLIP_KERNELS", unclip_kernels_level(level)->name, 1);
        float *restored = new_restored(&how, clipped, (size_t)head.frames);
        /* The difference is measured against the repair, not against the much louder sound. */
        const double agreement = sdr_db(expected, restored, count) - sdr_db(expected, clipped, count);
        free(restored);
        if (!(agreement > AGREEMENT_DB)) {
            fail_msg("%s at %g Hz agrees to %.0f dB", unclip_kernels_name(), (double)head.rate_hz, agreement);
        }
    }
}

static void check_vectors(const char *dictionary_path, const char *vectors_path)
{
    unclip_dictionary *dictionary = NULL;
    assert_int_equal(unclip_dictionary_load(&dictionary, dictionary_path), UNCLIP_OK);
    FILE *file = fopen(vectors_path, "rb");
    assert_non_null(file);
    for (int n = 0; n < CASES; n++) {
        check_next_case(file, dictionary);
    }
    assert_int_equal(getc(file), EOF);
    fclose(file);
    unclip_dictionary_free(dictionary);
}

TEST(the_c_solver_gives_what_the_trainer_gives)
{
    check_vectors(DATA "/version-1.ucd", DATA "/vectors.bin");
    check_vectors(DATA "/version-1-light.ucd", DATA "/vectors-light.bin");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_c_solver_gives_what_the_trainer_gives)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "unclip.h"

#include "near.h"
#include "signals.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum {
    RATE = 16000,
    FRAMES = RATE / 4
};
#define LEVEL 0.25F

/* The linker sends the library's calls of the allocator here. */
static size_t allocator_calls;
static bool out_of_memory;
void *real_malloc(size_t size) __asm__("__real_malloc");
void *counted_malloc(size_t size) __asm__("__wrap_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *counted_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *real_realloc(void *block, size_t size) __asm__("__real_realloc");
void *counted_realloc(void *block, size_t size) __asm__("__wrap_realloc");
void *real_aligned_alloc(size_t alignment, size_t size) __asm__("__real_aligned_alloc");
void *counted_aligned_alloc(size_t alignment, size_t size) __asm__("__wrap_aligned_alloc");

void *counted_malloc(size_t size)
{
    allocator_calls++;
    return out_of_memory ? NULL : real_malloc(size);
}

void *counted_calloc(size_t count, size_t size)
{
    allocator_calls++;
    return real_calloc(count, size);
}

void *counted_realloc(void *block, size_t size)
{
    allocator_calls++;
    return real_realloc(block, size);
}

void *counted_aligned_alloc(size_t alignment, size_t size)
{
    allocator_calls++;
    return real_aligned_alloc(alignment, size);
}

TEST(a_stream_in_the_callers_block_never_allocates_and_stays_inside_it)
{
    float *out = new_music(FRAMES, RATE, 1);
    float *in = new_clipped(out, FRAMES, LEVEL);
    const unclip_config config = UNCLIP_CONFIG(RATE, 1);
    const size_t size = unclip_size(&config);
    unsigned char *block = malloc(size + 2);
    assert_non_null(block);
    memset(block, 0xA5, size + 2);

    allocator_calls = 0;
    unclip *stream = NULL;
    assert_int_equal(unclip_init(&stream, &config, block + 1, size - 1), UNCLIP_ERR_ARGUMENT);
    assert_int_equal(unclip_init(&stream, &config, block + 1, size), UNCLIP_OK);
    unclip_reset(stream);
    unclip_process(stream, (const float *const[]){in}, &out, FRAMES);
    unclip_set(stream, UNCLIP_LAMBDA, 0.01);
    unclip_process(stream, (const float *const[]){in}, &out, FRAMES);
    assert_true(unclip_read_meter(stream, UNCLIP_METER_KIND, 0) == UNCLIP_KIND_FLAT);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_LEVEL, 0), LEVEL, 1e-4);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_LEVEL_NEGATIVE, 0), LEVEL, 1e-4);
    unclip_destroy(stream);
    assert_int_equal(allocator_calls, 0);
    assert_true(block[0] == 0xA5 && block[size + 1] == 0xA5);

    assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
    assert_int_equal(allocator_calls, 1);
    unclip_destroy(stream);
    free(in);
    free(out);
    free(block);
}

TEST(no_damage_or_dictionary_makes_a_stream_allocate)
{
    float *out = new_music(FRAMES, RATE, 1);
    float *in = new_clipped(out, FRAMES, LEVEL);
    memset(in + FRAMES / 8, 0, 20 * sizeof(float));
    for (unsigned variant = 0; variant <= 2 * UNCLIP_DAMAGE_NOISE + 1; variant++) {
        unclip_config config = UNCLIP_CONFIG(RATE, 1);
        config.dictionary = unclip_dictionary_preset(variant % 2 ? "dct" : "live");
        config.damage = (unclip_damage)(variant / 2);
        config.bits = 8;
        config.noise_level = 0.01;
        const size_t size = unclip_size(&config);
        void *block = malloc(size);
        allocator_calls = 0;
        unclip *stream = NULL;
        assert_int_equal(unclip_init(&stream, &config, block, size), UNCLIP_OK);
        unclip_process(stream, (const float *const[]){in}, &out, FRAMES / 2);
        assert_true(unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0) > 0);
        assert_int_equal(allocator_calls, 0);
        free(block);
    }
    free(in);
    free(out);
}

TEST(a_configuration_of_the_first_size_is_read_no_further)
{
    unclip_config config = UNCLIP_CONFIG(RATE, 1);
    const size_t repairing = unclip_size(&config);
    config.detect_only = 1;
    assert_true(unclip_size(&config) < repairing);
    config.size = offsetof(unclip_config, detect_only);
    assert_int_equal(unclip_size(&config), repairing);
}

TEST(a_wrong_configuration_is_refused_with_its_cause)
{
    static const struct {
        unclip_config config;
        unclip_status status;
    } cases[] = {
        {UNCLIP_CONFIG(7999, 1), UNCLIP_ERR_RATE},
        {UNCLIP_CONFIG(192001, 1), UNCLIP_ERR_RATE},
        {UNCLIP_CONFIG(RATE, 0), UNCLIP_ERR_CHANNELS},
        {UNCLIP_CONFIG(RATE, 65), UNCLIP_ERR_CHANNELS},
        {{.rate_hz = RATE, .channels = 1}, UNCLIP_ERR_ARGUMENT},
        {{.size = sizeof(unclip_config), .rate_hz = RATE, .channels = 1, .input_step = NAN},
         UNCLIP_ERR_ARGUMENT},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        unclip *stream = (unclip *)&allocator_calls;
        assert_int_equal(unclip_create(&stream, &cases[i].config), cases[i].status);
        assert_null(stream);
        assert_int_equal(unclip_size(&cases[i].config), 0);
    }
    const unclip_config config = UNCLIP_CONFIG(RATE, 1);
    unclip *stream = NULL;
    assert_int_equal(unclip_create(NULL, &config), UNCLIP_ERR_ARGUMENT);
    assert_int_equal(unclip_create(&stream, NULL), UNCLIP_ERR_ARGUMENT);
    out_of_memory = true;
    const unclip_status status = unclip_create(&stream, &config);
    out_of_memory = false;
    assert_int_equal(status, UNCLIP_ERR_NOMEM);
    assert_null(stream);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stream_in_the_callers_block_never_allocates_and_stays_inside_it),
        cmocka_unit_test(no_damage_or_dictionary_makes_a_stream_allocate),
        cmocka_unit_test(a_configuration_of_the_first_size_is_read_no_further),
        cmocka_unit_test(a_wrong_configuration_is_refused_with_its_cause),
    };
    return cmocka_run_group_tests_name("creation", tests, NULL, NULL);
}

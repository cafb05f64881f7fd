#include "detect/bounds_source.h"
#include "params/damage_text.h"

#include "base/heap_arena.h"
#include "signals.h"
#include "testing.h"

#include <stdlib.h>

enum {
    RATE = 48000,
    SPAN = 2048,
    HOP = 256,
    LENGTH = 16 * HOP,
    GAP_AT = LENGTH - 1500 /* still in the span at the end */
};

typedef struct {
    float lo[SPAN], hi[SPAN];
} last_span;

static const last_span *boxes_of(unclip_damage_spec damage, bool favours_likely, const float *audio)
{
    static last_span result;
    unclip_arena arena = {0};
    unclip_bounds_source_new(&arena, &damage, RATE, SPAN, HOP, 0);
    assert_true(unclip_arena_allocate(&arena));
    unclip_bounds_source *source = unclip_bounds_source_new(&arena, &damage, RATE, SPAN, HOP, 0);
    if (favours_likely) {
        unclip_bounds_source_favour_likely(source);
    }
    for (size_t at = 0; at < LENGTH; at += HOP) {
        unclip_bounds_source_push(source, audio + at, NULL);
    }
    const unclip_boxes boxes = unclip_bounds_source_boxes(source);
    memcpy(result.lo, boxes.lo, sizeof result.lo);
    memcpy(result.hi, boxes.hi, sizeof result.hi);
    free(arena.block);
    return &result;
}

/* Frees `audio`. */
static size_t missing_in(float *audio)
{
    const last_span *boxes = boxes_of((unclip_damage_spec){.kind = UNCLIP_DAMAGE_DROPOUT}, true, audio);
    size_t missing = 0;
    for (size_t n = 0; n < SPAN; n++) {
        missing += boxes->lo[n] < boxes->hi[n];
        assert_true(boxes->lo[n] == boxes->hi[n] || audio[LENGTH - SPAN + n] == 0);
    }
    free(audio);
    return missing;
}

static float *with_gap(size_t length, uint32_t seed)
{
    float *audio = new_music(LENGTH, RATE, seed);
    memset(audio + GAP_AT, 0, length * sizeof(float));
    return audio;
}

TEST(the_true_sample_lies_in_its_box)
{
    float *clean = new_music(LENGTH, RATE, 1);
    float *quantized = new_samples(LENGTH);
    float *signs = new_samples(LENGTH);
    for (size_t n = 0; n < LENGTH; n++) {
        quantized[n] = (floorf(clean[n] * 8) + 0.5F) / 8;
        signs[n] = copysignf(0.3F, clean[n]);
    }
    const float *truth = clean + LENGTH - SPAN;
    const last_span *boxes = boxes_of((unclip_damage_spec){UNCLIP_DAMAGE_QUANTIZE, 4, 0}, false, quantized);
    for (size_t n = 0; n < SPAN; n++) {
        assert_true(boxes->lo[n] <= truth[n] && truth[n] < boxes->hi[n]);
        assert_true(boxes->hi[n] - boxes->lo[n] == 0.125F);
    }
    boxes = boxes_of((unclip_damage_spec){.kind = UNCLIP_DAMAGE_SIGN}, false, signs);
    for (size_t n = 0; n < SPAN; n++) {
        assert_true(boxes->lo[n] == (truth[n] < 0 ? -UNCLIP_OPEN : 0));
        assert_true(boxes->hi[n] == (truth[n] > 0 ? UNCLIP_OPEN : 0));
    }
    boxes = boxes_of((unclip_damage_spec){UNCLIP_DAMAGE_NOISE, 0, 0.1}, false, clean);
    assert_memory_equal(boxes->lo, truth, sizeof boxes->lo);
    assert_memory_equal(boxes->hi, truth, sizeof boxes->hi);
    free(clean);
    free(quantized);
    free(signs);
}

TEST(boxes_narrow_in_a_quantized_pause_and_widen_before_the_next_sound)
{
    float *audio = new_samples(LENGTH);
    for (size_t n = 0; n < LENGTH; n++) {
        audio[n] = n % 3 ? 0.0625F : -0.0625F;
    }
    audio[LENGTH - 1] = 0.1875F;
    const last_span *boxes = boxes_of((unclip_damage_spec){UNCLIP_DAMAGE_QUANTIZE, 4, 0}, true, audio);
    assert_true(boxes->hi[0] - boxes->lo[0] < 0.07F);
    assert_true(boxes->hi[SPAN - 2] - boxes->lo[SPAN - 2] > 0.12F);
    for (size_t n = 0; n < SPAN - 1; n++) {
        assert_true((audio[LENGTH - SPAN + n] > 0 ? boxes->lo : boxes->hi)[n] == 0);
    }
    free(audio);
}

TEST(a_dropout_is_found_to_the_sample)
{
    static const size_t lengths[] = {8, 64, 256, 960, SPAN / 2};
    for (size_t i = 0; i < COUNT(lengths); i++) {
        assert_int_equal(missing_in(with_gap(lengths[i], 1)), lengths[i]);
    }
}

TEST(silence_that_lasts_is_no_dropout)
{
    assert_int_equal(missing_in(new_samples(LENGTH)), 0);
    assert_int_equal(missing_in(with_gap(SPAN / 2 + 1, 1)), 0);
    assert_int_equal(missing_in(with_gap(LENGTH - GAP_AT, 1)), 0);
}

TEST(a_pause_between_fades_is_no_dropout)
{
    for (uint32_t seed = 1; seed <= 20; seed++) {
        float *audio = with_gap(300, seed);
        for (size_t n = 0; n < RATE / 1000; n++) {
            const float share = (float)(n + 1) * 1000 / RATE;
            audio[GAP_AT - 1 - n] *= share;
            audio[GAP_AT + 300 + n] *= share;
        }
        assert_int_equal(missing_in(audio), 0);
    }
}

TEST(a_rest_between_a_dying_note_and_a_sharp_one_is_no_dropout)
{
    float *audio = with_gap(300, 1);
    for (size_t n = 0; n < 1000; n++) {
        audio[GAP_AT - 1000 + n] *= expf(-(float)n / 150);
    }
    assert_int_equal(missing_in(audio), 0);
}

TEST(quiet_integers_and_clicks_rest_on_zero_by_themselves)
{
    for (int steps = 1; steps < 300; steps *= 2) {
        float *audio = new_samples(LENGTH);
        uint32_t seed = 1;
        for (size_t n = 0; n < LENGTH; n++) {
            audio[n] = roundf((float)steps * sinf(0.004F * (float)n) + 0.6F * random_sample(&seed)) / 32768;
        }
        assert_int_equal(missing_in(audio), 0);
    }
    float *clicks = new_samples(LENGTH);
    for (size_t n = 0; n < LENGTH; n += 100) {
        clicks[n] = 0.5F + 1e-5F * (float)n;
    }
    assert_int_equal(missing_in(clicks), 0);
}

TEST(a_few_zeros_in_coarse_noise_are_chance)
{
    float *audio = new_samples(LENGTH);
    uint32_t seed = 1;
    for (size_t n = 0; n < LENGTH; n++) {
        audio[n] = roundf(8 * random_sample(&seed)) / 128;
    }
    audio[GAP_AT - 1] = audio[GAP_AT + 8] = 8.0F / 128;
    memset(audio + GAP_AT, 0, 8 * sizeof(float));
    assert_int_equal(missing_in(audio), 0);
}

TEST(text_is_read_as_people_type_it)
{
    unclip_damage_spec damage;
    char reason[200];
    assert_null(unclip_damage_parse(&damage, &(unclip_damage_texts){0}, reason, sizeof reason));
    assert_int_equal(damage.kind, UNCLIP_DAMAGE_CLIP);
    assert_null(
        unclip_damage_parse(&damage, &(unclip_damage_texts){"Quantize", " 6", ""}, reason, sizeof reason));
    assert_true(damage.kind == UNCLIP_DAMAGE_QUANTIZE && damage.bits == 6);
    assert_null(unclip_damage_parse(&damage, &(unclip_damage_texts){"noise", NULL, "-100 dB"}, reason,
                                    sizeof reason));
    assert_true(fabs(damage.noise_level - 1e-5) < 1e-12);
    assert_int_equal(unclip_damage_check(&damage), UNCLIP_OK);
}

TEST(a_refusal_names_the_setting_and_the_cause)
{
    static const struct {
        unclip_damage_texts texts;
        const char *setting, *reason;
    } cases[] = {
        {{"hum", NULL, NULL}, "damage", "damage takes clip, quantize, sign, dropout or noise, not 'hum'"},
        {{"quantize", NULL, NULL}, "damage", "damage quantize needs bits"},
        {{"quantize", "4.5", NULL}, "bits", "bits takes a whole number from 2 to 16, not '4.5'"},
        {{"quantize", "17", NULL}, "bits", "bits takes a whole number from 2 to 16, not '17'"},
        {{NULL, "4", NULL}, "bits", "bits goes with damage quantize, not clip"},
        {{"noise", NULL, "0.01"}, "noise-level", "noise-level takes -100 to 0 dBFS, not '0.01'"},
        {{"noise", NULL, "nan"}, "noise-level", "noise-level takes -100 to 0 dBFS, not 'nan'"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        unclip_damage_spec damage;
        char reason[200];
        assert_string_equal(unclip_damage_parse(&damage, &cases[i].texts, reason, sizeof reason),
                            cases[i].setting);
        assert_string_equal(reason, cases[i].reason);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_true_sample_lies_in_its_box),
        cmocka_unit_test(boxes_narrow_in_a_quantized_pause_and_widen_before_the_next_sound),
        cmocka_unit_test(a_dropout_is_found_to_the_sample),
        cmocka_unit_test(silence_that_lasts_is_no_dropout),
        cmocka_unit_test(a_pause_between_fades_is_no_dropout),
        cmocka_unit_test(a_rest_between_a_dying_note_and_a_sharp_one_is_no_dropout),
        cmocka_unit_test(quiet_integers_and_clicks_rest_on_zero_by_themselves),
        cmocka_unit_test(a_few_zeros_in_coarse_noise_are_chance),
        cmocka_unit_test(text_is_read_as_people_type_it),
        cmocka_unit_test(a_refusal_names_the_setting_and_the_cause),
    };
    return cmocka_run_group_tests_name("boxes", tests, NULL, NULL);
}

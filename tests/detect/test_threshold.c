/* Thresholds that are set by hand, and the trim on detected ones. */
#include "feed.h"
#include "near.h"
#include "programme.h"
#include "signals.h"

#include <math.h>
#include <stdlib.h>

#define LEVEL_DB (20 * log10((double)LEVEL))

static feed play_at(double threshold_db, const float *audio, size_t count)
{
    feed played = feed_open(BROADCAST);
    feed_set(&played, UNCLIP_THRESHOLD, threshold_db);
    feed_play(&played, audio, count);
    return played;
}

TEST(samples_above_the_threshold_or_just_under_it_are_clipped)
{
    const float samples[] = {0.5F, 0.1F, 0.09999F, 0.09998F, -0.09999F, -0.09998F};
    const bool are_clipped[] = {true, true, true, false, true, false};
    feed played = play_at(-20, samples, COUNT(samples));
    for (size_t i = 0; i < COUNT(samples); i++) {
        assert_int_equal(feed_is_open(&played, i), are_clipped[i]);
        assert_true((samples[i] > 0 ? played.lo[i] : played.hi[i]) == samples[i]);
    }
    feed_close(&played);
}

TEST(one_input_step_under_the_threshold_is_clipped)
{
    feed_shape shape = BROADCAST;
    shape.input_step = 1.0F / 128;
    const float samples[] = {127.0F / 128, 126.0F / 128};
    feed played = feed_open(shape);
    feed_set(&played, UNCLIP_THRESHOLD, 0);
    feed_play(&played, samples, COUNT(samples));
    assert_true(feed_is_open(&played, 0) && !feed_is_open(&played, 1));
    feed_close(&played);
}

TEST(the_negative_threshold_may_differ)
{
    const float samples[] = {0.2F, -0.2F, 0.6F};
    feed played = feed_open(BROADCAST);
    feed_set(&played, UNCLIP_THRESHOLD, -6);
    feed_set(&played, UNCLIP_THRESHOLD_NEGATIVE, -20);
    feed_play(&played, samples, COUNT(samples));
    assert_true(!feed_is_open(&played, 0) && feed_is_open(&played, 1) && feed_is_open(&played, 2));
    feed_close(&played);
}

TEST(a_plateau_of_any_length_is_clipped)
{
    float *audio = new_samples(SECOND);
    for (size_t i = 0; i < SECOND; i++) {
        audio[i] = LEVEL;
    }
    feed played = play_at(LEVEL_DB, audio, SECOND);
    assert_int_equal(feed_touched(&played, audio), SECOND);
    feed_close(&played);
    free(audio);
}

TEST(a_new_threshold_revises_the_whole_span_at_once)
{
    feed played = feed_open(BROADCAST);
    const float levels[] = {0.05F, 0.2F, 0.01F};
    for (size_t n = 0; n < COUNT(levels); n++) {
        feed_set(&played, UNCLIP_THRESHOLD, 20 * log10((double)levels[n]));
        unclip_detector_push(played.detector, clean + n * BROADCAST.hop, &played.settings);
        const unclip_boxes boxes = unclip_detector_boxes(played.detector);
        assert_near(boxes.scale, levels[n], 1e-6F);
        for (size_t i = 0; i < BROADCAST.span; i++) {
            assert_int_equal(boxes.lo[i]<boxes.hi[i], fabsf(boxes.sample[i])> 0.99988F * levels[n]);
        }
    }
    feed_close(&played);
}

TEST(blur_is_handled_under_a_threshold_set_by_hand)
{
    float *audio = new_samples(LENGTH);
    uint32_t seed = 1;
    for (size_t i = 0; i < LENGTH; i++) {
        audio[i] = clipped[i] + 0.004F * random_sample(&seed);
    }
    const double errors_db[] = {-0.5, 0, 0.5};
    for (size_t n = 0; n < COUNT(errors_db); n++) {
        feed played = play_at(LEVEL_DB + errors_db[n], audio, LENGTH);
        assert_true(feed_caught(&played, clean, LEVEL) > 0.98);
        assert_int_equal(played.state.kind, UNCLIP_KIND_BLURRED);
        assert_false(played.state.threshold_missed);
        feed_close(&played);
    }
    free(audio);
}

TEST(dips_between_exact_cuts_are_not_taken_for_blur)
{
    /* One slow crest, whose ripple pokes through the level again and again. */
    const size_t count = SECOND / 50;
    float *rippled = new_samples(count);
    for (size_t i = 0; i < count; i++) {
        const double crest = fmin(3 * sin(M_PI * (double)i / (double)count), 1);
        rippled[i] = (float)(LEVEL * crest * (1 + 0.02 * sin((double)i / 5)));
    }
    float *audio = new_clipped(rippled, count, LEVEL);
    feed played = play_at(LEVEL_DB, audio, count);
    assert_int_equal(played.state.kind, UNCLIP_KIND_FLAT);
    assert_true(feed_caught(&played, rippled, LEVEL) > 0.999);
    assert_true(feed_needless(&played, rippled, 0.9998F * LEVEL) == 0);
    feed_close(&played);
    free(rippled);
    free(audio);
}

TEST(a_threshold_that_was_rounded_up_still_catches_its_plateau)
{
    feed played = play_at(LEVEL_DB + 0.05, clipped, LENGTH);
    assert_true(feed_caught(&played, clean, LEVEL) > 0.999);
    assert_true(feed_needless(&played, clean, 0.9999F * LEVEL) == 0);
    assert_false(played.state.threshold_missed);
    feed_close(&played);
}

TEST(clean_audio_just_under_the_threshold_is_not_touched)
{
    float *audio = new_samples(LENGTH);
    for (size_t i = 0; i < LENGTH; i++) {
        const double angle = 2 * M_PI * 60 * (double)i / RATE;
        audio[i] = (float)((0.9 + 0.2 * sin(angle / 20)) * (sin(angle) + sin(3 * angle) / 8));
    }
    feed played = play_at(0, audio, LENGTH);
    assert_int_equal(feed_touched(&played, audio), 0);
    feed_close(&played);
    free(audio);
}

TEST(a_threshold_is_missed_unless_it_catches_a_plateau_near_it)
{
    const struct {
        const float *audio;
        double error_db;
        bool is_missed;
    } cases[] = {{clipped, 0, false}, {clipped, -0.5, false}, {clipped, 0.3, true},
                 {clipped, -6, true}, {clipped, 6, true},     {clean, 0, true}};
    for (size_t n = 0; n < COUNT(cases); n++) {
        feed played = play_at(LEVEL_DB + cases[n].error_db, cases[n].audio, LENGTH);
        assert_int_equal(played.state.threshold_missed, cases[n].is_missed);
        feed_close(&played);
    }
}

TEST(silence_and_auto_miss_no_threshold)
{
    float *silence = new_samples(LENGTH);
    feed played = play_at(-6, silence, LENGTH);
    assert_false(played.state.threshold_missed);
    feed_set(&played, UNCLIP_AUTO, 1);
    feed_play(&played, clean, LENGTH);
    assert_false(played.state.threshold_missed);
    feed_close(&played);
    free(silence);
}

TEST(the_offset_trims_the_detected_level)
{
    feed played = feed_open(BROADCAST);
    feed_set(&played, UNCLIP_THRESHOLD_OFFSET, -1);
    feed_play(&played, clipped, LENGTH);
    assert_true(played.state.upper == LEVEL);
    for (size_t i = SECOND; i < LENGTH; i++) {
        const float level = fabsf(clipped[i]) / LEVEL;
        assert_true(feed_is_open(&played, i) ? level > 0.891F : level < 0.892F);
    }
    feed_close(&played);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_above_the_threshold_or_just_under_it_are_clipped),
        cmocka_unit_test(one_input_step_under_the_threshold_is_clipped),
        cmocka_unit_test(the_negative_threshold_may_differ),
        cmocka_unit_test(a_plateau_of_any_length_is_clipped),
        cmocka_unit_test(a_new_threshold_revises_the_whole_span_at_once),
        cmocka_unit_test(blur_is_handled_under_a_threshold_set_by_hand),
        cmocka_unit_test(dips_between_exact_cuts_are_not_taken_for_blur),
        cmocka_unit_test(a_threshold_that_was_rounded_up_still_catches_its_plateau),
        cmocka_unit_test(clean_audio_just_under_the_threshold_is_not_touched),
        cmocka_unit_test(a_threshold_is_missed_unless_it_catches_a_plateau_near_it),
        cmocka_unit_test(silence_and_auto_miss_no_threshold),
        cmocka_unit_test(the_offset_trims_the_detected_level),
    };
    return cmocka_run_group_tests(tests, make_programme, free_programme);
}

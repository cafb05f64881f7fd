/* The ceiling is followed, held and let go. */
#include "feed.h"
#include "near.h"
#include "programme.h"
#include "signals.h"

#include <math.h>
#include <stdlib.h>

static float *new_scaled(const float *audio, float gain)
{
    float *scaled = memcpy(new_samples(LENGTH), audio, LENGTH * sizeof(float));
    scale_samples(scaled, LENGTH, gain);
    return scaled;
}

static feed open_clipping_feed(void)
{
    feed played = feed_open(BROADCAST);
    feed_play(&played, clipped, LENGTH);
    assert_true(played.state.upper == LEVEL);
    return played;
}

static void play_scaled(feed *played, const float *audio, float gain, int times)
{
    float *scaled = new_scaled(audio, gain);
    for (int time = 0; time < times; time++) {
        feed_play(played, scaled, LENGTH);
    }
    free(scaled);
}

TEST(fades_are_followed)
{
    const double decibels_a_second[] = {-6, -1, 1, 6};
    for (size_t n = 0; n < COUNT(decibels_a_second); n++) {
        float *audio = new_scaled(clipped, 1);
        for (size_t i = 0; i < LENGTH; i++) {
            audio[i] *= (float)pow(10, decibels_a_second[n] * (double)i / RATE / 20);
        }
        feed played = feed_open(BROADCAST);
        feed_play(&played, audio, LENGTH);
        const float last = LEVEL * (float)pow(10, decibels_a_second[n] / 10);
        assert_near(played.state.upper, last, 0.03F * last);
        assert_true(feed_caught(&played, clean, LEVEL) > 0.995);
        assert_true(feed_needless(&played, clean, 0.85F * LEVEL) < 0.002);
        feed_close(&played);
        free(audio);
    }
}

TEST(steps_of_level_are_followed)
{
    const float gains[] = {0.5F, 2, 1.9F, 1.95F, 0.25F};
    feed played = open_clipping_feed();
    for (size_t n = 0; n < COUNT(gains); n++) {
        play_scaled(&played, clipped, gains[n], 1);
        assert_true(played.state.upper == LEVEL * gains[n] && played.state.lower == LEVEL * gains[n]);
        assert_true(feed_caught(&played, clean, LEVEL) > (gains[n] < 0.3F ? 0.85 : 0.99));
    }
    feed_close(&played);
}

TEST(the_ceiling_holds_through_a_pause)
{
    feed played = open_clipping_feed();
    play_scaled(&played, clean, 0.003F, 15);
    assert_true(played.state.upper == LEVEL && played.state.lower == LEVEL);
    feed_close(&played);
}

TEST(the_ceiling_is_let_go_after_seconds_of_clean_programme)
{
    feed played = open_clipping_feed();
    play_scaled(&played, clean, 0.3F, 1);
    assert_int_equal(played.state.kind, UNCLIP_KIND_FLAT);
    play_scaled(&played, clean, 0.3F, 2);
    assert_int_equal(played.state.kind, UNCLIP_KIND_NONE);
    assert_true(unclip_detector_boxes(played.detector).scale == 0);
    feed_close(&played);
}

TEST(clean_audio_passes_through_a_flat_ceiling_untouched)
{
    feed played = open_clipping_feed();
    feed_play(&played, clean, SECOND / 4);
    assert_int_equal(played.state.kind, UNCLIP_KIND_NONE);
    assert_int_equal(feed_touched(&played, clean), 0);
    feed_close(&played);
}

TEST(a_blurred_ceiling_and_a_curve_are_let_go_when_clean_audio_passes_them)
{
    for (int is_soft = 0; is_soft <= 1; is_soft++) {
        float *audio = new_samples(LENGTH);
        uint32_t seed = 1;
        for (size_t i = 0; i < LENGTH; i++) {
            audio[i] = is_soft ? 0.6F * tanhf(clean[i] / 0.6F) : clipped[i] + 0.005F * random_sample(&seed);
        }
        feed played = feed_open(BROADCAST);
        feed_play(&played, audio, LENGTH);
        assert_int_equal(played.state.kind, is_soft ? UNCLIP_KIND_SOFT : UNCLIP_KIND_BLURRED);
        feed_play(&played, clean, SECOND / 4);
        feed_play(&played, clean, LENGTH);
        assert_int_equal(feed_touched(&played, clean), 0);
        feed_close(&played);
        free(audio);
    }
}

TEST(a_square_wave_or_dc_at_the_ceiling_is_soon_left_alone)
{
    const size_t half_periods[] = {24, SECOND};
    for (size_t n = 0; n < COUNT(half_periods); n++) {
        feed played = open_clipping_feed();
        float *audio = new_samples(SECOND);
        for (size_t i = 0; i < SECOND; i++) {
            audio[i] = i / half_periods[n] % 2 ? -LEVEL : LEVEL;
        }
        feed_play(&played, audio, SECOND);
        for (size_t i = SECOND / 10; i < SECOND; i++) {
            assert_false(feed_is_open(&played, i));
        }
        feed_close(&played);
        free(audio);
    }
}

TEST(a_short_burst_after_a_clean_minute_is_caught_from_its_start)
{
    feed played = feed_open(BROADCAST);
    play_scaled(&played, clean, 0.3F, 30);
    assert_false(played.has_detected);
    feed_play(&played, clipped, SECOND / 20);
    assert_true(feed_caught(&played, clean, LEVEL) > 0.99);
    feed_close(&played);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fades_are_followed),
        cmocka_unit_test(steps_of_level_are_followed),
        cmocka_unit_test(the_ceiling_holds_through_a_pause),
        cmocka_unit_test(the_ceiling_is_let_go_after_seconds_of_clean_programme),
        cmocka_unit_test(clean_audio_passes_through_a_flat_ceiling_untouched),
        cmocka_unit_test(a_blurred_ceiling_and_a_curve_are_let_go_when_clean_audio_passes_them),
        cmocka_unit_test(a_square_wave_or_dc_at_the_ceiling_is_soon_left_alone),
        cmocka_unit_test(a_short_burst_after_a_clean_minute_is_caught_from_its_start),
    };
    return cmocka_run_group_tests(tests, make_programme, free_programme);
}

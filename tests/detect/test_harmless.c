/* Audio that never clipped is not touched, and is not reported. */
#include "feed.h"
#include "signals.h"
#include "testing.h"

#include <math.h>
#include <stdlib.h>

#define LENGTH SECOND

static float audio[LENGTH];

static void assert_left_alone(const char *what, double detail)
{
    feed played = feed_open(BROADCAST);
    feed_play(&played, audio, LENGTH);
    const size_t touched = feed_touched(&played, audio);
    const bool has_detected = played.has_detected;
    feed_close(&played);
    if (touched > 0 || has_detected) {
        fail_msg("%s (%g) was taken for clipping: %zu samples", what, detail, touched);
    }
}

static void assert_left_alone_at_every_depth(const char *what, double detail)
{
    assert_left_alone(what, detail);
    quantize_samples(audio, LENGTH, 16);
    assert_left_alone(what, detail);
    quantize_samples(audio, LENGTH, 8);
    assert_left_alone(what, detail);
}

static double phase(double frequency_hz, size_t index)
{
    return 2 * M_PI * frequency_hz * (double)index / RATE;
}

TEST(line_up_sines_are_left_alone)
{
    const double frequencies[] = {20, 50, 100, 440, 997, 1000, 4000, 6000, 8000, 10000};
    const double levels[] = {1, 0.1259};
    for (size_t n = 0; n < COUNT(frequencies); n++) {
        for (size_t m = 0; m < COUNT(levels); m++) {
            for (size_t i = 0; i < LENGTH; i++) {
                audio[i] = (float)(levels[m] * sin(phase(frequencies[n], i)));
            }
            assert_left_alone_at_every_depth("a sine", frequencies[n]);
        }
    }
}

TEST(the_stairs_of_companded_sines_are_left_alone)
{
    for (int step = 0; step < 30; step++) {
        const double level = 0.1 + 0.005 * step;
        for (size_t i = 0; i < LENGTH; i++) {
            int exponent = 0;
            const double fraction = frexp(level * sin(phase(30, i)), &exponent);
            audio[i] = (float)ldexp(copysign(floor(fabs(fraction) * 32) + 0.5, fraction) / 32, exponent);
        }
        assert_left_alone("a companded sine", level);
    }
}

TEST(sweeps_are_left_alone)
{
    for (size_t i = 0; i < LENGTH; i++) {
        audio[i] = (float)sin(2 * M_PI * 20 / log(1000) * pow(1000, (double)i / LENGTH));
    }
    assert_left_alone_at_every_depth("a sweep", 0);
}

TEST(noise_is_left_alone)
{
    const float memories[] = {0, 0.9F, 0.999F};
    for (size_t n = 0; n < COUNT(memories); n++) {
        uint32_t seed = 7;
        float value = 0;
        for (size_t i = 0; i < LENGTH; i++) {
            value = memories[n] * value + sqrtf(1 - memories[n]) * random_sample(&seed);
            audio[i] = value;
        }
        assert_left_alone_at_every_depth("noise", memories[n]);
    }
}

TEST(silence_and_dc_are_left_alone)
{
    const float levels[] = {0, 1e-40F, 0.01F, -0.5F, 1};
    for (size_t n = 0; n < COUNT(levels); n++) {
        for (size_t i = 0; i < LENGTH; i++) {
            audio[i] = levels[n];
        }
        assert_left_alone("DC", levels[n]);
    }
}

TEST(square_waves_are_left_alone_sharp_or_smoothed)
{
    const double frequencies[] = {30, 100, 440, 1000, 5000};
    const float memories[] = {0, 0.3F, 0.6F, 0.9F};
    for (size_t n = 0; n < COUNT(frequencies); n++) {
        for (size_t m = 0; m < COUNT(memories); m++) {
            float value = 0;
            for (size_t i = 0; i < LENGTH; i++) {
                const float square = sin(phase(frequencies[n], i) + 0.1) > 0 ? 0.5F : -0.5F;
                value = memories[m] * value + (1 - memories[m]) * square;
                audio[i] = value;
            }
            assert_left_alone("a square wave", frequencies[n]);
        }
    }
}

TEST(a_square_wave_that_looks_like_a_clipped_tone_may_rise_by_3_db_at_most)
{
    for (size_t i = 0; i < LENGTH; i++) {
        audio[i] = (float)fmax(fmin(2.5 * sin(phase(220, i)), 0.5), -0.5);
    }
    feed played = feed_open(BROADCAST);
    feed_play(&played, audio, LENGTH);
    assert_true(played.has_detected);
    for (size_t i = 0; i < LENGTH; i++) {
        assert_true(played.hi[i] <= 0.5F * 1.413F && played.lo[i] >= -0.5F * 1.413F);
    }
    feed_close(&played);
}

TEST(a_flat_topped_timbre_is_left_alone_as_it_swells)
{
    const double frequencies[] = {60, 220, 700};
    for (size_t n = 0; n < COUNT(frequencies); n++) {
        for (size_t i = 0; i < LENGTH; i++) {
            const double angle = phase(frequencies[n], i);
            audio[i] = (float)((0.6 + 0.2 * sin(phase(3, i))) * (sin(angle) + sin(3 * angle) / 8));
        }
        assert_left_alone("a flat-topped note", frequencies[n]);
    }
}

TEST(slight_saturation_is_left_alone)
{
    float *music = new_programme(LENGTH, RATE, 1);
    for (size_t i = 0; i < LENGTH; i++) {
        audio[i] = tanhf(0.75F * music[i]);
    }
    free(music);
    assert_left_alone("slight saturation", 0.75);
}

TEST(music_is_left_alone_even_above_full_scale)
{
    for (uint32_t seed = 1; seed <= 8; seed++) {
        float *music = new_programme(LENGTH, RATE, seed);
        memcpy(audio, music, sizeof audio);
        free(music);
        scale_samples(audio, LENGTH, seed % 2 ? 4 : 1);
        assert_left_alone_at_every_depth("music", seed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(line_up_sines_are_left_alone),
        cmocka_unit_test(the_stairs_of_companded_sines_are_left_alone),
        cmocka_unit_test(sweeps_are_left_alone),
        cmocka_unit_test(noise_is_left_alone),
        cmocka_unit_test(silence_and_dc_are_left_alone),
        cmocka_unit_test(square_waves_are_left_alone_sharp_or_smoothed),
        cmocka_unit_test(a_square_wave_that_looks_like_a_clipped_tone_may_rise_by_3_db_at_most),
        cmocka_unit_test(a_flat_topped_timbre_is_left_alone_as_it_swells),
        cmocka_unit_test(slight_saturation_is_left_alone),
        cmocka_unit_test(music_is_left_alone_even_above_full_scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

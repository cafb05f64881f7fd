#include "monitor/analyser.h"
#include "monitor/loudness.h"

#include "base/decibels.h"
#include "base/heap_arena.h"
#include "testing.h"

#include <ebur128.h>
#include <unistd.h>

enum {
    RATE = 16000,
    PERIOD = 160
};

static float noise(void)
{
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (float)(int32_t)state / 2147483648.0F;
}

static float sine(double hz, size_t n, double rate_hz)
{
    return (float)sin(2 * M_PI * hz * (double)n / rate_hz);
}

/* A sine at a quarter of the rate, sampled 45 degrees off its peaks, is 3 dB higher between its samples. */
TEST(peaks_loudness_and_true_peak_are_measured_on_their_own_thread)
{
    const pipeline_config audio = {.dictionary = unclip_dictionary_preset("broadcast"),
                                   .rate_hz = RATE,
                                   .channels = 2,
                                   .monitor_only = true};
    tuning initial = {0};
    unclip_settings_init(&initial.settings, 8);
    failure why;
    static config daemon;
    static feed_config feed;
    pipeline *p = pipeline_create(&audio, &initial, &why);
    analyser *a = analyser_new(p, &audio, &daemon, &feed, &why);
    assert_non_null(a);

    float tone[PERIOD];
    float high[PERIOD];
    for (size_t i = 0; i < PERIOD; i++) {
        tone[i] = 0.1F * sine(1000, i, RATE);
        high[i] = (float)(1e-3 * sin(M_PI / 2 * (double)i + M_PI / 4));
    }
    static measurement seen;
    static waveform unused;
    for (int tenth = 0; tenth < 40; tenth++) {
        for (size_t frames = 0; frames < RATE / 10; frames += PERIOD) {
            pipeline_process(p, &(pipeline_cycle){.in = (const float *[]){tone, high}, .frames = PERIOD});
        }
        while (pipeline_taps(p)->read != pipeline_taps(p)->written) {
            usleep(1000);
        }
        analyser_measure(a, &feed, &seen, &unused);
    }
    assert_true(fabs(decibels(seen.levels.channels[0].in) + 20) < 0.01);
    assert_true(fabs(decibels(seen.levels.channels[1].in) + 63.01) < 0.01);
    assert_true(fabs(decibels(seen.levels.channels[1].true_peak) + 60) < 0.3);
    /* One channel of 1 kHz reads 3 dB under its peak. */
    assert_true(fabs(seen.levels.short_term_lufs + 23) < 0.2 && fabs(seen.levels.momentary_lufs + 23) < 0.2);
    analyser_stop(a);
    pipeline_destroy(p);
}

static void compare_with_libebur128(uint32_t channels, uint32_t rate_hz)
{
    static loudness ours;
    loudness_init(&ours, channels, rate_hz);
    ebur128_state *theirs = ebur128_init(channels, rate_hz, EBUR128_MODE_S | EBUR128_MODE_TRUE_PEAK);
    float true_peaks[6] = {0};
    const uint32_t block = rate_hz / 100;
    static float planar[6 * 1920];
    static float interleaved[6 * 1920];
    for (size_t start = 0; start < (size_t)rate_hz * 32 / 10; start += block) {
        for (size_t i = 0; i < (size_t)channels * block; i++) {
            const size_t c = i / block;
            const size_t n = start + i % block;
            const float swell = (float)n / (float)rate_hz * 0.03F * (float)(c + 1);
            planar[i] = interleaved[i % block * channels + c] = swell * (noise() + sine(45, n, rate_hz));
        }
        loudness_measure(&ours, planar, block, true_peaks);
        ebur128_add_frames_float(theirs, interleaved, block);
    }
    double expected = 0;
    ebur128_loudness_momentary(theirs, &expected);
    assert_true(fabs(loudness_momentary(&ours) - expected) < 0.01);
    ebur128_loudness_shortterm(theirs, &expected);
    assert_true(fabs(loudness_short_term(&ours) - expected) < 0.01);
    ebur128_true_peak(theirs, channels - 1, &expected);
    /* At 96 kHz its filter is longer, which shows on noise above 30 kHz. */
    assert_true(fabs(decibels(true_peaks[channels - 1]) - decibels(expected)) <
                (rate_hz == 96000 ? 0.5 : 0.01));
    ebur128_destroy(&theirs);
}

TEST(loudness_and_true_peak_agree_with_libebur128)
{
    compare_with_libebur128(1, 8000);
    compare_with_libebur128(2, 44100);
    compare_with_libebur128(5, 16000);
    compare_with_libebur128(6, 48000);
    compare_with_libebur128(2, 96000);
    compare_with_libebur128(1, 192000);
}

/* The seconds of quiet after 6 s of a burst of tone every 2.5 s, on an offset. */
static double quiet_after(double burst_seconds, float peak, float offset)
{
    silence_tracker t = {0};
    for (size_t n = 0; n < (size_t)6 * RATE; n++) {
        const bool on = fmod((double)n / RATE + 0.011, 2.5) < burst_seconds;
        const float sample = offset + (on ? peak * sine(1000, n, RATE) : 0) + 1e-4F * noise();
        silence_add(&t, &sample, 1, RATE, 1e-3);
    }
    return t.quiet_seconds;
}

TEST(an_offset_or_clicks_are_silence_and_a_time_pip_is_not)
{
    assert_true(fabs(quiet_after(0, 0, 0.2F) - 6) < 0.01);
    assert_true(fabs(quiet_after(0.001, 0.9F, 0) - 6) < 0.01);
    assert_true(fabs(quiet_after(9, 0.0008F, -0.2F) - 6) < 0.01);
    assert_true(fabs(quiet_after(0.1, 0.1F, 0) - 0.9) < 0.03);
    assert_true(quiet_after(9, 0.0012F, 0.2F) == 0);
}

/* Of a second of two low tones and some noise, clipped at `level` of its largest possible peak. */
static double severity_with(float noise_share, float level, uint32_t rate_hz)
{
    severity_meter meter;
    severity_channel channel;
    unclip_arena arena = {0};
    severity_init(&meter, &channel, 1, rate_hz, &arena);
    assert_true(unclip_arena_allocate(&arena));
    severity_init(&meter, &channel, 1, rate_hz, &arena);
    severity_sums sums = {0};
    double clipped = 0;
    for (size_t n = 0; n < rate_hz; n++) {
        const float tones = (sine(201, n, rate_hz) + sine(317, n, rate_hz)) / 2;
        const float sample = fmaxf(fminf((1 - noise_share) * tones + noise_share * noise(), level), -level);
        severity_add(&meter, &channel, &sample, 1, level, level, &sums);
        clipped += fabsf(sample) == level;
    }
    free(arena.block);
    return severity_of(sums, 100 * clipped / rate_hz);
}

TEST(clipping_is_severe_in_a_pure_sound_and_hidden_in_a_dense_one)
{
    for (uint32_t rate_hz = 16000; rate_hz <= 96000; rate_hz *= 2) {
        assert_string_equal(severity_grade(severity_with(0.001F, 0.8F, rate_hz)), "severe");
        assert_string_equal(severity_grade(severity_with(0.5F, 0.8F, rate_hz)), "inaudible");
        assert_true(severity_with(0.5F, 0.3F, rate_hz) > SEVERITY_ANNOYING);
        assert_true(severity_with(0.001F, 2, rate_hz) == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(peaks_loudness_and_true_peak_are_measured_on_their_own_thread),
        cmocka_unit_test(loudness_and_true_peak_agree_with_libebur128),
        cmocka_unit_test(an_offset_or_clicks_are_silence_and_a_time_pip_is_not),
        cmocka_unit_test(clipping_is_severe_in_a_pure_sound_and_hidden_in_a_dense_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

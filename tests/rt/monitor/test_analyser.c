#include "monitor/analyser.h"

#include "base/decibels.h"
#include "testing.h"

#include <unistd.h>

enum {
    RATE = 16000,
    PERIOD = 160
};

/* A sine at a quarter of the rate, sampled 45 degrees off its peaks, has a true peak 3 dB over its samples.
 */
TEST(peaks_loudness_and_true_peak_are_measured_on_their_own_thread)
{
    const pipeline_config audio = {.dictionary = unclip_dictionary_preset("broadcast"),
                                   .rate_hz = RATE,
                                   .channels = 2,
                                   .monitor_only = true};
    tuning initial = {0};
    unclip_settings_init(&initial.settings, 8);
    failure why;
    pipeline *p = pipeline_create(&audio, &initial, &why);
    analyser *a = analyser_start(pipeline_taps(p), &audio, NULL, &why);
    assert_non_null(a);

    float tone[PERIOD];
    float high[PERIOD];
    for (size_t i = 0; i < PERIOD; i++) {
        tone[i] = (float)(pow(10, -20 / 20.0) * sin(2 * M_PI * 1000 * (double)i / RATE));
        high[i] = (float)(1e-3 * sin(M_PI / 2 * (double)i + M_PI / 4));
    }
    levels seen;
    waveform unused = {0};
    for (int half_second = 0; half_second < 8; half_second++) {
        analyser_take(a, &seen, &unused);
        for (size_t frames = 0; frames < RATE / 2; frames += PERIOD) {
            pipeline_process(p, &(pipeline_cycle){.in = (const float *[]){tone, high}, .frames = PERIOD});
        }
        while (pipeline_taps(p)->read != pipeline_taps(p)->written) {
            usleep(1000);
        }
    }
    analyser_take(a, &seen, &unused);
    assert_true(fabs(decibels(seen.peaks[0].in) + 20) < 0.01);
    assert_true(fabs(decibels(seen.peaks[1].in) + 63.01) < 0.01);
    assert_true(fabs(decibels(seen.peaks[1].true_peak) + 60) < 0.3);
    /* One channel of 1 kHz reads 3 dB under its peak. */
    assert_true(fabs(seen.short_term_lufs + 23) < 0.2 && fabs(seen.momentary_lufs + 23) < 0.2);
    analyser_stop(a);
    pipeline_destroy(p);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(peaks_loudness_and_true_peak_are_measured_on_their_own_thread)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

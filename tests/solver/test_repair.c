#include "restoring.h"
#include "signals.h"
#include "testing.h"

#include <math.h>
#include <stdlib.h>

#define RATE 48000
#define FRAMES ((size_t)9000)
#define LEVEL 0.3F

/* Two unrelated pieces, one after the other. */
static float clean[2 * FRAMES];
static float *clipped;

static int make_music(void **state)
{
    (void)state;
    for (uint32_t channel = 0; channel < 2; channel++) {
        float *music = new_music(FRAMES, RATE, 3 + channel);
        memcpy(clean + channel * FRAMES, music, FRAMES * sizeof(float));
        free(music);
    }
    clipped = new_clipped(clean, 2 * FRAMES, LEVEL);
    return 0;
}

static int free_music(void **state)
{
    (void)state;
    free(clipped);
    return 0;
}

static restoring preset(const char *name, uint32_t channels)
{
    return restoring_with(unclip_dictionary_preset(name), RATE, channels, LEVEL);
}

static restoring changed(restoring how, unclip_param param, double value)
{
    assert_int_equal(unclip_settings_set(&how.settings, param, value), UNCLIP_OK);
    return how;
}

static double gain_on(restoring how, const float *truth)
{
    const size_t count = how.config.channels * FRAMES;
    float *damaged = new_clipped(truth, count, LEVEL);
    float *restored = new_restored(&how, damaged, FRAMES);
    const double gain = sdr_db(truth, restored, count) - sdr_db(truth, damaged, count);
    free(damaged);
    free(restored);
    return gain;
}

static void assert_same_result(restoring a, restoring b, size_t count)
{
    float *first = new_restored(&a, clipped, FRAMES);
    float *second = new_restored(&b, clipped, FRAMES);
    assert_memory_equal(first, second, count * sizeof(float));
    assert_memory_not_equal(first, clipped, count * sizeof(float));
    free(first);
    free(second);
}

TEST(every_preset_repairs_and_half_its_iterations_keep_most_of_the_gain)
{
    const uint32_t pieces = 3;
    double kept = 0;
    for (size_t n = 0; unclip_preset_name(n); n++) {
        const restoring whole = preset(unclip_preset_name(n), 1);
        const restoring half = changed(whole, UNCLIP_ITERATIONS, whole.settings.trained_iterations / 2.0);
        double gain = 0;
        double half_gain = 0;
        for (uint32_t seed = 1; seed <= pieces; seed++) {
            float *music = new_music(FRAMES, RATE, seed);
            gain += gain_on(whole, music) / pieces;
            half_gain += gain_on(half, music) / pieces;
            free(music);
        }
        assert_true(gain > 10);
        assert_true(half_gain > 0.5 * gain);
        kept += half_gain - 0.7 * gain;
    }
    /* Deeply clipped chords need iterations more than real programme does, so 70 % holds for the presets
     * together. */
    assert_true(kept > 0);
}

TEST(no_extreme_of_lambda_or_iterations_does_harm)
{
    const restoring how = preset("broadcast", 1);
    const double lambdas[] = {1e-6, 1e-3, 1};
    const double counts[] = {1, 4 * how.settings.trained_iterations};
    for (size_t n = 0; n < COUNT(lambdas) * COUNT(counts); n++) {
        const restoring bent = changed(how, UNCLIP_LAMBDA, lambdas[n / COUNT(counts)]);
        assert_true(gain_on(changed(bent, UNCLIP_ITERATIONS, counts[n % COUNT(counts)]), clean) >= 0);
    }
}

TEST(a_lambda_of_1_restores_almost_nothing)
{
    for (size_t n = 0; unclip_preset_name(n); n++) {
        assert_true(gain_on(changed(preset(unclip_preset_name(n), 1), UNCLIP_LAMBDA, 1), clean) < 1);
    }
}

TEST(pauses_in_the_solve_change_nothing)
{
    for (int link = 0; link < 2; link++) {
        const restoring whole = changed(preset("broadcast", 2), UNCLIP_LINK, link);
        restoring paused = whole;
        paused.pauses = 37;
        assert_same_result(whole, paused, 2 * FRAMES);
    }
}

TEST(a_late_worker_gets_the_shorter_schedule_or_no_solve)
{
    restoring late = preset("broadcast", 1);
    late.most_iterations = 5;
    assert_same_result(late, changed(preset("broadcast", 1), UNCLIP_ITERATIONS, 5), FRAMES);
    late.most_iterations = 0;
    assert_true(gain_on(late, clean) == 0);
}

TEST(an_unlinked_channel_comes_out_as_if_it_were_alone)
{
    assert_same_result(changed(preset("broadcast", 2), UNCLIP_LINK, 0), preset("broadcast", 1), FRAMES);
}

TEST(a_linked_channel_borrows_from_a_quieter_copy_beside_it)
{
    static float panned[2 * FRAMES];
    for (size_t n = 0; n < FRAMES; n++) {
        panned[n] = clean[n];
        panned[FRAMES + n] = 0.4F * clean[n];
    }
    const restoring how = preset("broadcast", 2);
    assert_true(gain_on(how, panned) > gain_on(changed(how, UNCLIP_LINK, 0), panned) + 2);
}

/* Noise that differs between the channels until `parted` frames, and clips only at its end. */
static bool is_solved_apart(size_t parted)
{
    const size_t frames = 32000;
    float *pair = new_samples(2 * frames);
    uint32_t seed = 1;
    for (size_t n = 0; n < frames; n++) {
        pair[n] = random_sample(&seed) * (n < frames - 400 ? 0.9F : 2) * LEVEL;
        pair[frames + n] = n < parted ? 0.9F * LEVEL * random_sample(&seed) : -0.4F * pair[n];
    }
    float *damaged = new_clipped(pair, 2 * frames, LEVEL);
    const restoring how = restoring_with(unclip_dictionary_preset("broadcast"), 8000, 2, LEVEL);
    const restoring unlinked = changed(how, UNCLIP_LINK, 0);
    float *results[] = {new_restored(&how, damaged, frames), new_restored(&unlinked, damaged, frames)};
    const bool is_same = sdr_db(results[0], results[1], 2 * frames) > 200;
    float *all[] = {pair, damaged, results[0], results[1]};
    for (size_t n = 0; n < COUNT(all); n++) {
        free(all[n]);
    }
    return is_same;
}

TEST(a_linked_pair_is_solved_apart_while_its_channels_are_unrelated)
{
    assert_true(is_solved_apart(SIZE_MAX));
    assert_false(is_solved_apart(16000));
}

TEST(the_gain_is_the_same_at_any_volume)
{
    const double usual = gain_on(preset("broadcast", 1), clean);
    const float volume = 1.0F / 256;
    float *quiet = new_samples(FRAMES);
    for (size_t n = 0; n < FRAMES; n++) {
        quiet[n] = volume * clipped[n];
    }
    const restoring how = restoring_with(unclip_dictionary_preset("broadcast"), RATE, 1, volume * LEVEL);
    float *restored = new_restored(&how, quiet, FRAMES);
    for (size_t n = 0; n < FRAMES; n++) {
        restored[n] /= volume;
    }
    assert_true(fabs(sdr_db(clean, restored, FRAMES) - sdr_db(clean, clipped, FRAMES) - usual) < 0.05);
    free(quiet);
    free(restored);
}

TEST(no_sample_rises_by_more_than_max_lift)
{
    const restoring how = changed(preset("broadcast", 1), UNCLIP_MAX_LIFT, 3);
    float *restored = new_restored(&how, clipped, FRAMES);
    float peak = 0;
    for (size_t n = 0; n < FRAMES; n++) {
        peak = fmaxf(peak, fabsf(restored[n]));
    }
    free(restored);
    assert_true(fabs(20 * log10((double)peak / LEVEL) - 3) < 1e-3);
}

/* At the lowest rate a few seconds hold several of the backward pass's blocks. */
TEST(the_backward_pass_repairs_evenly_across_its_blocks_and_touches_nothing_else)
{
    const size_t frames = 30000;
    const size_t piece = 500;
    float *music = new_music(frames, UNCLIP_MIN_RATE, 3);
    float *damaged = new_clipped(music, frames, LEVEL);
    const restoring how = restoring_with(unclip_dictionary_preset("archive"), UNCLIP_MIN_RATE, 1, LEVEL);
    float *restored = new_restored(&how, damaged, frames);
    for (size_t at = piece; at < frames - piece; at += piece) {
        assert_true(sdr_db(music + at, restored + at, piece) > sdr_db(music + at, damaged + at, piece) + 9);
    }
    for (size_t n = 0; n < frames; n++) {
        const bool reliable = fabsf(damaged[n]) < 0.99F * LEVEL;
        assert_true(reliable ? restored[n] == damaged[n] : restored[n] / damaged[n] >= 1);
    }
    free(music);
    free(damaged);
    free(restored);
}

/* A step where two hops meet would be a click at the rate of the hops. */
TEST(hops_join_as_smoothly_as_they_run)
{
    const restoring how = preset("live", 2);
    const unclip_geometry geometry = unclip_dictionary_geometry(how.config.dictionary, RATE);
    float *restored = new_restored(&how, clipped, FRAMES);
    double at_joins = 0;
    double everywhere = 0;
    for (size_t n = 1; n < 2 * FRAMES; n++) {
        const double step = (restored[n] - clean[n]) - (restored[n - 1] - clean[n - 1]);
        everywhere += step * step / geometry.hop;
        at_joins += (n % FRAMES + geometry.lookahead) % geometry.hop == 0 ? step * step : 0;
    }
    free(restored);
    assert_true(at_joins < 2 * everywhere);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_preset_repairs_and_half_its_iterations_keep_most_of_the_gain),
        cmocka_unit_test(no_extreme_of_lambda_or_iterations_does_harm),
        cmocka_unit_test(a_lambda_of_1_restores_almost_nothing),
        cmocka_unit_test(pauses_in_the_solve_change_nothing),
        cmocka_unit_test(a_late_worker_gets_the_shorter_schedule_or_no_solve),
        cmocka_unit_test(an_unlinked_channel_comes_out_as_if_it_were_alone),
        cmocka_unit_test(a_linked_channel_borrows_from_a_quieter_copy_beside_it),
        cmocka_unit_test(a_linked_pair_is_solved_apart_while_its_channels_are_unrelated),
        cmocka_unit_test(the_gain_is_the_same_at_any_volume),
        cmocka_unit_test(no_sample_rises_by_more_than_max_lift),
        cmocka_unit_test(the_backward_pass_repairs_evenly_across_its_blocks_and_touches_nothing_else),
        cmocka_unit_test(hops_join_as_smoothly_as_they_run),
    };
    return cmocka_run_group_tests(tests, make_music, free_music);
}

#include "stream/output.h"

#include "base/heap_arena.h"
#include "near.h"
#include "signals.h"

#include <math.h>
#include <stdlib.h>

enum {
    RATE = 8000,
    CHANNELS = 2,
    DELAY = 100,
    LOOKAHEAD = RATE / 1000,
    LATENCY = DELAY + LOOKAHEAD,
    FRAMES = 14 * RATE
};

/* `corrections[c][i]` belongs to `in[c][i - DELAY]`, and both come out at `i + LOOKAHEAD`. */
typedef struct {
    void *memory;
    unclip_output *output;
    unclip_settings settings;
    float *in[CHANNELS], *corrections[CHANNELS], *out[CHANNELS], *dry[CHANNELS], *repair[CHANNELS];
    size_t done;
    bool late;
} rig;

static int set_up(void **state)
{
    rig *r = calloc(1, sizeof(*r));
    assert_non_null(r);
    unclip_arena arena = {0};
    unclip_output_new(&arena, RATE, CHANNELS, DELAY);
    assert_true(unclip_arena_allocate(&arena));
    r->memory = arena.block;
    r->output = unclip_output_new(&arena, RATE, CHANNELS, DELAY);
    unclip_settings_init(&r->settings, 1);
    for (int c = 0; c < CHANNELS; c++) {
        r->in[c] = new_samples(FRAMES);
        r->corrections[c] = new_samples(FRAMES);
        r->out[c] = new_samples(FRAMES);
        r->dry[c] = new_samples(FRAMES);
        r->repair[c] = new_samples(FRAMES);
    }
    *state = r;
    return 0;
}

static void set(rig *r, unclip_param param, double value)
{
    assert_int_equal(unclip_settings_set(&r->settings, param, value), UNCLIP_OK);
    unclip_output_apply(r->output, &r->settings);
}

static int set_up_with_fit_off(void **state)
{
    set_up(state);
    set(*state, UNCLIP_FIT, 0);
    return 0;
}

static int tear_down(void **state)
{
    rig *r = *state;
    for (int c = 0; c < CHANNELS; c++) {
        free(r->in[c]);
        free(r->corrections[c]);
        free(r->out[c]);
        free(r->dry[c]);
        free(r->repair[c]);
    }
    free(r->memory);
    free(r);
    return 0;
}

static void run_until(rig *r, size_t end)
{
    const size_t at = r->done;
    const float *const in[] = {r->in[0] + at, r->in[1] + at};
    const float *const corrections[] = {r->late ? NULL : r->corrections[0] + at, r->corrections[1] + at};
    float *const out[] = {r->out[0] + at, r->out[1] + at};
    float *const dry[] = {r->dry[0] + at, r->dry[1] + at};
    float *const repair[] = {r->repair[0] + at, r->repair[1] + at};
    unclip_output_process(r->output, &(unclip_output_block){in, corrections, out, dry, repair}, end - at);
    r->done = end;
}

static void restart(rig *r)
{
    unclip_output_reset(r->output);
    r->done = 0;
}

static void fill(float *samples, float value)
{
    for (size_t i = 0; i < FRAMES; i++) {
        samples[i] = value;
    }
}

static float tone(size_t frame, double peak)
{
    return (float)(peak * sin(2 * M_PI * 50 * (double)frame / RATE));
}

/* A tone clipped at full scale, with its perfect repair. */
static void fill_with_repaired_tone(rig *r, int c, double peak)
{
    for (size_t i = 0; i + DELAY < FRAMES; i++) {
        r->in[c][i] = fminf(fmaxf(tone(i, peak), -1), 1);
        r->corrections[c][i + DELAY] = tone(i, peak) - r->in[c][i];
    }
}

static float largest_step(const float *samples, size_t from, size_t to)
{
    float largest = 0;
    for (size_t i = from; i < to; i++) {
        largest = fmaxf(largest, fabsf(samples[i] - samples[i - 1]));
    }
    return largest;
}

static float peak_of(const float *samples, size_t from, size_t to)
{
    float peak = 0;
    for (size_t i = from; i < to; i++) {
        assert_true(isfinite(samples[i]));
        peak = fmaxf(peak, fabsf(samples[i]));
    }
    return peak;
}

TEST(corrections_meet_the_input_that_they_belong_to)
{
    rig *r = *state;
    r->in[0][10] = 0.5F;
    r->corrections[0][10 + DELAY] = 0.25F;
    run_until(r, 1000);
    for (size_t i = 0; i < 1000; i++) {
        assert_true(r->out[0][i] == (i == 10 + LATENCY ? 0.75F : 0));
        assert_true(r->out[1][i] == 0);
    }
}

TEST(the_limiter_settles_with_two_decibels_to_spare_and_keeps_the_shape_of_a_peak)
{
    rig *r = *state;
    fill_with_repaired_tone(r, 0, 2);
    run_until(r, FRAMES);
    const double cut_db = unclip_output_reduction_db(r->output);
    assert_near(cut_db, 8.02, 0.01);
    for (size_t i = FRAMES - RATE; i < FRAMES; i++) {
        assert_near(r->out[0][i], tone(i - LATENCY, 2 * pow(10, -cut_db / 20)), 1e-4);
    }
}

TEST(a_slight_over_costs_a_slight_cut)
{
    rig *r = *state;
    fill_with_repaired_tone(r, 0, 1.01);
    run_until(r, FRAMES);
    assert_near(unclip_output_reduction_db(r->output), 0.43, 0.01);
}

TEST(a_repair_that_fits_under_the_ceiling_is_not_touched)
{
    rig *r = *state;
    r->in[0][10] = 0.25F;
    r->corrections[0][10 + DELAY] = 0.75F;
    run_until(r, 1000);
    assert_true(r->out[0][10 + LATENCY] == 1 && unclip_output_reduction_db(r->output) == 0);
}

TEST(the_gain_for_a_repair_falls_quickly_at_an_onset_and_glides_in_a_loud_passage)
{
    rig *r = *state;
    const size_t start = (size_t)2 * RATE;
    float cut_db[2];
    for (int loud = 0; loud < 2; loud++) {
        restart(r);
        fill(r->in[1], loud ? 0.5F : 0.01F);
        r->in[0][start] = 1;
        r->corrections[0][start + DELAY] = 1;
        run_until(r, start + LATENCY + RATE / 50);
        cut_db[loud] = unclip_output_reduction_db(r->output);
        assert_true(r->out[0][start + LATENCY] <= 1);
    }
    assert_true(cut_db[0] > 7 && cut_db[1] > 0 && cut_db[1] < 0.5);
}

TEST(one_cut_holds_two_seconds_releases_a_decibel_a_second_and_ends_at_unity)
{
    rig *r = *state;
    fill(r->in[1], 0.01F);
    const float *other = r->out[1] + LATENCY;
    /* The same peak, first as input and then as a repair, which takes 2 dB more. */
    for (int repaired = 0; repaired < 2; repaired++) {
        restart(r);
        r->in[0][0] = repaired ? 1 : 2;
        r->corrections[0][DELAY] = repaired ? 1 : 0;
        run_until(r, FRAMES);
        const double cut_db = 6.02 + 2 * repaired;
        assert_near(r->out[0][LATENCY], 1, 0.01);
        assert_near(20 * log10(0.01 / other[RATE / 10]), cut_db, 0.01);
        assert_near(20 * log10(0.01 / other[(size_t)2 * RATE]), cut_db, 0.01);
        assert_near(20 * log10(0.01 / other[(size_t)5 * RATE]), cut_db - 3, 0.01);
        assert_memory_equal(other + (size_t)11 * RATE, r->in[1], sizeof(float) * RATE);
        assert_true(unclip_output_reduction_db(r->output) == 0);
    }
}

TEST(past_the_headroom_the_correction_shrinks_and_the_programme_does_not)
{
    rig *r = *state;
    set(r, UNCLIP_HEADROOM, 6);
    fill_with_repaired_tone(r, 0, 8);
    fill(r->in[1], 0.5F);
    run_until(r, FRAMES);
    assert_near(unclip_output_reduction_db(r->output), 6, 1e-3);
    assert_near(r->out[1][FRAMES - 1], 0.5 * pow(10, -0.3), 1e-5);
    assert_near(peak_of(r->out[0], FRAMES - RATE, FRAMES), 0.995, 0.005001);
    for (size_t i = 0; i < FRAMES; i++) {
        /* The sum of the taps is not clamped, so it shows that the scaling alone made room. */
        assert_true(fabsf(r->dry[0][i] + r->repair[0][i]) <= 1.000001);
        assert_true(fabsf(r->out[0][i]) >= fabsf(r->dry[0][i]));
    }
}

TEST(nothing_passes_the_ceiling_whatever_the_peaks_and_the_gain)
{
    rig *r = *state;
    uint32_t seed = 3;
    for (size_t i = 0; i < FRAMES; i++) {
        const float burst = random_sample(&seed) > 0.99 ? 30 : 1;
        r->in[i % 2][i] = random_sample(&seed) * (i % 5000 == 0 ? 100.0F : 1.0F);
        r->corrections[i % 2][i] = random_sample(&seed) * burst;
    }
    set(r, UNCLIP_CEILING, -1);
    for (size_t end = 100; end <= FRAMES; end += 100) {
        run_until(r, end);
        set(r, UNCLIP_GAIN, 24 * random_sample(&seed));
        set(r, UNCLIP_HEADROOM, 20 + 20 * random_sample(&seed));
        set(r, UNCLIP_BYPASS, random_sample(&seed) > 0);
    }
    for (int c = 0; c < CHANNELS; c++) {
        assert_true(peak_of(r->out[c], 0, FRAMES) <= pow(10, -1 / 20.0));
    }
}

TEST(within_the_headroom_the_limiter_never_clips)
{
    rig *r = *state;
    uint32_t seed = 5;
    fill(r->in[1], 0.125F);
    for (size_t i = 0; i < FRAMES; i++) {
        const float swell = 1.5F + tone(i / 200, 1.2);
        r->in[0][i] = random_sample(&seed) * swell;
    }
    run_until(r, FRAMES);
    for (size_t i = LATENCY; i < FRAMES; i++) {
        assert_near(r->out[0][i], r->in[0][i - LATENCY] * r->out[1][i] * 8, 1e-6);
    }
}

TEST(bypass_keeps_the_gain_that_the_repair_would_have)
{
    rig *r = *state;
    fill_with_repaired_tone(r, 0, 2);
    fill(r->in[1], 0.5F);
    run_until(r, RATE);
    float *gains = new_samples(RATE);
    for (size_t i = 0; i < RATE; i++) {
        gains[i] = 2 * r->out[1][i];
    }
    float *repaired = memcpy(new_samples(RATE), r->out[0], RATE * sizeof(float));
    restart(r);
    set(r, UNCLIP_BYPASS, 1);
    run_until(r, RATE);
    assert_true(gains[RATE - 1] < 0.6);
    for (size_t i = LATENCY; i < RATE; i++) {
        assert_near(r->out[0][i], r->in[0][i - LATENCY] * gains[i], 1e-6);
        assert_true(r->dry[0][i] == r->out[0][i]);
        assert_near(r->dry[0][i] + r->repair[0][i], repaired[i], 1e-6);
    }
    free(repaired);
    free(gains);
}

TEST(with_the_limiter_off_peaks_pass_full_scale)
{
    rig *r = *state;
    set(r, UNCLIP_LIMIT, 0);
    set(r, UNCLIP_GAIN, 20);
    fill_with_repaired_tone(r, 0, 2);
    run_until(r, RATE);
    assert_near(peak_of(r->out[0], 0, RATE), 20, 1e-4);
}

TEST(no_control_clicks_and_each_settles_within_ten_milliseconds)
{
    /* The input is constant, so every step in the output comes from the control. */
    static const struct {
        unclip_param param;
        double from, to;
        float input, correction, before, after;
    } changes[] = {
        {UNCLIP_BYPASS, 0, 1, 0.5F, 0.5F, 1, 0.5F}, {UNCLIP_BYPASS, 1, 0, 0.5F, 0.5F, 0.5F, 1},
        {UNCLIP_GAIN, 0, -20, 0.5F, 0.5F, 1, 0.1F}, {UNCLIP_GAIN, -20, 0, 2, 0, 0.2F, 1},
        {UNCLIP_LIMIT, 1, 0, 2, 0, 1, 2},           {UNCLIP_LIMIT, 0, 1, 2, 0, 2, 1},
        {UNCLIP_LIMIT, 1, 0, 1, 1, 1, 2},           {UNCLIP_LIMIT, 0, 1, 1, 1, 2, 1},
        {UNCLIP_CEILING, 0, -2, 1, 0, 1, 0.79433F}, {UNCLIP_HEADROOM, 9, 0, 2, 0, 1, 1},
        {UNCLIP_HEADROOM, 0, 9, 2, 0, 1, 1},
    };
    rig *r = *state;
    for (size_t n = 0; n < 2 * COUNT(changes); n++) {
        const size_t i = n / 2;
        restart(r);
        fill(r->in[0], changes[i].input);
        fill(r->corrections[0], changes[i].correction);
        unclip_settings_init(&r->settings, 1);
        set(r, UNCLIP_FIT, n % 2 != 0);
        set(r, changes[i].param, changes[i].from);
        run_until(r, 1000);
        set(r, changes[i].param, changes[i].to);
        run_until(r, 2000);
        assert_near(r->out[0][999], changes[i].before, 0.2 * changes[i].correction + 1e-4);
        assert_near(r->out[0][1000 + RATE / 100], changes[i].after, 1e-4);
        assert_true(largest_step(r->out[0], 999, 2000) < 0.07);
    }
}

TEST(repeating_the_settings_changes_no_sample)
{
    rig *r = *state;
    fill(r->in[0], 0.5F);
    run_until(r, 500);
    set(r, UNCLIP_GAIN, -12);
    while (r->done < 1000) {
        run_until(r, r->done + 1);
        unclip_output_apply(r->output, &r->settings);
    }
    memcpy(r->in[1], r->out[0], 1000 * sizeof(float));
    restart(r);
    set(r, UNCLIP_GAIN, 0);
    run_until(r, 500);
    set(r, UNCLIP_GAIN, -12);
    run_until(r, 1000);
    assert_memory_equal(r->out[0], r->in[1], 1000 * sizeof(float));
}

TEST(a_late_correction_dies_away_in_a_millisecond_and_the_next_fade_in)
{
    rig *r = *state;
    fill(r->in[0], 0.25F);
    fill(r->corrections[0], 0.5F);
    run_until(r, 500);
    r->late = true;
    run_until(r, 600);
    for (size_t end = 603; end < 700; end += 3) {
        r->late = !r->late;
        run_until(r, end);
    }
    r->late = false;
    run_until(r, 1000);
    assert_true(r->out[0][499 + LOOKAHEAD] == 0.75F);
    assert_true(r->out[0][499 + 2 * LOOKAHEAD] == 0.25F);
    assert_true(r->out[0][750] == 0.75F);
    assert_true(largest_step(r->out[0], 400, 1000) <= 0.5F / LOOKAHEAD);
    assert_true(peak_of(r->out[0], 400, 1000) <= 0.75F);
}

TEST(where_the_fit_is_late_the_safety_limiter_holds_the_ceiling_without_clipping)
{
    rig *r = *state;
    const float cuts_db[CHANNELS] = {6.0206F, 0};
    for (size_t i = 0; i + DELAY < FRAMES; i++) {
        r->in[0][i] = tone(i, 4);
        r->corrections[0][i + DELAY] = tone(i, -2.1);
    }
    fill(r->in[1], 0.125F);
    unclip_output_set_cuts(r->output, cuts_db, 32);
    run_until(r, 1000);
    assert_near(unclip_output_reduction_db(r->output), cuts_db[0], 1e-4);
    r->late = true;
    run_until(r, 2000);
    assert_near(unclip_output_reduction_db(r->output), 12.04, 0.01);
    r->late = false;
    run_until(r, 3000);
    assert_near(unclip_output_reduction_db(r->output), cuts_db[0], 1e-4);
    assert_true(peak_of(r->out[0], 0, 3000) <= 1);
    for (size_t i = 1000 + 2 * LOOKAHEAD; i < 2000; i++) {
        assert_near(r->out[0][i], r->in[0][i - LATENCY] * r->out[1][i] * 8, 1e-6);
    }
}

TEST(with_bypass_and_no_limit_the_cut_ends_and_the_input_keeps_its_bits)
{
    rig *r = *state;
    fill_with_repaired_tone(r, 0, 2);
    const float cuts_db[CHANNELS] = {3, 3};
    unclip_output_set_cuts(r->output, cuts_db, 32);
    run_until(r, 1000);
    set(r, UNCLIP_BYPASS, 1);
    set(r, UNCLIP_LIMIT, 0);
    unclip_output_set_cuts(r->output, cuts_db, 32);
    run_until(r, 2000);
    const size_t settled = 1000 + RATE / 100;
    assert_memory_equal(r->out[0] + settled, r->in[0] + settled - LATENCY, 900 * sizeof(float));
}

TEST(a_new_delay_fades_across_and_is_then_exact)
{
    rig *r = *state;
    for (size_t i = 0; i < FRAMES; i++) {
        r->in[0][i] = tone(i, 1);
    }
    unclip_output_set_delay(r->output, 20);
    run_until(r, 1000);
    assert_memory_equal(r->out[0] + 20 + LOOKAHEAD, r->in[0], 900 * sizeof(float));
    unclip_output_set_delay(r->output, 100);
    run_until(r, 1010);
    unclip_output_set_delay(r->output, 30); /* while the first fade is under way */
    run_until(r, 2000);
    assert_true(largest_step(r->out[0], 900, 2000) < 2 * largest_step(r->in[0], 1, 1000));
    assert_memory_equal(r->out[0] + 1200, r->in[0] + 1200 - 30 - LOOKAHEAD, 800 * sizeof(float));
}

TEST(samples_that_are_no_audio_become_silence_and_leave_the_limiter_idle)
{
    rig *r = *state;
    const float hostile[] = {NAN, -NAN, INFINITY, -INFINITY, 1e30F, -3e38F};
    memcpy(r->in[0], hostile, sizeof(hostile));
    memcpy(r->corrections[1], hostile, sizeof(hostile));
    run_until(r, 1000);
    assert_true(peak_of(r->out[0], 0, 1000) == 0 && peak_of(r->out[1], 0, 1000) == 0);
    assert_true(unclip_output_reduction_db(r->output) == 0);
}

TEST(an_output_may_be_another_channels_input)
{
    rig *r = *state;
    fill(r->in[0], 0.25F);
    fill(r->in[1], 0.5F);
    const unclip_output_block block = {.in = (const float *const[]){r->in[0], r->in[1]},
                                       .corrections = (const float *const[]){NULL, NULL},
                                       .out = (float *const[]){r->in[1], r->in[0]}};
    unclip_output_process(r->output, &block, 1000);
    assert_true(r->in[1][999] == 0.25F && r->in[0][999] == 0.5F);
}

/* Calm stretches between an over, a repair, a late worker and changes of gain, ceiling and delay. */
static void play_eventful(rig *r, float no_correction)
{
    uint32_t seed = 3;
    for (int c = 0; c < CHANNELS; c++) {
        fill(r->corrections[c], no_correction);
        for (size_t i = 0; i < FRAMES; i++) {
            r->in[c][i] = i % 999 ? random_sample(&seed) / 2 : 1e-41F;
        }
    }
    r->in[1][1000] = 1.02F;
    r->in[0][1500] = NAN;
    r->corrections[0][(size_t)4 * RATE] = 0.1F;
    r->corrections[1][(size_t)5 * RATE] = 2;
    set(r, UNCLIP_CEILING, 0);
    unclip_output_set_delay(r->output, DELAY);
    restart(r);
    for (size_t block = 1; block <= FRAMES / 100; block++) {
        r->late = block == 250;
        set(r, UNCLIP_GAIN, block / 5 == 53 ? -1 : 0);
        set(r, UNCLIP_CEILING, block > 280 ? -1 : 0);
        unclip_output_set_delay(r->output, block < 290 ? DELAY : block < 300 ? 0 : 1);
        run_until(r, block * 100);
    }
}

/* A denormal correction counts as 0, yet keeps a frame off the short path. */
static void the_short_path_for_calm_audio_changes_no_sample(void **state)
{
    rig *r = *state;
    void *other = NULL;
    set_up(&other);
    rig *slow = other;
    play_eventful(r, 0);
    play_eventful(slow, 1e-41F);
    for (int c = 0; c < CHANNELS; c++) {
        assert_memory_equal(r->out[c], slow->out[c], FRAMES * sizeof(float));
        assert_memory_equal(r->dry[c], slow->dry[c], FRAMES * sizeof(float));
        assert_memory_equal(r->repair[c], slow->repair[c], FRAMES * sizeof(float));
    }
    tear_down(&other);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(corrections_meet_the_input_that_they_belong_to, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            the_limiter_settles_with_two_decibels_to_spare_and_keeps_the_shape_of_a_peak, set_up_with_fit_off,
            tear_down),
        cmocka_unit_test_setup_teardown(a_slight_over_costs_a_slight_cut, set_up_with_fit_off, tear_down),
        cmocka_unit_test_setup_teardown(a_repair_that_fits_under_the_ceiling_is_not_touched, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(
            the_gain_for_a_repair_falls_quickly_at_an_onset_and_glides_in_a_loud_passage, set_up_with_fit_off,
            tear_down),
        cmocka_unit_test_setup_teardown(
            one_cut_holds_two_seconds_releases_a_decibel_a_second_and_ends_at_unity, set_up_with_fit_off,
            tear_down),
        cmocka_unit_test_setup_teardown(past_the_headroom_the_correction_shrinks_and_the_programme_does_not,
                                        set_up_with_fit_off, tear_down),
        cmocka_unit_test_setup_teardown(nothing_passes_the_ceiling_whatever_the_peaks_and_the_gain, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(within_the_headroom_the_limiter_never_clips, set_up_with_fit_off,
                                        tear_down),
        cmocka_unit_test_setup_teardown(bypass_keeps_the_gain_that_the_repair_would_have, set_up_with_fit_off,
                                        tear_down),
        cmocka_unit_test_setup_teardown(with_the_limiter_off_peaks_pass_full_scale, set_up, tear_down),
        cmocka_unit_test_setup_teardown(no_control_clicks_and_each_settles_within_ten_milliseconds, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(repeating_the_settings_changes_no_sample, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_late_correction_dies_away_in_a_millisecond_and_the_next_fade_in,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            where_the_fit_is_late_the_safety_limiter_holds_the_ceiling_without_clipping, set_up, tear_down),
        cmocka_unit_test_setup_teardown(with_bypass_and_no_limit_the_cut_ends_and_the_input_keeps_its_bits,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_new_delay_fades_across_and_is_then_exact, set_up, tear_down),
        cmocka_unit_test_setup_teardown(samples_that_are_no_audio_become_silence_and_leave_the_limiter_idle,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_output_may_be_another_channels_input, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_short_path_for_calm_audio_changes_no_sample, set_up, tear_down),
    };
    return cmocka_run_group_tests_name("output", tests, NULL, NULL);
}

#include "dictionary/dictionary.h"

#include "near.h"
#include "signals.h"

#include <stdlib.h>
#include <string.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

/* A low rate keeps the solves small. */
enum {
    RATE = 16000,
    FRAMES = RATE / 2
};
#define LEVEL 0.25F
#define LEVEL_DB (20 * log10f(LEVEL))

static const char *const presets[] = {"live", "broadcast", "studio", "archive"};

static unclip *new_stream(uint32_t rate_hz, uint32_t channels, const char *preset)
{
    unclip_config config = UNCLIP_CONFIG(rate_hz, channels);
    config.dictionary = unclip_dictionary_preset(preset);
    assert_non_null(config.dictionary);
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
    return stream;
}

static unclip *new_mono_at_level(void)
{
    unclip *stream = new_stream(RATE, 1, "broadcast");
    assert_int_equal(unclip_set(stream, UNCLIP_THRESHOLD, LEVEL_DB), UNCLIP_OK);
    return stream;
}

static void process_mono(unclip *stream, const float *in, float *out, size_t frames)
{
    unclip_process(stream, &in, &out, frames);
}

/* The output for `in`, with the latency taken off. Free it. */
static float *new_repaired(unclip *stream, const float *in, size_t frames)
{
    const size_t latency = unclip_latency(stream);
    float *audio = memcpy(new_samples(frames + latency), in, frames * sizeof(float));
    process_mono(stream, audio, audio, frames + latency);
    return memmove(audio, audio + latency, frames * sizeof(float));
}

static double gain_db(const float *clean, const float *clipped, const float *repaired, size_t count)
{
    return sdr_db(clean, repaired, count) - sdr_db(clean, clipped, count);
}

typedef struct {
    float *clean, *clipped;
} recording;

static int set_up(void **state)
{
    static recording music;
    music.clean = new_music(FRAMES, RATE, 1);
    music.clipped = new_clipped(music.clean, FRAMES, LEVEL);
    *state = &music;
    return 0;
}

static int tear_down(void **state)
{
    recording *music = *state;
    free(music->clean);
    free(music->clipped);
    return 0;
}

TEST(reported_latency_equals_impulse_delay_for_every_preset_and_rate)
{
    const uint32_t rates[] = {8000, 11025, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000};
    for (size_t i = 0; i < COUNT(presets) * COUNT(rates); i++) {
        const char *preset = presets[i % COUNT(presets)];
        const uint32_t rate_hz = rates[i / COUNT(presets)];
        unclip *stream = new_stream(rate_hz, 1, preset);
        const size_t latency = unclip_latency(stream);
        float *audio = new_samples(latency + 10);
        audio[3] = 0.25F;
        process_mono(stream, audio, audio, latency + 10);
        for (size_t at = 0; at < latency + 10; at++) {
            assert_true(audio[at] == (at == latency + 3 ? 0.25F : 0));
        }
        free(audio);
        unclip_destroy(stream);
    }
}

TEST(clipping_is_repaired_at_every_rate)
{
    const uint32_t rates[] = {8000, 22050, 32000, 44100, 48000, 96000, 192000};
    for (size_t i = 0; i < COUNT(rates); i++) {
        const size_t frames = rates[i] / 4;
        float *clean = new_music(frames, rates[i], 2);
        float *clipped = new_clipped(clean, frames, LEVEL);
        unclip *stream = new_stream(rates[i], 1, "broadcast");
        unclip_set(stream, UNCLIP_THRESHOLD, LEVEL_DB);
        unclip_set(stream, UNCLIP_LIMIT, 0);
        float *repaired = new_repaired(stream, clipped, frames);
        assert_true(gain_db(clean, clipped, repaired, frames) > 5);
        unclip_destroy(stream);
        free(repaired);
        free(clipped);
        free(clean);
    }
}

TEST(repaired_samples_stay_in_their_boxes_and_the_others_keep_their_bits)
{
    const recording *music = *state;
    unclip *stream = new_mono_at_level();
    unclip_set(stream, UNCLIP_LIMIT, 0);
    unclip_set(stream, UNCLIP_MAX_LIFT, 6);
    float *repaired = new_repaired(stream, music->clipped, FRAMES);
    size_t clipped_samples = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        const float sample = music->clipped[i];
        if (fabsf(sample) < 0.999 * LEVEL) {
            assert_memory_equal(&repaired[i], &sample, sizeof(float));
        } else {
            assert_true(repaired[i] / sample >= 1 && repaired[i] / sample <= pow(10, 6.002 / 20));
            clipped_samples += fabsf(sample) == LEVEL;
        }
    }
    assert_true(gain_db(music->clean, music->clipped, repaired, FRAMES) > 3);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, 0), (double)clipped_samples, 3);
    free(repaired);
    unclip_destroy(stream);
}

static void set_flush_to_zero(bool on)
{
#ifdef __SSE__
    const unsigned flush_and_read_as_zero = 0x8040;
    _mm_setcsr((_mm_getcsr() & ~flush_and_read_as_zero) | (on ? flush_and_read_as_zero : 0));
#else
    (void)on;
#endif
}

static void sprinkle_tiny_samples(float *audio)
{
    const float tiny[] = {-0.0F, 1e-45F, -1e-39F, 1.2e-38F, 0};
    for (size_t i = 0; i < FRAMES / 50; i++) {
        audio[i * 50] = tiny[i % COUNT(tiny)];
    }
}

TEST(clean_audio_passes_bit_for_bit_in_either_flush_mode)
{
    recording *music = *state;
    sprinkle_tiny_samples(music->clean);
    for (size_t i = 0; i < 2 * COUNT(presets); i++) {
        unclip *stream = new_stream(RATE, 1, presets[i / 2]);
        set_flush_to_zero(i % 2);
        float *out = new_repaired(stream, music->clean, FRAMES);
        set_flush_to_zero(false);
        assert_memory_equal(out, music->clean, FRAMES * sizeof(float));
        assert_true(unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, 0) == 0);
        free(out);
        unclip_destroy(stream);
    }
}

TEST(the_callers_flush_mode_is_kept_and_changes_no_result)
{
    recording *music = *state;
    sprinkle_tiny_samples(music->clipped);
    const double gains[] = {-7, 13};
    for (size_t i = 0; i < COUNT(gains); i++) {
        float *out[2];
        for (int flush = 0; flush < 2; flush++) {
            unclip *stream = new_mono_at_level();
            unclip_set(stream, UNCLIP_GAIN, gains[i]);
            set_flush_to_zero(flush);
            out[flush] = new_repaired(stream, music->clipped, FRAMES);
#ifdef __SSE__
            assert_int_equal(_MM_GET_FLUSH_ZERO_MODE(), flush ? _MM_FLUSH_ZERO_ON : _MM_FLUSH_ZERO_OFF);
#endif
            set_flush_to_zero(false);
            unclip_destroy(stream);
        }
        assert_memory_equal(out[0], out[1], FRAMES * sizeof(float));
        free(out[0]);
        free(out[1]);
    }
}

TEST(output_is_independent_of_block_size_and_of_what_came_before_a_reset)
{
    const recording *music = *state;
    unclip *stream = new_stream(RATE, 1, "broadcast");
    unclip_set(stream, UNCLIP_GAIN, 12); /* so that the limiter works too */
    float *whole = new_samples(FRAMES);
    float *pieces = new_samples(FRAMES);
    process_mono(stream, music->clipped, whole, FRAMES);
    assert_true(unclip_read_meter(stream, UNCLIP_METER_REDUCTION, 0) > 1);
    const size_t sizes[][4] = {{1, 1, 1, 1}, {64, 64, 64, 64}, {480, 0, 7, 1021}};
    for (size_t pattern = 0; pattern < COUNT(sizes); pattern++) {
        process_mono(stream, music->clipped, pieces, 77);
        unclip_reset(stream);
        assert_true(unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, 0) == 0);
        for (size_t at = 0, block = 0; at < FRAMES; block++) {
            const size_t wanted = sizes[pattern][block % 4];
            const size_t frames = wanted < FRAMES - at ? wanted : FRAMES - at;
            process_mono(stream, music->clipped + at, pieces + at, frames);
            at += frames;
        }
        assert_memory_equal(pieces, whole, FRAMES * sizeof(float));
    }
    free(pieces);
    free(whole);
    unclip_destroy(stream);
}

TEST(a_change_takes_effect_within_two_hops_and_without_a_click)
{
    static const struct {
        unclip_param param;
        double value;
    } changes[] = {{UNCLIP_THRESHOLD, 0}, {UNCLIP_LAMBDA, 1}, {UNCLIP_ITERATIONS, 1},
                   {UNCLIP_MAX_LIFT, 0},  {UNCLIP_BYPASS, 1}, {UNCLIP_GAIN, -20}};
    const size_t hop = unclip_dictionary_geometry(unclip_dictionary_preset("broadcast"), RATE).hop;
    const size_t frames = 50 * hop;
    /* A low tone moves so little from sample to sample that a correction switched off at once would show. */
    float *in = new_samples(frames);
    for (size_t i = 0; i < frames; i++) {
        in[i] = fminf(fmaxf(2 * LEVEL * sinf(2 * (float)M_PI * 110 * (float)i / RATE), -LEVEL), LEVEL);
    }
    float *steady = new_samples(frames);
    float *changed = new_samples(frames);
    unclip *stream = new_mono_at_level();
    process_mono(stream, in, steady, frames);
    unclip_destroy(stream);
    for (size_t i = 0; i < 4 * COUNT(changes); i++) {
        const size_t moment = (40 + i % 4) * hop + 17 * (i % 4);
        stream = new_mono_at_level();
        process_mono(stream, in, changed, moment);
        assert_int_equal(unclip_set(stream, changes[i / 4].param, changes[i / 4].value), UNCLIP_OK);
        process_mono(stream, in + moment, changed + moment, frames - moment);
        unclip_destroy(stream);
        assert_memory_equal(changed, steady, moment * sizeof(float));
        /* The third hop is the first that must be wholly new; its clipped samples show it. */
        assert_memory_not_equal(changed + moment, steady + moment, 3 * hop * sizeof(float));
        for (size_t at = moment; at < frames; at++) {
            assert_near(changed[at], changed[at - 1], LEVEL / 3);
        }
    }
    free(changed);
    free(steady);
    free(in);
}

TEST(hostile_samples_give_finite_output_and_repair_resumes)
{
    recording *music = *state;
    const float hostile[] = {NAN, INFINITY, -INFINITY, 1e30F, -3.4e38F, 1e-42F};
    for (size_t i = 0; i < 600; i++) {
        music->clipped[1000 + i] = hostile[i / 7 % COUNT(hostile)];
    }
    for (int automatic = 0; automatic < 2; automatic++) {
        unclip *stream = new_mono_at_level();
        unclip_set(stream, UNCLIP_AUTO, automatic);
        unclip_set(stream, UNCLIP_GAIN, -12);
        float *out = new_repaired(stream, music->clipped, FRAMES);
        for (size_t i = 0; i < FRAMES; i++) {
            assert_true(fabsf(out[i]) <= 1);
            assert_true(isfinite(music->clipped[i]) || out[i] == 0);
            out[i] *= powf(10, 12 / 20.0F);
        }
        const size_t half = FRAMES / 2;
        assert_true(gain_db(music->clean + half, music->clipped + half, out + half, half) > 5);
        free(out);
        unclip_destroy(stream);
    }
}

TEST(up_to_64_channels_each_pair_is_repaired_as_if_it_were_alone)
{
    enum {
        SHORT = 400
    };
    const recording *music = *state;
    float *expected = new_samples((size_t)3 * SHORT); /* left, right, and a channel with no partner */
    float *all = new_samples((size_t)UNCLIP_MAX_CHANNELS * SHORT);
    const uint32_t counts[] = {1, 2, 3, 6, UNCLIP_MAX_CHANNELS - 1, UNCLIP_MAX_CHANNELS};
    for (size_t i = 0; i < COUNT(counts); i++) {
        const uint32_t channels = counts[i];
        const float *in[UNCLIP_MAX_CHANNELS];
        float *out[UNCLIP_MAX_CHANNELS];
        for (size_t c = 0; c < channels; c++) {
            in[c] = music->clipped + c % 2 * 1000;
            out[c] = all + c * SHORT;
        }
        unclip *stream = new_stream(8000, channels, "live");
        unclip_set(stream, UNCLIP_THRESHOLD, LEVEL_DB);
        unclip_set(stream, UNCLIP_ITERATIONS, 2);
        unclip_process(stream, in, out, SHORT);
        if (channels <= 2) {
            memcpy(expected + (channels == 1 ? 2 * SHORT : 0), all, sizeof(float) * channels * SHORT);
        }
        const size_t latency = unclip_latency(stream);
        for (uint32_t c = 0; c < channels; c++) {
            const size_t role = c % 2 == 0 && c + 1 == channels ? 2 : c % 2;
            assert_memory_equal(out[c], expected + role * SHORT, SHORT * sizeof(float));
            assert_memory_not_equal(out[c] + latency, in[c], (SHORT - latency) * sizeof(float));
            assert_true(unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, c) > 0);
        }
        assert_true(isnan(unclip_read_meter(stream, UNCLIP_METER_KIND, channels)));
        unclip_destroy(stream);
    }
    free(all);
    free(expected);
}

TEST(a_caller_can_list_the_parameters_and_unset_them)
{
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &(unclip_config)UNCLIP_CONFIG(48000, 1)), UNCLIP_OK);
    unclip_param count = 0;
    for (const unclip_param_info *info; (info = unclip_describe(stream, count)) != NULL; count++) {
        assert_true(unclip_get(stream, count) == info->initial);
    }
    assert_int_equal(count, 18);
    assert_string_equal(unclip_describe(stream, UNCLIP_AMOUNT)->unit, "%");
    assert_int_equal(
        unclip_set(stream, UNCLIP_ITERATIONS, unclip_describe(stream, UNCLIP_ITERATIONS)->maximum),
        UNCLIP_OK);

    unclip_set(stream, UNCLIP_THRESHOLD_NEGATIVE, -9);
    assert_int_equal(unclip_unset(stream, UNCLIP_THRESHOLD_NEGATIVE), UNCLIP_OK);
    unclip_set(stream, UNCLIP_THRESHOLD, -3);
    assert_true(unclip_get(stream, UNCLIP_THRESHOLD_NEGATIVE) == -3);
    unclip_unset(stream, UNCLIP_THRESHOLD);
    assert_true(unclip_get(stream, UNCLIP_AUTO) == 1);
    unclip_set(stream, UNCLIP_HEADROOM, 1);
    unclip_unset(stream, UNCLIP_HEADROOM);
    assert_true(unclip_get(stream, UNCLIP_HEADROOM) == 9);
    assert_int_equal(unclip_unset(stream, count), UNCLIP_ERR_ARGUMENT);
    unclip_destroy(stream);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_caller_can_list_the_parameters_and_unset_them),
        cmocka_unit_test_setup_teardown(reported_latency_equals_impulse_delay_for_every_preset_and_rate,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(clipping_is_repaired_at_every_rate, set_up, tear_down),
        cmocka_unit_test_setup_teardown(repaired_samples_stay_in_their_boxes_and_the_others_keep_their_bits,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(clean_audio_passes_bit_for_bit_in_either_flush_mode, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(the_callers_flush_mode_is_kept_and_changes_no_result, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(output_is_independent_of_block_size_and_of_what_came_before_a_reset,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_change_takes_effect_within_two_hops_and_without_a_click, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(hostile_samples_give_finite_output_and_repair_resumes, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(up_to_64_channels_each_pair_is_repaired_as_if_it_were_alone, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests_name("stream", tests, NULL, NULL);
}

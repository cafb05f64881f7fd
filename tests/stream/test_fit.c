/* What a listener and a meter find at the output when restored peaks do not fit. */
#include "dictionary/dictionary.h"

#include "near.h"
#include "signals.h"

#include <stdlib.h>
#include <string.h>

/* A low rate keeps the solves small. */
enum {
    RATE = 16000,
    SECOND = RATE
};
#define STEADY 0.125F

static const char *const dictionaries[] = {"live", "broadcast", "studio", "archive", "dct"};

static unclip *new_stream(uint32_t rate_hz, uint32_t channels, const char *dictionary)
{
    unclip_config config = UNCLIP_CONFIG(rate_hz, channels);
    config.dictionary = unclip_dictionary_preset(dictionary);
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
    return stream;
}

/* Plays planar audio and destroys the stream. The result is planar too, with the latency taken off. Free it.
 */
static float *new_played(unclip *stream, const float *in, size_t channels, size_t frames)
{
    const size_t latency = unclip_latency(stream);
    const size_t padded = frames + latency;
    float *audio = new_samples(channels * padded);
    float *planes[UNCLIP_MAX_CHANNELS];
    for (size_t c = 0; c < channels; c++) {
        planes[c] = memcpy(audio + c * padded, in + c * frames, frames * sizeof(float));
    }
    unclip_process(stream, (const float *const *)planes, planes, padded);
    for (size_t c = 0; c < channels; c++) {
        memmove(audio + c * frames, planes[c] + latency, frames * sizeof(float));
    }
    unclip_destroy(stream);
    return audio;
}

/* Music that peaked at `peak` in channel 0, clipped at full scale up to `loud_frames` and quiet after that.
 * The other channels hold a constant, which shows their gain. */
static float *new_feed(size_t channels, size_t frames, uint32_t rate_hz, float peak, size_t loud_frames)
{
    float *music = new_music(frames, rate_hz, 4);
    float *feed = new_samples(channels * frames);
    for (size_t i = 0; i < channels * frames; i++) {
        feed[i] = i < frames ? fminf(fmaxf(music[i] * (i < loud_frames ? peak : 0.5F), -1), 1) : STEADY;
    }
    free(music);
    return feed;
}

static double peak_of(const float *samples, size_t count)
{
    double peak = 0;
    for (size_t i = 0; i < count; i++) {
        assert_true(isfinite(samples[i]));
        peak = fmax(peak, fabsf(samples[i]));
    }
    return peak;
}

static double level_db(const float *samples, size_t count)
{
    double energy = 0;
    for (size_t i = 0; i < count; i++) {
        energy += (double)samples[i] * samples[i];
    }
    return 10 * log10(energy / (double)count);
}

static double cut_db(float steady)
{
    return 20 * log10(STEADY / (double)steady);
}

TEST(after_a_shout_the_level_is_back_in_a_second_and_then_every_bit)
{
    const size_t frames = (size_t)3 * SECOND;
    const size_t shout = SECOND / 2;
    float *in = new_feed(2, frames, RATE, 4, shout);
    for (size_t i = 0; i < COUNT(dictionaries); i++) {
        float *out = new_played(new_stream(RATE, 2, dictionaries[i]), in, 2, frames);
        assert_true(peak_of(out, frames) <= 1);
        assert_near(cut_db(out[frames + shout]), 2.5, 2);
        for (size_t c = 0; c < 2; c++) {
            const size_t back = c * frames + shout + SECOND;
            assert_memory_equal(out + back, in + back, (frames - shout - SECOND) * sizeof(float));
        }
        free(out);
    }
    free(in);
}

TEST(a_steady_feed_gets_a_steady_gain_and_keeps_its_level)
{
    const size_t frames = (size_t)4 * SECOND;
    float *in = new_feed(2, frames, RATE, 3, frames);
    float *out = new_played(new_stream(RATE, 2, "broadcast"), in, 2, frames);
    double least = INFINITY;
    double deepest = 0;
    for (size_t i = frames + SECOND; i < 2 * frames; i++) {
        least = fmin(least, cut_db(out[i]));
        deepest = fmax(deepest, cut_db(out[i]));
        /* Pumping is a gain that comes back between the peaks. */
        assert_true(cut_db(out[i - SECOND / 2]) - cut_db(out[i]) < 0.06);
    }
    assert_near(deepest, least, 0.5);
    assert_near(level_db(out, frames), level_db(in, frames) - 1.5, 1.5);
    free(out);
    free(in);
}

/* The fourth difference all but removes a low sound, and leaves clicks and the corners of plateaus. */
static double sharpest_corner(const float *x, size_t from, size_t to)
{
    double sharpest = 0;
    for (size_t i = from; i < to; i++) {
        sharpest = fmax(sharpest, fabsf(x[i] - 4 * x[i - 1] + 6 * x[i - 2] - 4 * x[i - 3] + x[i - 4]));
    }
    return sharpest;
}

TEST(low_tones_are_fitted_with_no_corner_and_no_click_at_a_hop)
{
    enum {
        FRAMES = 24000
    };
    static float in[FRAMES];
    static float clamped[FRAMES];
    for (size_t i = 0; i < FRAMES; i++) {
        const double turns = 2 * M_PI * (double)i / 48000;
        /* They swell past the ceiling and back, so that the fit starts and stops. */
        in[i] = (float)(pow(sin(4 * turns), 2) * (sin(220 * turns) + sin(347 * turns)));
        clamped[i] = fminf(fmaxf(in[i], -1), 1);
    }
    for (size_t i = 0; i < COUNT(dictionaries); i++) {
        float *out = new_played(new_stream(48000, 1, dictionaries[i]), in, 1, FRAMES);
        assert_near(peak_of(out, FRAMES), 0.99, 0.01);
        assert_true(sharpest_corner(out, 4, FRAMES) < sharpest_corner(clamped, 4, FRAMES) / 10);
        free(out);
    }
}

static double clipped_samples(const float *audio, size_t frames, uint32_t rate_hz)
{
    unclip_config config = UNCLIP_CONFIG(rate_hz, 1);
    config.detect_only = 1;
    unclip *monitor = NULL;
    assert_int_equal(unclip_create(&monitor, &config), UNCLIP_OK);
    float *unused = new_samples(frames);
    unclip_process(monitor, &audio, &unused, frames);
    const double count = unclip_read_meter(monitor, UNCLIP_METER_CLIPPED_SAMPLES, 0);
    unclip_destroy(monitor);
    free(unused);
    return count;
}

TEST(a_monitor_downstream_does_not_take_the_output_for_clipping)
{
    const uint32_t rates[] = {16000, 48000, 96000};
    for (size_t i = 0; i < 2 * COUNT(rates); i++) {
        const uint32_t rate_hz = rates[i / 2];
        float *in = new_feed(1, rate_hz, rate_hz, i % 2 ? 4 : 2, rate_hz);
        float *out = new_played(new_stream(rate_hz, 1, "broadcast"), in, 1, rate_hz);
        assert_true(clipped_samples(in, rate_hz, rate_hz) > 0.01 * rate_hz);
        assert_true(clipped_samples(out, rate_hz, rate_hz) <= clipped_samples(in, rate_hz, rate_hz) / 10);
        free(out);
        free(in);
    }
}

TEST(linked_channels_share_the_cut_and_unlinked_ones_keep_their_bits)
{
    float *in = new_feed(3, SECOND, RATE, 4, SECOND);
    float *linked = new_played(new_stream(RATE, 3, "live"), in, 3, SECOND);
    const float *partner = linked + SECOND;
    assert_true(cut_db(partner[SECOND - 1]) > 1);
    assert_memory_equal(partner, partner + SECOND, SECOND * sizeof(float));

    unclip *stream = new_stream(RATE, 3, "live");
    unclip_set(stream, UNCLIP_LINK, 0);
    unclip_set(stream, UNCLIP_TRUE_PEAK, 1);
    float *apart = new_played(stream, in, 3, SECOND);
    assert_memory_equal(apart + SECOND, in + SECOND, sizeof(float) * 2 * SECOND);
    assert_true(peak_of(apart, SECOND) <= 1 && level_db(apart, SECOND) < level_db(in, SECOND) - 1);
    free(apart);
    free(linked);
    free(in);
}

TEST(one_wild_sample_does_not_set_the_level)
{
    float *in = new_feed(2, SECOND, 48000, 0.5F, 0);
    in[SECOND / 2] = 4;
    float *out = new_played(new_stream(48000, 2, "live"), in, 2, SECOND);
    assert_true(peak_of(out, SECOND) <= 1);
    assert_near(cut_db(out[2 * SECOND - 1]), 1.25, 1.25);
    free(out);
    free(in);
}

TEST(headroom_is_the_deepest_cut)
{
    float *in = new_feed(2, SECOND, RATE, 6, SECOND);
    for (int headroom_db = 0; headroom_db < 2; headroom_db++) {
        unclip *stream = new_stream(RATE, 2, "live");
        unclip_set(stream, UNCLIP_HEADROOM, headroom_db);
        float *out = new_played(stream, in, 2, SECOND);
        double deepest = 0;
        for (size_t i = 0; i < SECOND; i++) {
            deepest = fmax(deepest, cut_db(out[SECOND + i]));
        }
        assert_near(deepest, headroom_db, 1e-3);
        free(out);
    }
    free(in);
}

/* Sixteen times oversampled, through a sinc twice as long as the limiter's. */
static double true_peak_db(const float *audio, size_t count)
{
    enum {
        REACH = 32,
        PHASES = 16
    };
    double peak = 0;
    for (int phase = 0; phase < PHASES; phase++) {
        double taps[2 * REACH];
        for (int n = 0; n < 2 * REACH; n++) {
            const double turn = M_PI * (n - REACH + (phase + 0.5) / PHASES);
            taps[n] = sin(turn) / turn * pow(cos(turn / REACH / 2), 2);
        }
        for (size_t i = 0; i + (size_t)2 * REACH < count; i++) {
            double sum = 0;
            for (size_t n = 0; n < COUNT(taps); n++) {
                sum += taps[n] * audio[i + n];
            }
            peak = fmax(peak, fabs(sum));
        }
    }
    return 20 * log10(peak);
}

TEST(true_peak_holds_the_ceiling_between_samples)
{
    enum {
        FRAMES = 6000
    };
    const uint32_t rates[] = {8000, 16000, 44100, 96000};
    for (size_t i = 0; i < 2 * COUNT(rates); i++) {
        /* Music made for 4 kHz has overtones up to the top octave at any rate. */
        float *in = new_feed(1, FRAMES, 4000, i % 2 ? 3 : 1, FRAMES);
        for (int mode = 0; mode < 3; mode++) {
            unclip *stream = new_stream(rates[i / 2], 1, "live");
            unclip_set(stream, UNCLIP_CEILING, -3);
            unclip_set(stream, UNCLIP_TRUE_PEAK, mode > 0);
            unclip_set(stream, UNCLIP_FIT, mode < 2);
            float *out = new_played(stream, in, 1, FRAMES);
            const double over_db = true_peak_db(out, FRAMES) + 3;
            assert_true(mode == 0 ? over_db > 0.3 : over_db <= 0.2 && over_db > -1.1);
            free(out);
        }
        free(in);
    }
}

TEST(amount_scales_the_repair_and_at_0_leaves_the_input)
{
    float *in = new_feed(1, SECOND, RATE, 3, SECOND);
    float *out[3];
    for (int i = 0; i < 3; i++) {
        unclip *stream = new_stream(RATE, 1, "live");
        unclip_set(stream, UNCLIP_AMOUNT, 50 * i);
        unclip_set(stream, UNCLIP_LIMIT, i == 0);
        out[i] = new_played(stream, in, 1, SECOND);
    }
    assert_memory_equal(out[0], in, SECOND * sizeof(float));
    assert_true(peak_of(out[2], SECOND) > 2);
    for (size_t i = 0; i < SECOND; i++) {
        assert_near(out[1][i], (in[i] + out[2][i]) / 2, 1e-6);
    }
    for (int i = 0; i < 3; i++) {
        free(out[i]);
    }
    free(in);
}

TEST(no_change_of_a_parameter_lets_a_peak_pass_or_steps_the_gain)
{
    enum {
        BLOCK = 333,
        FRAMES = 200 * BLOCK
    };
    static const struct {
        unclip_param param;
        double middle, reach;
    } controls[] = {{UNCLIP_FIT, 0.5, 0.5},    {UNCLIP_TRUE_PEAK, 0.5, 0.5}, {UNCLIP_LINK, 0.5, 0.5},
                    {UNCLIP_BYPASS, 0.5, 0.5}, {UNCLIP_AMOUNT, 50, 50},      {UNCLIP_HEADROOM, 5, 5},
                    {UNCLIP_GAIN, 0, 3}};
    float *audio = new_feed(2, FRAMES, RATE, 3, FRAMES);
    unclip *stream = new_stream(RATE, 2, "live");
    unclip_set(stream, UNCLIP_CEILING, -1);
    uint32_t seed = 1;
    for (size_t at = 0; at < FRAMES; at += BLOCK) {
        float *const planes[] = {audio + at, audio + FRAMES + at};
        unclip_process(stream, (const float *const *)planes, planes, BLOCK);
        const size_t which = at / BLOCK % COUNT(controls);
        unclip_set(stream, controls[which].param,
                   controls[which].middle + controls[which].reach * random_sample(&seed));
    }
    assert_true(peak_of(audio, FRAMES) <= pow(10, -1 / 20.0));
    /* At its quickest, the safety limiter moves in a quarter of a millisecond. */
    for (size_t i = FRAMES + unclip_latency(stream) + 1; i < (size_t)2 * FRAMES; i++) {
        assert_near(audio[i], audio[i - 1], STEADY / 6);
    }
    unclip_destroy(stream);
    free(audio);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_a_shout_the_level_is_back_in_a_second_and_then_every_bit),
        cmocka_unit_test(a_steady_feed_gets_a_steady_gain_and_keeps_its_level),
        cmocka_unit_test(low_tones_are_fitted_with_no_corner_and_no_click_at_a_hop),
        cmocka_unit_test(a_monitor_downstream_does_not_take_the_output_for_clipping),
        cmocka_unit_test(linked_channels_share_the_cut_and_unlinked_ones_keep_their_bits),
        cmocka_unit_test(one_wild_sample_does_not_set_the_level),
        cmocka_unit_test(headroom_is_the_deepest_cut),
        cmocka_unit_test(true_peak_holds_the_ceiling_between_samples),
        cmocka_unit_test(amount_scales_the_repair_and_at_0_leaves_the_input),
        cmocka_unit_test(no_change_of_a_parameter_lets_a_peak_pass_or_steps_the_gain),
    };
    return cmocka_run_group_tests_name("fit", tests, NULL, NULL);
}

/* Every damage on both kinds of dictionary, through the public interface. */
#include "unclip.h"

#include "signals.h"
#include "testing.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum {
    RATE = 16000,
    FRAMES = RATE / 5,
    KINDS = UNCLIP_DAMAGE_NOISE + 1,
    BITS = 5,
    GAP = 24,
    GAP_EVERY = 700
};
#define LEVEL 0.3125F
#define STEP 0.0625F
#define NOISE 0.03F

static const char *const dictionaries[] = {"broadcast", "dct"};

typedef struct {
    float samples[FRAMES];
} audio;

static audio music(void)
{
    audio clean;
    float *made = new_music(FRAMES, RATE, 1);
    for (size_t n = 0; n < FRAMES; n++) {
        clean.samples[n] = 0.8F * made[n];
    }
    free(made);
    return clean;
}

static audio damaged(unclip_damage kind)
{
    audio result = music();
    uint32_t seed = 2;
    for (size_t n = 0; n < FRAMES; n++) {
        const float clean = result.samples[n];
        const float versions[KINDS] = {fmaxf(fminf(clean, LEVEL), -LEVEL),
                                       STEP * (floorf(clean / STEP) + 0.5F), copysignf(0.125F, clean),
                                       n % GAP_EVERY >= GAP_EVERY - GAP ? 0 : clean,
                                       clean + NOISE * sqrtf(3) * random_sample(&seed)};
        result.samples[n] = versions[kind];
    }
    return result;
}

static unclip_config config_for(const unclip_dictionary *dictionary, unclip_damage kind)
{
    unclip_config config = UNCLIP_CONFIG(RATE, 1);
    config.dictionary = dictionary;
    config.damage = kind;
    config.bits = BITS;
    config.noise_level = NOISE;
    return config;
}

static unclip *stream_on(const unclip_dictionary *dictionary, unclip_damage kind)
{
    const unclip_config config = config_for(dictionary, kind);
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
    return stream;
}

static unclip *stream_for(const char *name, unclip_damage kind)
{
    return stream_on(unclip_dictionary_preset(name), kind);
}

/* From a reset, in blocks of that size, with the delay taken off. */
static audio played(unclip *stream, const audio *in, size_t block)
{
    const size_t latency = unclip_latency(stream);
    const size_t total = FRAMES + latency;
    float *buffer = memcpy(new_samples(total), in->samples, sizeof in->samples);
    unclip_reset(stream);
    for (size_t at = 0; at < total; at += block) {
        float *place = buffer + at;
        unclip_process(stream, (const float *const[]){place}, &place,
                       total - at < block ? total - at : block);
    }
    audio out;
    memcpy(out.samples, buffer + latency, sizeof out.samples);
    free(buffer);
    return out;
}

/* At the volume that fits best, if `any_volume`. */
static double sdr_of(audio other, bool any_volume)
{
    const audio clean = music();
    float along = 0;
    float energy = 0;
    for (size_t n = 0; n < FRAMES; n++) {
        along += clean.samples[n] * other.samples[n];
        energy += other.samples[n] * other.samples[n];
    }
    for (size_t n = 0; any_volume && n < FRAMES; n++) {
        other.samples[n] *= along / energy;
    }
    return sdr_db(clean.samples, other.samples, FRAMES);
}

static double gain_of(unclip *stream, unclip_damage kind)
{
    const audio in = damaged(kind);
    const bool any_volume = kind == UNCLIP_DAMAGE_SIGN;
    return sdr_of(played(stream, &in, FRAMES), any_volume) - sdr_of(in, any_volume);
}

TEST(each_damage_is_repaired_the_same_in_any_blocks_and_after_a_reset)
{
    static const double floors[][KINDS] = {{8, 2, 1, 8, 3}, {8, 1, 0.5, 5, 2}};
    for (size_t i = 0; i < COUNT(dictionaries) * KINDS; i++) {
        const unclip_damage kind = (unclip_damage)(i % KINDS);
        unclip *stream = stream_for(dictionaries[i / KINDS], kind);
        unclip_set(stream, UNCLIP_THRESHOLD, 20 * log10f(LEVEL));
        const audio in = damaged(kind);
        const audio whole = played(stream, &in, FRAMES);
        const audio pieces = played(stream, &in, 7);
        assert_memory_equal(&whole, &pieces, sizeof whole);
        const double gain =
            sdr_of(whole, kind == UNCLIP_DAMAGE_SIGN) - sdr_of(in, kind == UNCLIP_DAMAGE_SIGN);
        print_message("%s, damage %u: %.1f dB\n", dictionaries[i / KINDS], kind, gain);
        assert_true(gain > floors[i / KINDS][kind]);
        unclip_destroy(stream);
    }
}

TEST(the_output_stays_consistent_with_the_input)
{
    for (size_t i = 0; i < COUNT(dictionaries) * UNCLIP_DAMAGE_NOISE; i++) {
        const unclip_damage kind = (unclip_damage)(i % UNCLIP_DAMAGE_NOISE);
        unclip *stream = stream_for(dictionaries[i / UNCLIP_DAMAGE_NOISE], kind);
        unclip_set(stream, UNCLIP_LIMIT, 0);
        const audio in = damaged(kind);
        const audio out = played(stream, &in, FRAMES);
        for (size_t n = 0; n < FRAMES; n++) {
            const float before = in.samples[n];
            const float after = out.samples[n];
            const bool holds[] = {fabsf(before) > 0.999F * LEVEL ? after / before >= 0.999F : after == before,
                                  fabsf(after - before) <= 0.50001F * STEP, after * before >= -1e-8F,
                                  before == 0 || after == before};
            assert_true(holds[kind]);
        }
        assert_true(unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0) > 0);
        unclip_destroy(stream);
    }
}

TEST(audio_without_clipping_or_dropouts_passes_bit_for_bit_at_the_reported_delay)
{
    audio in = music();
    memset(in.samples + 1000, 0, 1200 * sizeof(float));
    for (size_t i = 0; i < 2 * COUNT(dictionaries); i++) {
        unclip *stream = stream_for(dictionaries[i / 2], i % 2 ? UNCLIP_DAMAGE_DROPOUT : UNCLIP_DAMAGE_CLIP);
        const audio out = played(stream, &in, 100);
        assert_memory_equal(&in, &out, sizeof in);
        assert_true(unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0) == 0);
        unclip_destroy(stream);
    }
}

TEST(silence_stays_silent_and_hostile_samples_stay_finite)
{
    static const audio silence;
    static const float hostile[] = {NAN, INFINITY, 1e6F, -1e6F, 1e-40F, 0, 0, 0, 0, 0, 1e30F, 1e-20F};
    for (size_t i = 0; i < COUNT(dictionaries) * KINDS; i++) {
        const unclip_damage kind = (unclip_damage)(i % KINDS);
        unclip *stream = stream_for(dictionaries[i / KINDS], kind);
        unclip_set(stream, UNCLIP_LIMIT, 0);
        audio out = played(stream, &silence, FRAMES);
        assert_memory_equal(&silence, &out, sizeof out);
        audio in = damaged(kind);
        for (size_t n = 0; n < 100; n++) {
            in.samples[200 + n] = hostile[n % COUNT(hostile)];
        }
        out = played(stream, &in, FRAMES);
        for (size_t n = 0; n < FRAMES; n++) {
            assert_true(n < FRAMES - 500 ? isfinite(out.samples[n]) : fabsf(out.samples[n]) < 2);
        }
        unclip_destroy(stream);
    }
}

TEST(iterations_and_lambda_act)
{
    static const struct {
        const char *dictionary;
        unclip_damage kind;
    } cases[] = {{"dct", UNCLIP_DAMAGE_CLIP},
                 {"dct", UNCLIP_DAMAGE_NOISE},
                 {"broadcast", UNCLIP_DAMAGE_DROPOUT},
                 {"broadcast", UNCLIP_DAMAGE_QUANTIZE}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        unclip *stream = stream_for(cases[i].dictionary, cases[i].kind);
        const double usual = gain_of(stream, cases[i].kind);
        const double iterations = unclip_get(stream, UNCLIP_ITERATIONS);
        unclip_set(stream, UNCLIP_ITERATIONS, 1);
        assert_true(gain_of(stream, cases[i].kind) < usual - 0.1);
        unclip_set(stream, UNCLIP_ITERATIONS, iterations);
        unclip_set(stream, UNCLIP_LAMBDA, 1);
        assert_true(gain_of(stream, cases[i].kind) < usual - 1);
        unclip_destroy(stream);
    }
}

TEST(denoising_stops_where_the_noise_is_explained_however_low_lambda_would_go)
{
    for (size_t i = 0; i < COUNT(dictionaries); i++) {
        unclip *stream = stream_for(dictionaries[i], UNCLIP_DAMAGE_NOISE);
        unclip_set(stream, UNCLIP_LAMBDA, 1e-6);
        const double gain = gain_of(stream, UNCLIP_DAMAGE_NOISE);
        print_message("%s: %.1f dB\n", dictionaries[i], gain);
        assert_true(gain > 2);
        unclip_destroy(stream);
    }
}

TEST(the_clipping_meters_tell_of_clipping_whatever_is_repaired)
{
    const audio clipped = damaged(UNCLIP_DAMAGE_CLIP);
    for (unclip_damage kind = UNCLIP_DAMAGE_QUANTIZE; kind <= UNCLIP_DAMAGE_NOISE; kind++) {
        unclip *stream = stream_for("broadcast", kind);
        const audio in = damaged(kind);
        played(stream, &in, FRAMES);
        assert_true(unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, 0) == 0);
        assert_true(unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0) >= 4 * GAP);
        if (kind == UNCLIP_DAMAGE_DROPOUT) {
            played(stream, &clipped, FRAMES);
            assert_true(unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, 0) > 50);
            assert_true(unclip_read_meter(stream, UNCLIP_METER_LEVEL, 0) == LEVEL);
            assert_true(unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0) == 0);
        }
        unclip_destroy(stream);
    }
}

TEST(a_dense_dictionary_may_have_any_frame)
{
    static const uint32_t frames[] = {1, 13, 100, 300};
    for (size_t i = 0; i < COUNT(frames); i++) {
        unclip_dictionary *dictionary = NULL;
        assert_int_equal(unclip_dictionary_dct(&dictionary, frames[i], 2 * frames[i], 1), UNCLIP_OK);
        unclip *stream = stream_on(dictionary, UNCLIP_DAMAGE_CLIP);
        unclip_dictionary_free(dictionary);
        unclip_set(stream, UNCLIP_THRESHOLD, 20 * log10f(LEVEL));
        assert_true(gain_of(stream, UNCLIP_DAMAGE_CLIP) > (frames[i] < 100 ? -0.1 : 5));
        unclip_destroy(stream);
    }
}

TEST(a_wrong_damage_is_refused)
{
    unclip_config configs[] = {config_for(NULL, (unclip_damage)KINDS),
                               config_for(NULL, UNCLIP_DAMAGE_QUANTIZE),
                               config_for(NULL, UNCLIP_DAMAGE_NOISE), config_for(NULL, UNCLIP_DAMAGE_NOISE)};
    configs[1].bits = 0;
    configs[2].noise_level = 0;
    configs[3].noise_level = NAN;
    for (size_t i = 0; i < COUNT(configs); i++) {
        unclip *stream = NULL;
        assert_int_equal(unclip_create(&stream, &configs[i]),
                         i == 0 ? UNCLIP_ERR_ARGUMENT : UNCLIP_ERR_RANGE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_damage_is_repaired_the_same_in_any_blocks_and_after_a_reset),
        cmocka_unit_test(the_output_stays_consistent_with_the_input),
        cmocka_unit_test(audio_without_clipping_or_dropouts_passes_bit_for_bit_at_the_reported_delay),
        cmocka_unit_test(silence_stays_silent_and_hostile_samples_stay_finite),
        cmocka_unit_test(iterations_and_lambda_act),
        cmocka_unit_test(denoising_stops_where_the_noise_is_explained_however_low_lambda_would_go),
        cmocka_unit_test(the_clipping_meters_tell_of_clipping_whatever_is_repaired),
        cmocka_unit_test(a_dense_dictionary_may_have_any_frame),
        cmocka_unit_test(a_wrong_damage_is_refused),
    };
    return cmocka_run_group_tests_name("streams", tests, NULL, NULL);
}

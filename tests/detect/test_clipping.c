/* Each kind of clipping is found, named and boxed. */
#include "feed.h"
#include "near.h"
#include "signals.h"

#include <math.h>
#include <stdlib.h>

#define LENGTH (2 * SECOND)
#define LEVEL 0.4F

typedef struct {
    float *clean, *audio;
    feed played;
} scene;

static int set_up(void **state)
{
    static scene shared;
    shared.clean = new_programme(LENGTH, RATE, 1);
    shared.audio = new_clipped(shared.clean, LENGTH, LEVEL);
    shared.played = feed_open(BROADCAST);
    *state = &shared;
    return 0;
}

static int tear_down(void **state)
{
    scene *shared = *state;
    free(shared->clean);
    free(shared->audio);
    feed_close(&shared->played);
    return 0;
}

static unclip_detection play(scene *shared)
{
    feed_play(&shared->played, shared->audio, LENGTH);
    return shared->played.state;
}

static void add_noise(float *audio, float deviation)
{
    uint32_t seed = 5;
    for (size_t i = 0; i < LENGTH; i++) {
        audio[i] += deviation * (random_sample(&seed) + random_sample(&seed) + random_sample(&seed));
    }
}

TEST(flat_plateaus_open_the_clipped_samples_and_no_others)
{
    scene *shared = *state;
    const unclip_detection found = play(shared);
    assert_int_equal(found.kind, UNCLIP_KIND_FLAT);
    assert_true(found.upper == LEVEL && found.lower == LEVEL && found.blur == 0);
    assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.9999);
    assert_true(feed_needless(&shared->played, shared->clean, 0.9999F * LEVEL) == 0);
    for (size_t i = SECOND / 10; i < LENGTH; i++) {
        assert_true(shared->played.lo[i] <= shared->clean[i] && shared->clean[i] <= shared->played.hi[i]);
    }
}

TEST(each_sign_has_its_own_level)
{
    scene *shared = *state;
    for (size_t i = 0; i < LENGTH; i++) {
        shared->audio[i] = fmaxf(fminf(shared->clean[i], 0.5F), -0.3F);
    }
    const unclip_detection found = play(shared);
    assert_true(found.upper == 0.5F && found.lower == 0.3F);
}

TEST(a_sign_that_does_not_clip_is_left_alone)
{
    scene *shared = *state;
    for (size_t i = 0; i < LENGTH; i++) {
        shared->audio[i] = fminf(shared->clean[i], LEVEL);
    }
    const unclip_detection found = play(shared);
    assert_true(found.upper == LEVEL && found.lower == 0);
    assert_true(feed_needless(&shared->played, shared->clean, 0.9999F * LEVEL) == 0);
    for (size_t i = 0; i < LENGTH; i++) {
        assert_true(shared->played.lo[i] == shared->audio[i]);
    }
}

TEST(blur_is_measured_and_bounds_stop_at_the_ceiling)
{
    scene *shared = *state;
    const float blurs[] = {3e-4F, 3e-3F, 1e-2F};
    for (size_t n = 0; n < COUNT(blurs); n++) {
        free(shared->audio);
        shared->audio = new_clipped(shared->clean, LENGTH, LEVEL);
        add_noise(shared->audio, blurs[n] * LEVEL);
        unclip_detector_reset(shared->played.detector);
        const unclip_detection found = play(shared);
        assert_int_equal(found.kind, UNCLIP_KIND_BLURRED);
        assert_near(found.upper, LEVEL, blurs[n] * LEVEL);
        assert_true(found.blur > blurs[n] / 1.5F && found.blur < 2 * blurs[n]);
        assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.98);
        assert_true(feed_needless(&shared->played, shared->clean, LEVEL * (1 - 20 * blurs[n])) < 1e-3);
        for (size_t i = SECOND; i < LENGTH; i++) {
            assert_true(shared->played.lo[i] <= fminf(shared->audio[i], LEVEL * (1 + blurs[n])));
        }
    }
}

TEST(blur_that_was_cut_off_at_the_ceiling_is_still_blur)
{
    scene *shared = *state;
    add_noise(shared->audio, 0.005F * LEVEL);
    for (size_t i = 0; i < LENGTH; i++) {
        shared->audio[i] = fmaxf(fminf(shared->audio[i], LEVEL), -LEVEL);
    }
    assert_int_equal(play(shared).kind, UNCLIP_KIND_BLURRED);
    assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.97);
}

TEST(plateaus_that_ac_coupling_has_sloped_are_followed)
{
    scene *shared = *state;
    const double corners_hz[] = {6, 10, 30};
    for (size_t n = 0; n < COUNT(corners_hz); n++) {
        double charge = 0;
        for (size_t i = 0; i < LENGTH; i++) {
            shared->audio[i] = (float)(fmaxf(fminf(shared->clean[i], LEVEL), -LEVEL) - charge);
            charge += 2 * M_PI * corners_hz[n] / RATE * shared->audio[i];
        }
        unclip_detector_reset(shared->played.detector);
        const unclip_detection found = play(shared);
        assert_int_equal(found.kind, UNCLIP_KIND_TILTED);
        assert_near((found.upper + found.lower) / 2, LEVEL, 0.02F * LEVEL);
        assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.97);
        assert_true(feed_needless(&shared->played, shared->clean, 0.9F * LEVEL) < 0.005);
    }
}

static float algebraic(float input)
{
    return input / sqrtf(1 + input * input);
}

TEST(soft_saturation_is_inverted)
{
    scene *shared = *state;
    float (*const curves[])(float) = {tanhf, algebraic, sinf};
    const double least_gains[] = {15, 10, 2};
    const float ceilings[] = {0.6F, 0.6F, 0.8F};
    for (size_t n = 0; n < COUNT(curves); n++) {
        for (size_t i = 0; i < LENGTH; i++) {
            shared->audio[i] = ceilings[n] * curves[n](shared->clean[i] / ceilings[n]);
        }
        unclip_detector_reset(shared->played.detector);
        const unclip_detection found = play(shared);
        assert_int_equal(found.kind, UNCLIP_KIND_SOFT);
        assert_near(found.upper, ceilings[n], 0.2F * ceilings[n]);
        float *inverse = shared->played.lo;
        for (size_t i = 0; i < LENGTH; i++) {
            inverse[i] = shared->audio[i] > 0 ? inverse[i] : shared->played.hi[i];
        }
        const size_t last = LENGTH - SECOND / 2;
        const double before = sdr_db(shared->clean + last, shared->audio + last, SECOND / 2);
        assert_true(sdr_db(shared->clean + last, inverse + last, SECOND / 2) > before + least_gains[n]);
    }
}

TEST(the_steep_end_of_a_soft_curve_has_only_a_lower_bound)
{
    scene *shared = *state;
    for (size_t i = 0; i < LENGTH; i++) {
        shared->audio[i] = LEVEL * tanhf(shared->clean[i] / LEVEL);
    }
    assert_int_equal(play(shared).kind, UNCLIP_KIND_SOFT);
    size_t open = 0;
    for (size_t i = SECOND; i < LENGTH; i++) {
        const float drive = fabsf(shared->clean[i]) / LEVEL;
        const bool is_unbounded = shared->played.hi[i] - shared->played.lo[i] > UNCLIP_LARGEST_SAMPLE;
        open += is_unbounded;
        assert_true(is_unbounded ? drive > 1.2F : drive < 2.1F);
    }
    assert_true(open > 100);
}

TEST(eight_bit_clipping_is_found)
{
    scene *shared = *state;
    scale_samples(shared->audio, LENGTH, 1 / LEVEL);
    quantize_samples(shared->audio, LENGTH, 8);
    assert_near(play(shared).upper, 1, 0.01F);
    assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.97);
}

TEST(a_steady_clipped_tone_is_found)
{
    scene *shared = *state;
    for (size_t i = 0; i < LENGTH; i++) {
        shared->clean[i] = (float)(0.8 * sin(2 * M_PI * 1000 * (double)i / RATE));
        shared->audio[i] = fmaxf(fminf(shared->clean[i], LEVEL), -LEVEL);
    }
    assert_int_equal(play(shared).kind, UNCLIP_KIND_FLAT);
    assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.999);
}

TEST(clipping_is_found_at_every_rate_hop_and_depth)
{
    const feed_shape shapes[] = {{8000, 256, 16, 32, 0},       {16000, 512, 64, 192, 0},
                                 {44100, 2048, 128, 256, 0},   {48000, 8192, 1024, 8192, 0},
                                 {96000, 8192, 1024, 7168, 0}, {192000, 8192, 512, 1024, 0}};
    const float levels[] = {0.1F, 0.4F, 0.7F};
    for (size_t n = 0; n < COUNT(shapes); n++) {
        const size_t count = shapes[n].rate_hz;
        float *clean = new_programme(count, shapes[n].rate_hz, 2);
        for (size_t m = 0; m < COUNT(levels); m++) {
            float *audio = new_clipped(clean, count, levels[m]);
            feed played = feed_open(shapes[n]);
            feed_play(&played, audio, count);
            const double caught = feed_caught(&played, clean, levels[m]);
            if (caught < (count == 8000 ? 0.7 : 0.95)) {
                fail_msg("caught %.3f at %zu Hz and level %g", caught, count, levels[m]);
            }
            feed_close(&played);
            free(audio);
        }
        free(clean);
    }
}

TEST(wild_samples_give_finite_boxes_and_detection_goes_on)
{
    scene *shared = *state;
    const float wild[] = {NAN, INFINITY, -INFINITY, 1e30F, 1e-40F, 9e5F, -9e5F};
    for (size_t n = 0; n < COUNT(wild); n++) {
        shared->audio[100 + 1000 * n] = wild[n];
    }
    assert_true(play(shared).upper == LEVEL);
    for (size_t i = 0; i < LENGTH; i++) {
        assert_true(isfinite(shared->played.lo[i]) && isfinite(shared->played.hi[i]));
    }
    assert_true(shared->played.lo[100] == 0 && shared->played.hi[3100] == 0);
    assert_true(feed_caught(&shared->played, shared->clean, LEVEL) > 0.97);
}

TEST(a_plateau_beside_a_far_larger_sample_takes_finite_time)
{
    scene *shared = *state;
    const float crest[] = {-9e5F,  0.001F, 0.0012F,    0.002F,  0.002F,
                           0.002F, 0.002F, 0.0019999F, 0.0012F, -9e5F};
    memset(shared->audio, 0, LENGTH * sizeof(float));
    memcpy(shared->audio + 100, crest, sizeof crest);
    memcpy(shared->audio + SECOND, crest + 3, sizeof crest - 3 * sizeof(float));
    shared->audio[SECOND - 1] = -9e5F;
    assert_true(play(shared).lower == 0);
}

TEST(any_mix_of_sounds_and_bit_patterns_gives_sound_boxes)
{
    scene *shared = *state;
    uint32_t seed = 1;
    for (int round = 0; round < 8; round++) {
        for (size_t start = 0; start < LENGTH; start += SECOND / 20) {
            const float gain = powf(10, 3 * random_sample(&seed) - 1);
            const float level = powf(10, random_sample(&seed) - 1);
            const float wildness = 0.03F * random_sample(&seed) - 1;
            for (size_t i = start; i < start + SECOND / 20; i++) {
                shared->audio[i] = gain * fmaxf(fminf(shared->clean[i], level), -level);
                if (random_sample(&seed) < wildness) {
                    random_sample(&seed);
                    memcpy(&shared->audio[i], &seed, sizeof seed);
                }
            }
        }
        const unclip_detection found = play(shared);
        assert_true(isfinite(found.upper + found.lower + found.blur));
        for (size_t i = 0; i < LENGTH; i++) {
            assert_true(isfinite(shared->played.lo[i] + shared->played.hi[i]));
        }
    }
}

TEST(a_reset_detector_is_like_a_new_one)
{
    scene *shared = *state;
    add_noise(shared->audio, 0.003F);
    play(shared);
    float *first = memcpy(new_samples(LENGTH), shared->played.lo, LENGTH * sizeof(float));
    unclip_detector_reset(shared->played.detector);
    assert_int_equal(unclip_detector_state(shared->played.detector).kind, UNCLIP_KIND_NONE);
    play(shared);
    assert_memory_equal(first, shared->played.lo, LENGTH * sizeof(float));
    free(first);
}

TEST(kinds_have_their_documented_names)
{
    const char *const names[] = {"none", "flat", "blurred", "tilted", "soft", "filtered", "overload"};
    for (size_t kind = 0; kind < COUNT(names); kind++) {
        assert_string_equal(unclip_kind_name((unclip_kind)kind), names[kind]);
    }
}

#define SCENE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENE(flat_plateaus_open_the_clipped_samples_and_no_others),
        SCENE(each_sign_has_its_own_level),
        SCENE(a_sign_that_does_not_clip_is_left_alone),
        SCENE(blur_is_measured_and_bounds_stop_at_the_ceiling),
        SCENE(blur_that_was_cut_off_at_the_ceiling_is_still_blur),
        SCENE(plateaus_that_ac_coupling_has_sloped_are_followed),
        SCENE(soft_saturation_is_inverted),
        SCENE(the_steep_end_of_a_soft_curve_has_only_a_lower_bound),
        SCENE(eight_bit_clipping_is_found),
        SCENE(a_steady_clipped_tone_is_found),
        SCENE(wild_samples_give_finite_boxes_and_detection_goes_on),
        SCENE(a_plateau_beside_a_far_larger_sample_takes_finite_time),
        SCENE(any_mix_of_sounds_and_bit_patterns_gives_sound_boxes),
        SCENE(a_reset_detector_is_like_a_new_one),
        cmocka_unit_test(clipping_is_found_at_every_rate_hop_and_depth),
        cmocka_unit_test(kinds_have_their_documented_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* What `unclip learn` shares between threads: the draw of frames, and the learning. */
#include "dictionary/dictionary.h"
#include "learn/examples.h"
#include "signals.h"
#include "support/parallel.h"
#include "testing.h"

#include <stdlib.h>

enum {
    FRAME = 24,
    FILES = 10,
    FILE_FRAMES = 500,
    DRAWN = 400
};

/* Each frame's samples hold its number among all, from 1. */
static void offer_file(void *job, size_t file)
{
    for (size_t number = 0; number < FILE_FRAMES; number++) {
        float samples[FRAME];
        for (size_t n = 0; n < FRAME; n++) {
            samples[n] = (float)(1 + file * FILE_FRAMES + number);
        }
        examples_offer(job, (frame_place){file, number}, &(unclip_boxes){samples, samples, samples, 0}, 0);
    }
}

static void offer_from_the_last_file(void *job, size_t index)
{
    offer_file(job, FILES - 1 - index);
}

static float *new_draw(unclip_task offer, size_t jobs, uint32_t seed)
{
    examples *drawn = examples_new(FRAME, DRAWN, seed, UNCLIP_DAMAGE_NOISE);
    run_parallel(jobs, offer, drawn, FILES);
    assert_int_equal(examples_count(drawn), DRAWN);
    unclip_measurement *measurement = NULL;
    double energy = 0;
    assert_int_equal(examples_measure(drawn, &measurement, &energy), UNCLIP_OK);
    float *frames = new_samples((size_t)DRAWN * FRAME);
    unclip_measurement_project(measurement, frames, frames);
    unclip_measurement_free(measurement);
    examples_free(drawn);
    return frames;
}

TEST(the_draw_follows_the_seed_and_not_the_order_of_offers)
{
    float *draws[] = {new_draw(offer_file, 1, 7), new_draw(offer_from_the_last_file, 4, 7),
                      new_draw(offer_file, 1, 8)};
    assert_memory_equal(draws[0], draws[1], sizeof(float) * DRAWN * FRAME);
    assert_memory_not_equal(draws[0], draws[2], sizeof(float) * DRAWN * FRAME);
    for (size_t n = 0; n < COUNT(draws); n++) {
        free(draws[n]);
    }
}

TEST(a_draw_with_equal_weights_is_even_and_takes_no_frame_twice)
{
    float *frames = new_draw(offer_file, 2, 0);
    size_t by_file[FILES] = {0};
    size_t by_tenth[FILES] = {0};
    bool taken[FILES * FILE_FRAMES] = {false};
    for (size_t n = 0; n < DRAWN; n++) {
        const size_t number = (size_t)frames[n * FRAME] - 1;
        assert_false(taken[number]);
        taken[number] = true;
        by_file[number / FILE_FRAMES]++;
        by_tenth[number % FILE_FRAMES * FILES / FILE_FRAMES]++;
    }
    for (size_t n = 0; n < FILES; n++) {
        assert_in_range(by_file[n], DRAWN / FILES / 2, DRAWN / FILES * 3 / 2);
        assert_in_range(by_tenth[n], DRAWN / FILES / 2, DRAWN / FILES * 3 / 2);
    }
    free(frames);
}

TEST(loud_frames_are_drawn_more_often_and_each_level_keeps_its_share_of_the_energy)
{
    /* One frame in ten has nine times the energy, and is marked by its sign. */
    examples *drawn = examples_new(1, DRAWN, 0, UNCLIP_DAMAGE_CLIP);
    for (size_t number = 0; number < 20000; number++) {
        const float sample = number % 10 ? 0.1F : -0.3F;
        examples_offer(drawn, (frame_place){0, number}, &(unclip_boxes){&sample, &sample, &sample, 0}, 0);
    }
    unclip_measurement *measurement = NULL;
    double energy = 0;
    assert_int_equal(examples_measure(drawn, &measurement, &energy), UNCLIP_OK);
    float samples[DRAWN] = {0};
    unclip_measurement_project(measurement, samples, samples);
    size_t loud = 0;
    double loud_energy = 0;
    for (size_t n = 0; n < DRAWN; n++) {
        loud += samples[n] < 0;
        loud_energy += samples[n] < 0 ? samples[n] * samples[n] : 0;
    }
    assert_in_range(100 * loud / DRAWN, 42, 58);
    assert_in_range((size_t)(100 * loud_energy / energy), 42, 58);
    unclip_measurement_free(measurement);
    examples_free(drawn);
}

static void spread(void *context, unclip_task task, void *job, size_t count)
{
    run_parallel(*(size_t *)context, task, job, count);
}

TEST(any_number_of_threads_learns_the_same_bytes)
{
    float *music = new_music((size_t)DRAWN * FRAME, 16000, 1);
    unclip_measurement *measurement = NULL;
    unclip_dictionary *start = NULL;
    assert_int_equal(unclip_measurement_clipped(&measurement, music, DRAWN, FRAME, -0.3F, 0.4F), UNCLIP_OK);
    assert_int_equal(unclip_dictionary_dct(&start, FRAME, 2 * FRAME, 4), UNCLIP_OK);
    const unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 5);
    unclip_learning learning = UNCLIP_LEARNING(2);
    unclip_dictionary *alone = NULL;
    assert_int_equal(unclip_learn(&alone, start, measurement, &coding, &learning, NULL, NULL), UNCLIP_OK);
    learning.spread = spread;
    for (size_t jobs = 1; jobs < 8; jobs += 2) {
        learning.context = &jobs;
        unclip_dictionary *shared = NULL;
        assert_int_equal(unclip_learn(&shared, start, measurement, &coding, &learning, NULL, NULL),
                         UNCLIP_OK);
        assert_memory_equal(shared, alone, unclip_dictionary_size(alone));
        unclip_dictionary_free(shared);
    }
    unclip_dictionary_free(alone);
    unclip_dictionary_free(start);
    unclip_measurement_free(measurement);
    free(music);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_draw_follows_the_seed_and_not_the_order_of_offers),
        cmocka_unit_test(a_draw_with_equal_weights_is_even_and_takes_no_frame_twice),
        cmocka_unit_test(loud_frames_are_drawn_more_often_and_each_level_keeps_its_share_of_the_energy),
        cmocka_unit_test(any_number_of_threads_learns_the_same_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

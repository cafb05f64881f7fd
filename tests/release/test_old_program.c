/* A program that was written against the first release, linked with today's shared library. */
#include "0.1.0/unclip.h"

#include "near.h"
#include "signals.h"

#include <stdlib.h>
#include <string.h>

enum {
    RATE = 48000,
    FRAMES = RATE / 2,
    FRAME = 64,
    COUNT_OF_FRAMES = 32
};
#define LEVEL 0.25F

static unclip *new_stream(const char *preset, uint32_t rate_hz)
{
    /* Whatever follows the old structure in memory must not be read as a newer field. */
    struct {
        unclip_config config;
        unsigned char beyond[64];
    } padded = {UNCLIP_CONFIG(rate_hz, 1), {0}};
    memset(padded.beyond, 0xFF, sizeof padded.beyond);
    padded.config.dictionary = unclip_dictionary_preset(preset);
    assert_non_null(padded.config.dictionary);
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &padded.config), UNCLIP_OK);
    return stream;
}

TEST(delays_stay)
{
    static const uint32_t rates[] = {8000, 16000, 44100, 48000, 96000, 192000};
    static const struct {
        const char *preset;
        uint32_t frames[COUNT(rates)];
    } delays[] = {
        {"live", {62, 124, 476, 480, 960, 1920}},
        {"broadcast", {140, 280, 1100, 1104, 2208, 4416}},
        {"studio", {542, 1084, 4316, 4320, 8640, 17280}},
        {"archive", {9736, 19472, 77868, 77872, 155744, 311488}},
        {"dct", {712, 720, 748, 752, 800, 896}},

    };
    for (size_t n = 0; n < COUNT(delays) * COUNT(rates); n++) {
        unclip *stream = new_stream(delays[n / COUNT(rates)].preset, rates[n % COUNT(rates)]);
        assert_int_equal(unclip_latency(stream), delays[n / COUNT(rates)].frames[n % COUNT(rates)]);
        unclip_destroy(stream);
    }
}

TEST(parameters_keep_their_numbers_defaults_and_ranges)
{
    static const struct {
        unclip_param param;
        double initial, least, most;
    } rows[] = {
        {UNCLIP_THRESHOLD, 0, -96, 24},
        {UNCLIP_THRESHOLD_OFFSET, 0, -12, 12},
        {UNCLIP_THRESHOLD_NEGATIVE, 0, -96, 24},
        {UNCLIP_AUTO, 1, 0, 1},
        {UNCLIP_LAMBDA, 1e-3, 1e-6, 1},
        {UNCLIP_LAMBDA_DB, -60, -120, 0},
        {UNCLIP_ITERATIONS, 48, 1, 192},
        {UNCLIP_BYPASS, 0, 0, 1},
        {UNCLIP_GAIN, 0, -60, 24},
        {UNCLIP_MAX_LIFT, 30, 0, 60},
        {UNCLIP_LIMIT, 1, 0, 1},
        {UNCLIP_CEILING, 0, -40, 0},
        {UNCLIP_HEADROOM, 9, 0, 40},
        {UNCLIP_LINK, 1, 0, 1},
    };
    for (size_t n = 0; n < COUNT(rows); n++) {
        unclip *stream = new_stream("broadcast", RATE);
        assert_near(unclip_get(stream, rows[n].param), rows[n].initial, 1e-5);
        assert_int_equal(unclip_set(stream, rows[n].param, rows[n].least), UNCLIP_OK);
        assert_int_equal(unclip_set(stream, rows[n].param, rows[n].most), UNCLIP_OK);
        assert_near(unclip_get(stream, rows[n].param), rows[n].most, 1e-5);
        assert_int_equal(unclip_set(stream, rows[n].param, NAN), UNCLIP_ERR_RANGE);
        unclip_destroy(stream);
    }
}

TEST(a_stream_repairs_and_its_meters_keep_their_numbers)
{
    float *clean = new_music(FRAMES, RATE, 1);
    float *in = new_clipped(clean, FRAMES, LEVEL);
    float *out = new_samples(FRAMES);
    unclip *stream = new_stream("broadcast", RATE);
    unclip_process(stream, (const float *const[]){in}, &out, FRAMES);
    const size_t kept = FRAMES - unclip_latency(stream);
    assert_true(sdr_db(clean, out + unclip_latency(stream), kept) > sdr_db(clean, in, kept) + 6);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_KIND, 0), UNCLIP_KIND_FLAT, 0);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_LEVEL, 0), LEVEL, 1e-4);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_LEVEL_NEGATIVE, 0), LEVEL, 1e-4);
    const double clipped = unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, 0);
    assert_in_range(clipped, FRAMES / 4, FRAMES);
    assert_near(unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0), clipped, 0);
    unclip_destroy(stream);
    free(out);
    free(in);
    free(clean);
}

static int keep_cost(void *context, const unclip_learning_report *report)
{
    ((double *)context)[report->round - 1] = report->cost;
    return 0;
}

TEST(coding_and_learning_take_their_old_structures)
{
    const size_t count = (size_t)FRAME * COUNT_OF_FRAMES;
    float *clean = new_music(count, 8000, 1);
    float *clipped = new_clipped(clean, count, LEVEL);
    float *signals = new_samples(count);
    unclip_dictionary *dct = NULL;
    unclip_dictionary *learned = NULL;
    unclip_measurement *measurement = NULL;
    assert_int_equal(unclip_dictionary_dct(&dct, FRAME, 2 * FRAME, 12), UNCLIP_OK);
    assert_near(unclip_dictionary_fact(dct, UNCLIP_DENSE_ATOMS), 2 * FRAME, 0);
    assert_int_equal(unclip_measurement_clipped(&measurement, clipped, COUNT_OF_FRAMES, FRAME, -LEVEL, LEVEL),
                     UNCLIP_OK);
    const unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 100);
    assert_int_equal(unclip_code(dct, measurement, &coding, NULL, signals), UNCLIP_OK);
    assert_true(sdr_db(clean, signals, count) > sdr_db(clean, clipped, count));
    double costs[3] = {0};
    unclip_learning learning = UNCLIP_LEARNING(3);
    learning.observe = keep_cost;
    learning.context = costs;
    assert_int_equal(unclip_learn(&learned, dct, measurement, &coding, &learning, NULL, NULL), UNCLIP_OK);
    assert_true(costs[2] > 0 && costs[2] < costs[0]);
    unclip_dictionary_free(learned);
    unclip_dictionary_free(dct);
    unclip_measurement_free(measurement);
    free(signals);
    free(clipped);
    free(clean);
}

TEST(errors_keep_their_numbers)
{
    assert_non_null(strstr(unclip_strerror(UNCLIP_ERR_RATE), "sample rate"));
    assert_non_null(strstr(unclip_strerror(UNCLIP_ERR_SINGULAR), "independent"));
    unclip_dictionary *none = NULL;
    assert_int_equal(unclip_dictionary_load(&none, "/dev/null"), UNCLIP_ERR_NOT_DICTIONARY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(delays_stay),
        cmocka_unit_test(parameters_keep_their_numbers_defaults_and_ranges),
        cmocka_unit_test(a_stream_repairs_and_its_meters_keep_their_numbers),
        cmocka_unit_test(coding_and_learning_take_their_old_structures),
        cmocka_unit_test(errors_keep_their_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

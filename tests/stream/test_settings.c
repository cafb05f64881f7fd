#include "params/settings_text.h"

#include "near.h"
#include "signals.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    TRAINED = 24
};

static unclip_settings defaults(void)
{
    unclip_settings settings;
    unclip_settings_init(&settings, TRAINED);
    return settings;
}

static void assert_same_settings(const unclip_settings *a, const unclip_settings *b)
{
    assert_memory_equal(a->value, b->value, sizeof(a->value));
    assert_int_equal(a->negative_is_set, b->negative_is_set);
}

static float parsed(unclip_param param, const char *text)
{
    unclip_settings settings = defaults();
    char reason[200] = "";
    if (!unclip_settings_parse(&settings, param, text, reason, sizeof(reason))) {
        fail_msg("%s", reason);
    }
    return settings.value[param];
}

TEST(names_keep_their_numbers)
{
    static const char *const names[] = {"threshold",
                                        "threshold-offset",
                                        "threshold-negative",
                                        "auto",
                                        "lambda",
                                        "lambda-db",
                                        "iterations",
                                        "bypass",
                                        "gain",
                                        "max-lift",
                                        "limit",
                                        "ceiling",
                                        "headroom",
                                        "link",
                                        "fit",
                                        "true-peak",
                                        "unfilter",
                                        "amount"};
    unclip_param found = 0;
    for (size_t i = 0; i < COUNT(names); i++) {
        assert_true(unclip_param_find(names[i], &found));
        assert_int_equal(found, i);
    }
    assert_true(unclip_param_find("Max_LIFT", &found));
    assert_int_equal(found, UNCLIP_MAX_LIFT);
    assert_false(unclip_param_find("thresh", &found));
    assert_false(unclip_param_find("gains", &found));
    assert_false(unclip_param_find("", &found));
}

TEST(values_outside_the_range_change_nothing)
{
    const unclip_settings untouched = defaults();
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        unclip_settings settings = defaults();
        const unclip_param_info info = unclip_settings_info(&settings, param);
        const double wrong[] = {NAN, INFINITY, -INFINITY, 1e300, info.minimum - 1e-3, info.maximum + 1e-3};
        for (size_t i = 0; i < COUNT(wrong); i++) {
            assert_int_equal(unclip_settings_set(&settings, param, wrong[i]), UNCLIP_ERR_RANGE);
            assert_same_settings(&settings, &untouched);
        }
        const float right[] = {info.minimum, info.maximum, info.initial};
        for (size_t i = 0; i < COUNT(right); i++) {
            assert_int_equal(unclip_settings_set(&settings, param, right[i]), UNCLIP_OK);
            assert_true(settings.value[param] == right[i]);
        }
    }
    unclip_settings settings = defaults();
    assert_int_equal(unclip_settings_set(&settings, UNCLIP_PARAM_COUNT, 0), UNCLIP_ERR_ARGUMENT);
    assert_int_equal(unclip_settings_set(&settings, (unclip_param)-1, 0), UNCLIP_ERR_ARGUMENT);
}

TEST(iterations_reach_four_times_the_trained_count)
{
    unclip_settings settings = defaults();
    assert_true(settings.value[UNCLIP_ITERATIONS] == TRAINED);
    assert_int_equal(unclip_settings_set(&settings, UNCLIP_ITERATIONS, 4 * TRAINED), UNCLIP_OK);
    assert_int_equal(unclip_settings_set(&settings, UNCLIP_ITERATIONS, 4 * TRAINED + 1), UNCLIP_ERR_RANGE);
    assert_int_equal(unclip_settings_set(&settings, UNCLIP_ITERATIONS, 7.6), UNCLIP_OK);
    assert_true(settings.value[UNCLIP_ITERATIONS] == 8);
}

TEST(a_threshold_turns_auto_off_even_at_its_default)
{
    const unclip_param thresholds[] = {UNCLIP_THRESHOLD, UNCLIP_THRESHOLD_NEGATIVE};
    for (size_t i = 0; i < COUNT(thresholds); i++) {
        unclip_settings settings = defaults();
        unclip_settings_set(&settings, UNCLIP_THRESHOLD_OFFSET, -1);
        assert_true(settings.value[UNCLIP_AUTO] == 1);
        unclip_settings_set(&settings, thresholds[i], settings.value[thresholds[i]]);
        assert_true(settings.value[UNCLIP_AUTO] == 0);
    }
}

TEST(the_negative_threshold_follows_until_it_is_set)
{
    unclip_settings settings = defaults();
    unclip_settings_set(&settings, UNCLIP_THRESHOLD, -6);
    assert_true(settings.value[UNCLIP_THRESHOLD_NEGATIVE] == -6);
    unclip_settings_set(&settings, UNCLIP_THRESHOLD_NEGATIVE, -9);
    unclip_settings_set(&settings, UNCLIP_THRESHOLD, -3);
    assert_true(settings.value[UNCLIP_THRESHOLD_NEGATIVE] == -9);
    assert_true(unclip_settings_parse(&settings, UNCLIP_THRESHOLD_NEGATIVE, "same", NULL, 0));
    assert_true(settings.value[UNCLIP_THRESHOLD_NEGATIVE] == -3);
}

TEST(lambda_and_its_decibels_are_one_value)
{
    unclip_settings settings = defaults();
    assert_near(settings.value[UNCLIP_LAMBDA_DB], 20 * log10f(UNCLIP_DEFAULT_LAMBDA), 1e-4);
    unclip_settings_set(&settings, UNCLIP_LAMBDA, 0.1);
    assert_near(settings.value[UNCLIP_LAMBDA_DB], -20, 1e-4);
    unclip_settings_set(&settings, UNCLIP_LAMBDA_DB, -120);
    assert_true(settings.value[UNCLIP_LAMBDA] == 1e-6F);
}

TEST(faders_rise_steadily_over_the_whole_range_and_map_back)
{
    unclip_settings settings = defaults();
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        const unclip_param_info info = unclip_settings_info(&settings, param);
        assert_true((float)unclip_settings_from_norm(&settings, param, 0) == info.minimum);
        assert_true((float)unclip_settings_from_norm(&settings, param, 1) == info.maximum);
        double before = info.minimum;
        for (int step = 0; step <= 200; step++) {
            const double value = unclip_settings_from_norm(&settings, param, step / 200.0);
            const double position = unclip_settings_to_norm(&settings, param, value);
            assert_true(value >= before);
            assert_int_equal(unclip_settings_set(&settings, param, value), UNCLIP_OK);
            assert_near(unclip_settings_from_norm(&settings, param, position), value, 1e-5);
            before = value;
        }
    }
    assert_near(unclip_settings_from_norm(&settings, UNCLIP_LAMBDA, 0.5), 1e-3, 1e-8);
    assert_near(unclip_settings_from_norm(&settings, UNCLIP_THRESHOLD, 0.5), -15, 1e-6);
    assert_true(isnan(unclip_settings_from_norm(&settings, UNCLIP_GAIN, NAN)));
}

TEST(values_are_read_as_people_type_them)
{
    const char *const minus_six[] = {"-6", " -6.0 dB\r\n", "-6db", "-6 dBFS", "\u22126 dB", "-0.6e1"};
    for (size_t i = 0; i < COUNT(minus_six); i++) {
        assert_true(parsed(UNCLIP_THRESHOLD, minus_six[i]) == -6);
    }
    assert_true(parsed(UNCLIP_GAIN, "+3") == 3);
    assert_true(parsed(UNCLIP_BYPASS, "ON") == 1);
    assert_true(parsed(UNCLIP_BYPASS, "yes") == 1);
    assert_true(parsed(UNCLIP_LIMIT, "False") == 0);
    assert_true(parsed(UNCLIP_LIMIT, "0") == 0);
}

TEST(a_refusal_names_the_parameter_the_range_and_the_text)
{
    static const struct {
        unclip_param param;
        const char *text, *reason;
    } cases[] = {
        {UNCLIP_GAIN, "99", "gain takes -60 to 24 dB, not '99'"},
        {UNCLIP_GAIN, "", "gain takes -60 to 24 dB, not ''"},
        {UNCLIP_GAIN, "1,5", "gain takes -60 to 24 dB, not '1,5'"},
        {UNCLIP_GAIN, "auto", "gain takes -60 to 24 dB, not 'auto'"},
        {UNCLIP_GAIN, "1\n\033[2J", "gain takes -60 to 24 dB, not '1??[2J'"},
        {UNCLIP_THRESHOLD, "nan", "threshold takes -96 to 24 dBFS or auto, not 'nan'"},
        {UNCLIP_LAMBDA, "0.1 dB", "lambda takes 1e-06 to 1, not '0.1 dB'"},
        {UNCLIP_ITERATIONS, "2.5", "iterations takes a whole number from 1 to 96, not '2.5'"},
        {UNCLIP_LINK, "2", "link takes on or off, not '2'"},
    };
    const unclip_settings untouched = defaults();
    unclip_settings settings = defaults();
    char reason[200];
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_false(unclip_settings_parse(&settings, cases[i].param, cases[i].text, reason, sizeof(reason)));
        assert_string_equal(reason, cases[i].reason);
    }
    char long_text[1000] = "";
    memset(long_text, '0', sizeof(long_text) - 1);
    assert_false(unclip_settings_parse(&settings, UNCLIP_GAIN, long_text, reason, sizeof(reason)));
    assert_same_settings(&settings, &untouched);
}

TEST(formatted_settings_read_back_exactly)
{
    uint32_t seed = 1;
    for (int round = 0; round < 200; round++) {
        unclip_settings settings = defaults();
        for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
            const double position = random_sample(&seed);
            if (position > 0) {
                unclip_settings_set(&settings, param, unclip_settings_from_norm(&settings, param, position));
            }
        }
        if (settings.value[UNCLIP_AUTO] != 0) {
            unclip_settings_set(&settings, UNCLIP_THRESHOLD, 0); /* "auto" stands in its place */
            unclip_settings_set(&settings, UNCLIP_AUTO, 1);
        }
        unclip_settings copy = defaults();
        for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
            char text[32];
            unclip_settings_format(&settings, param, text, sizeof(text));
            assert_true(unclip_settings_parse(&copy, param, text, NULL, 0));
        }
        assert_same_settings(&copy, &settings);
    }
}

TEST(numbers_use_a_point_where_the_locale_has_a_comma)
{
    if (!setlocale(LC_ALL, "de_DE")) {
        skip();
    }
    char text[32];
    unclip_settings settings = defaults();
    assert_true(unclip_settings_parse(&settings, UNCLIP_GAIN, "-1.5", NULL, 0));
    unclip_settings_format(&settings, UNCLIP_GAIN, text, sizeof(text));
    assert_string_equal(text, "-1.5");
    snprintf(text, sizeof(text), "%g", 0.5);
    assert_string_equal(text, "0,5");
    setlocale(LC_ALL, "C");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_keep_their_numbers),
        cmocka_unit_test(values_outside_the_range_change_nothing),
        cmocka_unit_test(iterations_reach_four_times_the_trained_count),
        cmocka_unit_test(a_threshold_turns_auto_off_even_at_its_default),
        cmocka_unit_test(the_negative_threshold_follows_until_it_is_set),
        cmocka_unit_test(lambda_and_its_decibels_are_one_value),
        cmocka_unit_test(faders_rise_steadily_over_the_whole_range_and_map_back),
        cmocka_unit_test(values_are_read_as_people_type_them),
        cmocka_unit_test(a_refusal_names_the_parameter_the_range_and_the_text),
        cmocka_unit_test(formatted_settings_read_back_exactly),
        cmocka_unit_test(numbers_use_a_point_where_the_locale_has_a_comma),
    };
    return cmocka_run_group_tests_name("settings", tests, NULL, NULL);
}

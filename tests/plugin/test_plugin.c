#include "host.h"
#include "near.h"
#include "signals.h"
#include "unclip.h"

#include <stdlib.h>
#include <string.h>

enum {
    RATE = 16000,
    FRAMES = 8500,
    FEW_ITERATIONS = 3 /* where the quality of the repair does not matter */
};
#define LEVEL 0.25F
#define STEREO "urn:unclip:stereo"

static const struct {
    const char *uri, *preset;
    uint32_t channels;
} plugins[] = {
    {"urn:unclip:mono", "broadcast", 1},     {STEREO, "broadcast", 2},
    {"urn:unclip:mono-live", "live", 1},     {"urn:unclip:stereo-live", "live", 2},
    {"urn:unclip:mono-studio", "studio", 1}, {"urn:unclip:stereo-studio", "studio", 2},
};

/* Of the stereo plugins. */
enum {
    FIRST_METER = 4,
    FIRST_CONTROL = 8,
    PORTS = 28 /* up to the last control */
};

typedef struct {
    float *clipped[2], *out[2], *expected[2];
} audio;

static int set_up(void **state)
{
    static audio a;
    for (uint32_t c = 0; c < 2; c++) {
        a.out[c] = new_music(FRAMES, RATE, c + 1);
        a.clipped[c] = new_clipped(a.out[c], FRAMES, LEVEL);
        a.expected[c] = new_samples(FRAMES);
    }
    *state = &a;
    return 0;
}

static int tear_down(void **state)
{
    audio *a = *state;
    for (uint32_t c = 0; c < 2; c++) {
        free(a->clipped[c]);
        free(a->out[c]);
        free(a->expected[c]);
    }
    return 0;
}

static unclip *new_reference(size_t plugin, uint32_t rate_hz)
{
    unclip_config config = UNCLIP_CONFIG(rate_hz, plugins[plugin].channels);
    config.dictionary = unclip_dictionary_preset(plugins[plugin].preset);
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
    return stream;
}

static void expect_from(unclip *reference, audio *a)
{
    unclip_process(reference, (const float *const *)a->clipped, a->expected, FRAMES);
    unclip_destroy(reference);
}

static void assert_as_expected(const audio *a, uint32_t channels)
{
    for (uint32_t c = 0; c < channels; c++) {
        assert_memory_equal(a->out[c], a->expected[c], FRAMES * sizeof(float));
    }
}

/* Also fills `expected` with what it should give. */
static host *open_quick_stereo(audio *a)
{
    unclip *reference = new_reference(1, RATE);
    unclip_set(reference, UNCLIP_ITERATIONS, FEW_ITERATIONS);
    expect_from(reference, a);
    host *plugin = host_open(STEREO, RATE);
    *host_port(plugin, "iterations") = FEW_ITERATIONS;
    return plugin;
}

static void reactivate(host *plugin)
{
    lilv_instance_deactivate(plugin->instance);
    lilv_instance_activate(plugin->instance);
}

TEST(each_plugin_at_its_defaults_equals_the_library)
{
    audio *a = *state;
    for (size_t i = 0; i < COUNT(plugins); i++) {
        unclip *reference = new_reference(i, RATE);
        const uint32_t latency = unclip_latency(reference);
        const uint32_t heard = 500;
        unclip_process(reference, (const float *const *)a->clipped, a->expected, latency + heard);
        unclip_destroy(reference);
        host *plugin = host_open(plugins[i].uri, RATE);
        assert_int_equal(plugin->channels, plugins[i].channels);
        host_run(plugin, a->clipped, a->out, 0, latency + heard);
        for (uint32_t c = 0; c < plugin->channels; c++) {
            assert_memory_equal(a->out[c], a->expected[c], (latency + heard) * sizeof(float));
            assert_memory_not_equal(a->out[c] + latency, a->clipped[c], heard * sizeof(float));
        }
        host_close(plugin);
    }
}

TEST(each_control_sets_its_parameter)
{
    static const struct {
        const char *symbol;
        unclip_param param;
        float value;
    } controls[] = {
        {"threshold", UNCLIP_THRESHOLD, -13},
        {"threshold_negative", UNCLIP_THRESHOLD_NEGATIVE, -14},
        {"lambda", UNCLIP_LAMBDA, 0.01F},
        {"link", UNCLIP_LINK, 0},
        {"max_lift", UNCLIP_MAX_LIFT, 2},
        {"gain", UNCLIP_GAIN, 3},
        {"ceiling", UNCLIP_CEILING, -12},
        {"headroom", UNCLIP_HEADROOM, 0.25F},
        {"true_peak", UNCLIP_TRUE_PEAK, 1},
        {"fit", UNCLIP_FIT, 0},
        {"limit", UNCLIP_LIMIT, 0},
        {"amount", UNCLIP_AMOUNT, 40},
        {"auto", UNCLIP_AUTO, 1},
        {"threshold_offset", UNCLIP_THRESHOLD_OFFSET, -1},
    };
    audio *a = *state;
    host *plugin = host_open(STEREO, RATE);
    *host_port(plugin, "auto") = 0;
    *host_port(plugin, "iterations") = FEW_ITERATIONS;
    for (size_t last = 0; last < COUNT(controls); last++) {
        unclip *reference = new_reference(1, RATE);
        unclip_set(reference, UNCLIP_ITERATIONS, FEW_ITERATIONS);
        for (size_t i = 0; i <= last; i++) {
            unclip_set(reference, controls[i].param, controls[i].value);
        }
        expect_from(reference, a);
        assert_memory_not_equal(a->out[0], a->expected[0], FRAMES * sizeof(float));
        reactivate(plugin);
        *host_port(plugin, controls[last].symbol) = controls[last].value;
        host_run(plugin, a->clipped, a->out, 0, FRAMES);
        assert_as_expected(a, 2);
    }
    host_close(plugin);
}

TEST(output_is_the_same_for_any_blocks_in_place_or_not)
{
    audio *a = *state;
    host *plugin = open_quick_stereo(a);
    const uint32_t sizes[][3] = {{1, 1, 1}, {480, 480, 480}, {8192, 8192, 8192}, {0, 1031, 13}};
    for (size_t round = 0; round < 3 * COUNT(sizes); round++) {
        /* Apart; in place; and with each output on the other channel's input. */
        float *const inputs[][2] = {
            {a->clipped[0], a->clipped[1]}, {a->out[0], a->out[1]}, {a->out[1], a->out[0]}};
        float *const *in = inputs[round % 3];
        for (uint32_t c = 0; c < 2; c++) {
            memmove(in[c], a->clipped[c], FRAMES * sizeof(float));
        }
        reactivate(plugin);
        for (uint32_t at = 0, block = 0; at < FRAMES; block++) {
            const uint32_t wanted = sizes[round / 3][block % 3];
            const uint32_t frames = wanted < FRAMES - at ? wanted : FRAMES - at;
            host_run(plugin, in, a->out, at, frames);
            at += frames;
        }
        assert_as_expected(a, 2);
    }
    host_close(plugin);
}

TEST(latency_is_right_from_a_run_of_no_frames)
{
    const uint32_t rates[] = {8000, 44100, 48000, 192000};
    for (size_t i = 0; i < COUNT(plugins) * COUNT(rates); i++) {
        const uint32_t rate_hz = rates[i % COUNT(rates)];
        unclip *reference = new_reference(i / COUNT(rates), rate_hz);
        host *plugin = host_open(plugins[i / COUNT(rates)].uri, rate_hz);
        lilv_instance_run(plugin->instance, 0);
        assert_true(lilv_plugin_has_latency(plugin->plugin));
        assert_near(plugin->values[lilv_plugin_get_latency_port_index(plugin->plugin)],
                    unclip_latency(reference), 0);
        host_close(plugin);
        unclip_destroy(reference);
    }
}

TEST(wild_controls_are_safe_and_change_no_latency)
{
    audio *a = *state;
    const float wild[] = {NAN, INFINITY, -INFINITY, 1e30F, -1e30F, 1e-42F};
    host *plugin = host_open(STEREO, RATE);
    lilv_instance_run(plugin->instance, 0);
    const float latency = *host_port(plugin, "latency");
    uint32_t seed = 1;
    for (size_t at = 0; at < FRAMES; at += 50) {
        for (size_t i = FIRST_CONTROL; i < PORTS; i++) {
            plugin->values[i] = wild[(size_t)(fabsf(random_sample(&seed)) * 1000) % COUNT(wild)];
        }
        host_run(plugin, a->clipped, a->out, at, 50);
        assert_near(*host_port(plugin, "latency"), latency, 0);
        for (size_t i = FIRST_METER; i < FIRST_CONTROL; i++) {
            assert_true(isfinite(plugin->values[i]));
        }
    }
    for (size_t i = 0; i < FRAMES; i++) {
        assert_true(isfinite(a->out[0][i]) && isfinite(a->out[1][i]));
    }

    /* NaN stands for the default, and a value out of range for the nearest one. */
    for (size_t i = FIRST_CONTROL; i < PORTS; i++) {
        plugin->values[i] = NAN;
    }
    *host_port(plugin, "gain") = -1000;
    reactivate(plugin);
    host_run(plugin, a->clipped, a->out, 0, FRAMES);
    unclip *reference = new_reference(1, RATE);
    unclip_set(reference, UNCLIP_GAIN, -60);
    expect_from(reference, a);
    assert_as_expected(a, 2);
    host_close(plugin);
}

TEST(disabling_fades_to_the_delayed_input)
{
    audio *a = *state;
    unclip *reference = new_reference(0, RATE);
    unclip_set(reference, UNCLIP_LIMIT, 0);
    expect_from(reference, a);
    host *plugin = host_open("urn:unclip:mono", RATE);
    *host_port(plugin, "limit") = 0;
    host_run(plugin, a->clipped, a->out, 0, 1);
    const size_t latency = (size_t)*host_port(plugin, "latency");
    size_t peak = FRAMES / 2;
    for (size_t i = peak; i < FRAMES * 3 / 4; i++) {
        peak = a->expected[0][i] > a->expected[0][peak] ? i : peak;
    }
    assert_true(a->expected[0][peak] > 1.2 * LEVEL);

    host_run(plugin, a->clipped, a->out, 1, (uint32_t)peak - 1);
    *host_port(plugin, "enabled") = 0;
    host_run(plugin, a->clipped, a->out, peak, (uint32_t)(FRAMES - peak));
    assert_near(a->out[0][peak], a->expected[0][peak], 0.02 * a->expected[0][peak]);
    const size_t faded = peak + RATE / 100;
    assert_memory_equal(a->out[0] + faded, a->clipped[0] + faded - latency, (FRAMES - faded) * sizeof(float));
    host_close(plugin);
}

TEST(disabled_it_is_the_input_whatever_else_is_set)
{
    audio *a = *state;
    host *plugin = host_open(STEREO, RATE);
    const char *const zeroed[] = {"auto", "link", "fit", "unfilter"};
    for (size_t i = 0; i < COUNT(zeroed); i++) {
        *host_port(plugin, zeroed[i]) = 0;
    }
    *host_port(plugin, "threshold") = -13;
    *host_port(plugin, "ceiling") = -15;
    *host_port(plugin, "gain") = 5;
    *host_port(plugin, "listen") = 1;
    host_run(plugin, a->clipped, a->out, 0, FRAMES / 2);
    assert_true(*host_port(plugin, "reduction") > 1);
    *host_port(plugin, "enabled") = 0;
    host_run(plugin, a->clipped, a->out, FRAMES / 2, FRAMES / 2);
    const size_t latency = (size_t)*host_port(plugin, "latency");
    const size_t faded = FRAMES / 2 + RATE / 100;
    assert_memory_equal(a->out[1] + faded, a->clipped[1] + faded - latency, (FRAMES - faded) * sizeof(float));

    *host_port(plugin, "limit") = 0;
    reactivate(plugin);
    host_run(plugin, a->clipped, a->out, 0, FRAMES);
    assert_memory_equal(a->out[0] + latency, a->clipped[0], (FRAMES - latency) * sizeof(float));
    host_close(plugin);
}

TEST(compare_and_listen_add_up_to_the_output)
{
    audio *a = *state;
    host *plugin = host_open(STEREO, RATE);
    *host_port(plugin, "iterations") = FEW_ITERATIONS;
    *host_port(plugin, "gain") = -6;
    host_run(plugin, a->clipped, a->expected, 0, FRAMES);
    const char *const parts[] = {"compare", "listen"};
    for (size_t part = 0; part < COUNT(parts); part++) {
        reactivate(plugin);
        *host_port(plugin, parts[part]) = 1;
        host_run(plugin, a->clipped, a->out, 0, FRAMES);
        *host_port(plugin, parts[part]) = 0;
        float peak = 0;
        for (size_t i = 0; i < FRAMES; i++) {
            a->expected[1][i] -= a->out[1][i];
            peak = fmaxf(peak, fabsf(a->out[1][i]));
        }
        assert_true(peak > 0.01);
    }
    for (size_t i = 0; i < FRAMES; i++) {
        assert_near(a->expected[1][i], 0, 1e-6);
    }
    host_close(plugin);
}

TEST(a_host_that_leaves_controls_at_zero_gets_the_defaults)
{
    audio *a = *state;
    host *plugin = host_open(STEREO, RATE);
    memset(plugin->values, 0, sizeof(plugin->values));
    host_run(plugin, a->clipped, a->out, 0, FRAMES);
    expect_from(new_reference(1, RATE), a);
    assert_as_expected(a, 2);

    /* A zero counts once the control has been something else. */
    *host_port(plugin, "max_lift") = 50;
    lilv_instance_run(plugin->instance, 0);
    *host_port(plugin, "max_lift") = 0;
    reactivate(plugin);
    host_run(plugin, a->clipped, a->out, 0, FRAMES);
    const size_t latency = (size_t)*host_port(plugin, "latency");
    assert_memory_equal(a->out[0] + latency, a->clipped[0], (FRAMES - latency) * sizeof(float));
    host_close(plugin);
}

TEST(meters_show_the_share_clipped_the_level_and_the_cut)
{
    audio *a = *state;
    host *plugin = host_open(STEREO, RATE);
    lilv_instance_run(plugin->instance, 0);
    assert_true(*host_port(plugin, "clipped") == 0 && *host_port(plugin, "reduction") == 0);
    assert_true(*host_port(plugin, "detected_level") == -96);

    *host_port(plugin, "ceiling") = -15;
    *host_port(plugin, "compare") = 1;
    host_run(plugin, a->clipped, a->out, 0, FRAMES);
    double percent = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        percent += 50.0 / FRAMES * ((fabsf(a->clipped[0][i]) == LEVEL) + (fabsf(a->clipped[1][i]) == LEVEL));
    }
    assert_near(*host_port(plugin, "clipped"), percent, 0.15 * percent);
    assert_near(*host_port(plugin, "detected_level"), 20 * log10f(LEVEL), 0.01);
    assert_near(*host_port(plugin, "kind"), UNCLIP_KIND_FLAT, 0);

    unclip *reference = new_reference(1, RATE);
    unclip_set(reference, UNCLIP_CEILING, -15);
    unclip_set(reference, UNCLIP_BYPASS, 1);
    unclip_process(reference, (const float *const *)a->clipped, a->expected, FRAMES);
    const double cut_db = unclip_read_meter(reference, UNCLIP_METER_REDUCTION, 0);
    assert_true(cut_db > 1);
    assert_near(*host_port(plugin, "reduction"), cut_db, 1e-5);
    unclip_destroy(reference);
    host_close(plugin);
}

TEST(instances_do_not_affect_each_other)
{
    audio *a = *state;
    host *plugin = open_quick_stereo(a);
    host *other = host_open(STEREO, 3 * RATE);
    *host_port(other, "lambda") = 0.1F;
    float *const swapped[] = {a->clipped[1], a->clipped[0]};
    for (size_t at = 0; at < FRAMES; at += 20) {
        host_run(other, swapped, a->out, at, 20);
        host_run(plugin, a->clipped, a->out, at, 20);
    }
    assert_as_expected(a, 2);
    host_close(other);
    host_close(plugin);
}

TEST(a_rate_outside_the_limits_is_refused)
{
    const double rates[] = {0, 7999, 384000, -48000, 1e300, NAN};
    for (size_t i = 0; i < COUNT(rates); i++) {
        assert_null(host_open(STEREO, rates[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(each_plugin_at_its_defaults_equals_the_library, set_up, tear_down),
        cmocka_unit_test_setup_teardown(each_control_sets_its_parameter, set_up, tear_down),
        cmocka_unit_test_setup_teardown(output_is_the_same_for_any_blocks_in_place_or_not, set_up, tear_down),
        cmocka_unit_test_setup_teardown(latency_is_right_from_a_run_of_no_frames, set_up, tear_down),
        cmocka_unit_test_setup_teardown(wild_controls_are_safe_and_change_no_latency, set_up, tear_down),
        cmocka_unit_test_setup_teardown(disabling_fades_to_the_delayed_input, set_up, tear_down),
        cmocka_unit_test_setup_teardown(meters_show_the_share_clipped_the_level_and_the_cut, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(disabled_it_is_the_input_whatever_else_is_set, set_up, tear_down),
        cmocka_unit_test_setup_teardown(compare_and_listen_add_up_to_the_output, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_host_that_leaves_controls_at_zero_gets_the_defaults, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(instances_do_not_affect_each_other, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_rate_outside_the_limits_is_refused, set_up, tear_down),
    };
    return cmocka_run_group_tests_name("plugin", tests, NULL, NULL);
}

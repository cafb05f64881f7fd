#include "common/address.h"
#include "monitor/feed_monitor.h"

#include "testing.h"

#include <math.h>
#include <stdlib.h>

/* Feeds an alarm one symptom a second: '#' is present. Returns its state after each, in the same form. */
static const char *alarm_states(const char *symptoms, double raise_seconds, double clear_seconds)
{
    static char states[64];
    memset(states, 0, sizeof states);
    alarm_state alarm = {0};
    const alarm_rule rule = {true, 0, raise_seconds, clear_seconds};
    for (size_t i = 0; symptoms[i]; i++) {
        const bool before = alarm.raised;
        const symptom seen = {.present = symptoms[i] != '.'};
        const bool edge = alarm_update(&alarm, &rule, symptoms[i] != 'x', &seen, 100 + (double)i);
        assert_int_equal(edge, before != alarm.raised);
        states[i] = alarm.raised ? '#' : '.';
    }
    return states;
}

TEST(an_alarm_has_its_own_times_to_raise_and_to_clear)
{
    assert_string_equal(alarm_states("##.##.###...#.....", 2, 4), "........#########.");
    assert_string_equal(alarm_states(".#.#", 0, 0), ".#.#");
}

TEST(a_disarmed_alarm_clears_at_once_and_starts_its_time_anew)
{
    assert_string_equal(alarm_states("####xx###", 2, 60), "..##....#");
}

TEST(a_slow_reader_of_events_gets_the_newest_in_order)
{
    static alarm_events events;
    events.count = UINT32_MAX;
    uint64_t seen = 0;
    alarm_events_add(&events, "a", ALARM_SILENCE, &(alarm_state){.raised = true});
    alarm_events_add(&events, "b", ALARM_SILENCE, &(alarm_state){.raised = true});
    for (size_t i = 0; i < KEPT_EVENTS - 2; i++) {
        assert_non_null(alarm_events_next(&events, &seen));
    }
    assert_string_equal(alarm_events_next(&events, &seen)->feed, "a");
    assert_string_equal(alarm_events_next(&events, &seen)->feed, "b");
    assert_null(alarm_events_next(&events, &seen));
}

TEST(totals_pass_2_to_the_32_and_outlive_a_pipeline)
{
    meters *m = calloc(1, sizeof *m);
    static measurement fresh = {.rate_hz = 48000};
    for (uint64_t tick = 0; tick < 20; tick++) {
        const uint64_t start = UINT32_MAX - 7000;
        fresh.totals[0] = (channel_totals){.samples = start + 4800 * tick,
                                           .clipped_samples = start + 480 * tick,
                                           .hops = start,
                                           .late_hops = start};
        meters_update(m, 1, &fresh, 0);
    }
    assert_true(fabs(m->channels[0].value[METER_CLIPPED] - 10) < 1e-9);
    meters_restart(m);
    fresh.totals[0] =
        (channel_totals){.samples = 4800, .clipped_samples = 585, .hops = 8000, .late_hops = 7002};
    meters_update(m, 1, &fresh, 0);
    assert_int_equal(m->channels[0].totals.clipped_samples, 4294970000);
    assert_int_equal(m->channels[0].totals.late_hops, 4294967297);
    free(m);
}

TEST(the_history_keeps_an_hour_and_no_more)
{
    static meters m;
    static measurement fresh = {.rate_hz = 48000, .totals = {{.samples = 100, .clipped_samples = 7}}};
    meters_update(&m, 1, &fresh, 7200);
    meters_update(&m, 1, &fresh, 7200 + 3599);
    assert_int_equal(meters_history(&m, HISTORY_BUCKETS - 1).clipped_samples, 7);
    meters_update(&m, 1, NULL, 7200 + 3600);
    for (size_t age = 0; age < HISTORY_BUCKETS; age++) {
        assert_int_equal(meters_history(&m, age).samples, 0);
    }
}

TEST(a_network_holds_exactly_the_addresses_under_its_prefix)
{
    static const struct {
        const char *network, *address;
        bool inside;
    } cases[] = {{"192.0.2.128/25", "192.0.2.255:1", true},
                 {"192.0.2.128/25", "192.0.2.127:1", false},
                 {"192.0.2.7", "192.0.2.7:1", true},
                 {"192.0.2.7", "192.0.2.6:1", false},
                 {"192.0.2.0/24", "[::ffff:192.0.2.9]:1", true},
                 {"0.0.0.0/0", "[2001:db8::1]:1", false},
                 {"2001:db8::/33", "[2001:db8:7fff::]:1", true},
                 {"2001:db8::/33", "[2001:db8:8000::]:1", false}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        network net;
        net_address address;
        failure why;
        assert_true(network_parse(&net, cases[i].network, &why));
        assert_true(address_parse(&address, cases[i].address, false, &why));
        assert_int_equal(network_contains(&net, &address), cases[i].inside);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_alarm_has_its_own_times_to_raise_and_to_clear),
        cmocka_unit_test(a_disarmed_alarm_clears_at_once_and_starts_its_time_anew),
        cmocka_unit_test(a_slow_reader_of_events_gets_the_newest_in_order),
        cmocka_unit_test(totals_pass_2_to_the_32_and_outlive_a_pipeline),
        cmocka_unit_test(the_history_keeps_an_hour_and_no_more),
        cmocka_unit_test(a_network_holds_exactly_the_addresses_under_its_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "common/address.h"
#include "monitor/feed_monitor.h"

#include "testing.h"

#include <math.h>
#include <stdlib.h>

/* Feeds an alarm one symptom a second: '#' is present, '?' undecided and 'x' disarmed. Returns its state
 * after each, in the same form. */
static const char *alarm_states(const char *symptoms, double raise_seconds, double clear_seconds)
{
    static char states[64];
    memset(states, 0, sizeof states);
    alarm_state alarm = {0};
    const alarm_rule rule = {true, 0, raise_seconds, clear_seconds};
    for (size_t i = 0; symptoms[i]; i++) {
        const bool before = alarm.raised;
        const symptom seen = {.present = symptoms[i] != '.', .undecided = symptoms[i] == '?'};
        const bool edge =
            alarm_update(&alarm, ALARM_PHASE, &rule, symptoms[i] != 'x', &seen, 100 + (double)i);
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

TEST(an_alarm_s_time_stands_still_while_nothing_can_be_told)
{
    assert_string_equal(alarm_states("##???#???.?..", 2, 2), ".....#######.");
}

TEST(an_alarm_knows_its_true_onset_end_and_worst_value)
{
    static const double values[] = {1, 0, 17, 73, 20, 0, 17, 0, 0, 0};
    const alarm_rule rule = {true, 1, 2, 2};
    alarm_state alarm = {0};
    for (size_t i = 0; i < COUNT(values); i++) {
        const symptom seen = {.present = values[i] > 0, .value = values[i], .age = 0.25};
        alarm_update(&alarm, ALARM_OVERLOAD, &rule, true, &seen, (double)i);
    }
    assert_true(!alarm.raised && alarm.raises == 1 && alarm.worst == 73);
    assert_true(fabs(alarm.onset - unix_time_at(1.75)) < 0.2 && fabs(alarm.end - unix_time_at(6.75)) < 0.2);
}

typedef struct {
    double seconds, percent, severity;
} passage;

/* Lists the episodes as "onset-end worst% ending;", with "!" for an announcement. */
static const char *episodes_of(const passage *passages, bool alarmed)
{
    static char text[400];
    static meters m;
    static episodes e;
    m = (meters){0};
    e = (episodes){0};
    text[0] = 0;
    double now = 1000;
    for (const passage *p = passages; p->seconds > 0; p++) {
        for (int tick = 0; tick < p->seconds * TICKS_PER_SECOND; tick++) {
            now += 1.0 / TICKS_PER_SECOND;
            m.channels[0].value[METER_CLIPPED] = p->percent;
            m.channels[0].value[METER_SEVERITY] = p->severity;
            m.clipped_at = p->percent > 0 ? now : m.clipped_at;
            const episode_news news = episodes_update(&e, &m, 1, alarmed && now > 1002, now);
            if (news.ending) {
                text_append(text, sizeof text, "%.0f-%.0f %g%% %s;", news.ended.since - 999.9,
                            news.ended.until - 999.9, news.ended.worst.percent, news.ending);
            }
            text_append(text, sizeof text, "%s", news.is_worse ? "!" : "");
        }
    }
    return text;
}

#define EPISODES(alarmed, ...) episodes_of((const passage[]){__VA_ARGS__, {6, 0, 0}, {0, 0, 0}}, alarmed)

TEST(clipping_with_short_pauses_is_one_episode_with_its_true_worst)
{
    assert_string_equal(
        EPISODES(false, {3, 17, 3.5}, {3, 0, 0}, {1, 73, 3.9}, {2, 17, 3.5}, {9, 0, 0}, {1, 2, 1}),
        "0-9 73% cleared;18-19 2% cleared;");
}

TEST(a_clipped_remote_between_clipped_songs_is_its_own_episode_each_time)
{
    assert_string_equal(EPISODES(true, {30, 1, 0.8}, {10, 4, 3}, {0.3, 2, 1.9}, {29.7, 1, 0.8}, {10, 4, 3}),
                        "0-30 1% worse;!30-40 4% eased;40-70 1% worse;!70-80 4% cleared;");
}

TEST(the_milder_end_of_a_remote_is_not_laid_to_the_song_after_it)
{
    assert_string_equal(EPISODES(true, {9, 50, 3.5}, {3, 2, 2.7}, {30, 1, 0.5}),
                        "0-12 50% eased;12-42 1% cleared;");
    assert_string_equal(EPISODES(true, {9, 50, 3.5}, {8, 2, 2.7}, {30, 1, 0.5}),
                        "0-9 50% eased;9-17 2% eased;17-47 1% cleared;");
}

TEST(worse_is_judged_across_a_pause_only_while_the_alarm_is_up)
{
    assert_string_equal(EPISODES(true, {30, 1, 0.8}, {7, 0, 0}, {10, 4, 3}),
                        "0-30 1% cleared;!37-47 4% cleared;");
    assert_string_equal(EPISODES(false, {30, 1, 0.8}, {7, 0, 0}, {10, 4, 3}),
                        "0-30 1% cleared;37-47 4% cleared;");
}

TEST(a_louder_chorus_is_no_news_but_ten_times_the_share_is)
{
    assert_string_equal(EPISODES(true, {10, 0.2, 0.2}, {10, 3, 1.8}), "0-20 3% cleared;");
    assert_string_equal(EPISODES(true, {10, 3, 3.4}, {10, 30, 3.9}), "0-10 3% worse;!10-20 30% cleared;");
}

TEST(limiting_never_advises_a_gain_that_lowers_all_the_programme)
{
    static meters m;
    static feed_config c = {.channels = 1, .alarms[ALARM_LIMITING].level = 3};
    tuning live = {0};
    unclip_settings_init(&live.settings, 8);
    const feed_facts facts = {.config = &c, .live = &live};
    m.channels[0].value[METER_REDUCTION] = 9;
    assert_string_equal(symptom_of(ALARM_LIMITING, &m, &facts, true).message,
                        "the limiter cuts 9.0 dB; turn the loud source down where it enters the chain");
    live.settings.value[UNCLIP_GAIN] = 15;
    m.channels[0].value[METER_PEAK_IN] = -6.2;
    assert_string_equal(symptom_of(ALARM_LIMITING, &m, &facts, true).message,
                        "the limiter cuts 9.0 dB; set gain to 6.0 dB");
}

TEST(late_hops_are_overload)
{
    static meters m;
    static feed_config c = {.channels = 2, .alarms[ALARM_OVERLOAD].level = 5};
    static measurement fresh = {.rate_hz = 48000,
                                .totals[1] = {.samples = 4800, .hops = 100, .late_hops = 6}};
    meters_update(&m, 2, &fresh, 0);
    const symptom overload = symptom_of(ALARM_OVERLOAD, &m, &(feed_facts){.config = &c}, true);
    assert_true(overload.present && overload.channel == 2 && overload.value == 6);
}

TEST(filtered_clipping_names_its_corner_and_overload_says_that_it_stays)
{
    char message[ALARM_MESSAGE_SIZE];
    unclip_detection found = {.kind = UNCLIP_KIND_FILTERED, .upper = 0.5F, .corner_hz = 80};
    describe_clipping(message, 2, 1, &found);
    assert_string_equal(
        message,
        "2.00 % of channel 1's samples are clipped (filtered, at -6.0 dBFS, behind a low cut at 80 Hz)");
    describe_clipping(message, 2, 1, &(unclip_detection){.kind = UNCLIP_KIND_OVERLOAD});
    assert_string_equal(message,
                        "2.00 % of channel 1's samples are clipped; this overload cannot be repaired");
    describe_clipping(message, 100.0 / 48000, 2, NULL);
    assert_string_equal(message, "0.0021 % of channel 2's samples are clipped");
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
                                           .examined_samples = start + 4800 * tick,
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

static const double *after_ticks(meters *m, measurement *fresh, int ticks, uint64_t samples, uint64_t clipped)
{
    for (int tick = 0; tick < ticks; tick++) {
        fresh->totals[0].samples += samples;
        fresh->totals[0].examined_samples += samples;
        fresh->totals[0].clipped_samples += clipped;
        meters_update(m, 1, fresh, 0);
    }
    return m->channels[0].value;
}

TEST(readings_cover_a_second_of_audio_however_it_comes_and_end_with_it)
{
    static meters m;
    static measurement fresh = {.rate_hz = 48000, .levels.short_term_lufs = -23};
    assert_true(fabs(after_ticks(&m, &fresh, 1, 4800, 480)[METER_CLIPPED] - 1) < 0.1);
    after_ticks(&m, &fresh, 10, 4800, 0);
    after_ticks(&m, &fresh, 8, 0, 0);
    const double *value = after_ticks(&m, &fresh, 1, 4800, 480);
    assert_true(fabs(value[METER_CLIPPED] - 1) < 1e-9 && value[METER_LOUDNESS] == -23);
    value = after_ticks(&m, &fresh, 10, 0, 0);
    assert_true(value[METER_CLIPPED] == 0 && value[METER_LOUDNESS] < -100);
}

TEST(a_worker_that_falls_behind_and_catches_up_leaves_the_share_true)
{
    static meters m;
    static measurement fresh = {.rate_hz = 48000};
    after_ticks(&m, &fresh, 10, 4800, 1920);
    for (uint64_t tick = 0; tick < 30; tick++) {
        const uint64_t examined = tick < 20 ? 2400 : 9600;
        fresh.totals[0].samples += 4800 - examined;
        assert_true(fabs(after_ticks(&m, &fresh, 1, examined, examined * 2 / 5)[METER_CLIPPED] - 40) < 1e-9);
    }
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
        cmocka_unit_test(an_alarm_s_time_stands_still_while_nothing_can_be_told),
        cmocka_unit_test(an_alarm_knows_its_true_onset_end_and_worst_value),
        cmocka_unit_test(clipping_with_short_pauses_is_one_episode_with_its_true_worst),
        cmocka_unit_test(a_clipped_remote_between_clipped_songs_is_its_own_episode_each_time),
        cmocka_unit_test(the_milder_end_of_a_remote_is_not_laid_to_the_song_after_it),
        cmocka_unit_test(worse_is_judged_across_a_pause_only_while_the_alarm_is_up),
        cmocka_unit_test(a_louder_chorus_is_no_news_but_ten_times_the_share_is),
        cmocka_unit_test(limiting_never_advises_a_gain_that_lowers_all_the_programme),
        cmocka_unit_test(late_hops_are_overload),
        cmocka_unit_test(filtered_clipping_names_its_corner_and_overload_says_that_it_stays),
        cmocka_unit_test(a_slow_reader_of_events_gets_the_newest_in_order),
        cmocka_unit_test(totals_pass_2_to_the_32_and_outlive_a_pipeline),
        cmocka_unit_test(readings_cover_a_second_of_audio_however_it_comes_and_end_with_it),
        cmocka_unit_test(a_worker_that_falls_behind_and_catches_up_leaves_the_share_true),
        cmocka_unit_test(the_history_keeps_an_hour_and_no_more),
        cmocka_unit_test(a_network_holds_exactly_the_addresses_under_its_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

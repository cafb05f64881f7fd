#include "base/clock.h"
#include "remote/feed_summary.h"
#include "remote/http_server.h"

#include "station_text.h"
#include "testing.h"

static void assert_prints(void (*print)(FILE *, const station *), const station *s, const char *part)
{
    char *text = printed(print, s);
    if (!strstr(text, part)) {
        fail_msg("no %s in %s", part, text);
    }
    free(text);
}

TEST(counts_past_32_bits_come_out_whole)
{
    station *s = station_from("channels = 1");
    s->feeds[0]->monitor.meters.channels[0].totals.clipped_samples = 4294970001;
    assert_prints(print_metrics, s, "unclip_clipped_samples_total{feed=\"main\",channel=\"1\"} 4294970001\n");
    assert_prints(print_status_json, s, "\"clipped_samples\":4294970001,");
    station_free(s);
}

TEST(a_refusal_that_names_a_latin_1_file_leaves_the_status_valid)
{
    station *s = station_from("");
    s->reload_failed = true;
    strcpy(s->reload_error, "caf\xE9.ini");
    assert_prints(print_status_json, s, "\"message\":\"caf\xEF\xBF\xBD.ini\"");
    station_free(s);
}

static void assert_summary(const station *s, const char *condition, const char *urgency)
{
    const feed_summary summary = feed_summarise(s, s->feeds[0]);
    assert_string_equal(summary.condition, condition);
    assert_string_equal(summary.urgency, urgency);
}

TEST(the_condition_holds_through_pauses_and_follows_the_gravest_alarm)
{
    station *s = station_from("source = http://127.0.0.1:1/");
    feed_monitor *m = &s->feeds[0]->monitor;
    assert_summary(s, "no signal", "notice");
    m->meters.heard_at = unix_seconds() - 1;
    m->meters.damaged_at = unix_seconds() - 11;
    assert_summary(s, "clean", "ok");
    m->meters.damaged_at = unix_seconds() - 5;
    assert_summary(s, "damaged", "notice");
    m->alarms[ALARM_LIMITING].raised = true;
    assert_summary(s, "limiting", "warning");
    m->alarms[ALARM_CLIPPING].raised = m->alarms[ALARM_DEAD_CHANNEL].raised = true;
    assert_summary(s, "dead-channel", "warning");
    m->alarms[ALARM_SILENCE].raised = m->alarms[ALARM_SOURCE_LOST].raised = true;
    assert_summary(s, "source-lost", "critical");
    station_free(s);
}

TEST(a_backup_on_air_and_a_feed_out_of_the_chain_are_shown)
{
    station *s = station_from("backup = player:out_1, player:out_2");
    assert_prints(print_status_json, s, "\"backup\":\"standby\",\"in_chain\":true");
    s->feeds[0]->on_backup = s->feeds[0]->taken_out = true;
    assert_prints(print_status_json, s, "\"backup\":\"on air\",\"in_chain\":false");
    assert_prints(print_status_json, s, "\"notes\":\"out of the chain, backup on air\"");
    assert_prints(print_metrics, s, "unclip_backup_on_air{feed=\"main\"} 1\n");
    assert_prints(print_metrics, s, "unclip_taken_out{feed=\"main\"} 1\n");
    station_free(s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_past_32_bits_come_out_whole),
        cmocka_unit_test(a_refusal_that_names_a_latin_1_file_leaves_the_status_valid),
        cmocka_unit_test(the_condition_holds_through_pauses_and_follows_the_gravest_alarm),
        cmocka_unit_test(a_backup_on_air_and_a_feed_out_of_the_chain_are_shown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "station_text.h"
#include "testing.h"

#include <math.h>
#include <unistd.h>

static void assert_same_dump(station *a, station *b)
{
    char *first = printed(print_dump, a);
    char *second = printed(print_dump, b);
    assert_string_equal(first, second);
    free(first);
    free(second);
    station_free(a);
    station_free(b);
}

TEST(files_as_people_type_them_mean_the_same)
{
    static const char plain[] = "[feed News]\nthreshold=-6\nmax-lift=12\nin=a:1,a:2\nsilence-raise=120\n";
    static const char *const typed[] = {
        "\xEF\xBB\xBF[feed News]\r\nthreshold = -6 dB\r\nmax-lift = 12dB\r\nin = a:1, a:2\r\nsilence-raise = "
        "2 min",
        "  [ FEED  News ] ; top\r\tThreshold: -6.0 dBFS # hot\r    MAX_LIFT = +12\r  In = a:1\r  in = a:2,\r"
        "  Silence Raise = 120 s",
        "# feeds\n\n[feed \"News\"]\nthreshold\xC2\xA0= \xE2\x88\x92"
        "6\xC2\xA0"
        "dB\nmax-lift = '12'\nin = \"a:1, a:2\" ; both\nsilence-raise = 120000 ms\npreset = Broadcast\n",
        "threshold = -3\nin = b:1\n[feed:News]\nin = a:1, a:2\nthreshold = -6\n[Defaults]\nmax-lift = 12\n"
        "silence-raise = 120\n"};
    for (size_t i = 0; i < COUNT(typed); i++) {
        assert_same_dump(station_from(typed[i]), station_from(plain));
    }
    char utf16[2 * sizeof plain] = "\xFF\xFE";
    for (size_t i = 0; plain[i]; i++) {
        utf16[2 + 2 * i] = plain[i];
    }
    char big_endian[sizeof utf16];
    swab(utf16, big_endian, sizeof utf16);
    failure why;
    for (int big = 0; big < 2; big++) {
        config *c = config_from(big ? big_endian : utf16, sizeof utf16, &why);
        assert_non_null(c);
        assert_same_dump(station_new(c), station_from(plain));
    }
    assert_null(config_from(utf16, sizeof utf16 - 1, &why));
    assert_null(config_from(utf16 + 2, sizeof utf16 - 2, &why));
    assert_string_equal(why.text, TEXT_PATH ": this is not a text file in UTF-8 or UTF-16");
}

TEST(a_mistake_is_named_with_its_line_and_cause)
{
    static const char *const cases[][2] = {
        {"[feed a]\n\ntreshold = -6", ":3: unknown key \"treshold\"; did you mean \"threshold\"?"},
        {"[feed a]\r\ninput = a:1", ":2: unknown key \"input\"; did you mean \"in\"?"},
        {"[feed a]\nlamdba = 1", "did you mean \"lambda\"?"},
        {"[studio]\n", ":1: unknown section [studio]"},
        {"[feed a\n", ":1: a heading must end"},
        {"[feed a]\nthreshold -6\n", ":2: expected \"key = value\""},
        {"[feed a]\nthreshold = loud", ":2: threshold takes"},
        {"[feed a]\nthreshold = -6,5", ":2: threshold takes"},
        {"[feed a]\nsilence-raise = 2,5", "write decimals with a point"},
        {"[feed a]\nsilence-level = nan", ":2: silence-level takes -150 to 0 dBFS"},
        {"[feed a]\nsilence-raise = 5 dB", ":2: silence-raise takes"},
        {"[feed a]\nchannels = 65", ":2: channels takes a whole number from 1 to 64"},
        {"[feed a]\ngain = 1\ngain = 2", ":3: gain is already set on line 2"},
        {"[feed a]\n[feed b]\n[feed a]", ":3: there already is a feed \"a\""},
        {"[feed a]\nosc = 9000", ":2: osc belongs under [daemon]"},
        {"[daemon]\ngain = 1", ":2: gain belongs under [feed NAME]"},
        {"[feed a]\npreset = archive", ":2: archive is for files only"},
        {"[feed a]\npreset = loud", ":2: preset takes"},
        {"[feed a]\ndictionary = none.ucd", ":2: /etc/unclip/none.ucd: No such file"},
        {"[feed a]\nin = a:1, a:2, a:3", ":2: in names 3 ports for 2 channels"},
        {"[feed a]\nin = capture_1", ":2: capture_1 is not a JACK port"},
        {"[feed a]\nin = Desk, left:1", ":2: Desk is not a JACK port such as system:capture_1; jack_lsp "
                                        "lists them, and a name with a comma goes in quotes"},
        {"[feed a]\nin = \"a:1, a:2", ":2: in has a quote that does not end"},
        {"[feed a]\nin = \u201Ca:1\u201D", ":2: this value is in typographic quotes"},
        {"[feed a]\nin = http://me:secret@a/b",
         ":2: in takes JACK ports; to watch a stream, give its address as source"},
        {"[feed a]\nsource = a/secret", ":2: source takes an address that starts with"},
        {"[feed a]\nsource = file:///secret.wav", ":2: source takes an address that starts with"},
        {"[feed a]\nsource = http://me:secret/1@a/b", ":2: source's port is not a number"},
        {"[feed a]\nsource = http://me:secret 1@a/b", ":2: source has a space"},
        {"[feed a]\nsource = http:///secret", ":2: source has no host"},
        {"[feed a]\nsource = srt://a?passphrase=secret", ":2: source needs a port"},
        {"http://me:secret@a/b", ":1: \"//me:***@a/b\" is not [HOST:]PORT"},
        {"[feed a]\nhttp://me:secret@a/b", ":2: http belongs under [daemon]"},
        {"[feed a]\nsource = http://a\nin = a:1",
         ":3: in has no ports to connect, since the feed watches a source"},
        {"[feed a]\nmonitor-only = on\nbackup = a:1", ":3: backup has no ports to connect"},
        {"[feed a]\nclient = a:b", ":2: client must not have"},
        {"[feed a]\nsilence-level = off", ":2: silence-level takes"},
        {"state = a\nhistory = a", ":2: history must name a plain file of its own"},
        {"history = test.ini", ":1: history must name a plain file of its own"},
        {"[feed a]\nmonitor-only = yes\nout = a:1", ":3: out has no ports to connect"},
        {"[daemon]\nosc = 0.0.0.0:9733", ":2: to listen for OSC beyond loopback"},
        {"[daemon]\nosc-allow = 192.0.2.0/33", ":2: \"192.0.2.0/33\" is not a network"},
        {"[daemon]\nosc = 70000", ":2: \"70000\" is not [HOST:]PORT"},
        {"; caf\xE9\n[feed caf\xE9]", ":2: this line is not UTF-8"},
        {"[feed 0123456789012345678901234567890123456789012345678]",
         ":1: a feed's name may have at most 48"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        failure why;
        assert_null(config_from(cases[i][0], strlen(cases[i][0]), &why));
        if (!strstr(why.text, cases[i][1]) || strstr(why.text, TEXT_PATH ":") != why.text ||
            strstr(why.text, "secret")) {
            fail_msg("\"%s\" lacks \"%s\"", why.text, cases[i][1]);
        }
    }
}

TEST(one_feed_too_many_is_refused)
{
    char text[2048] = "";
    for (int i = 0; i <= MOST_FEEDS; i++) {
        text_format(text + strlen(text), 16, "[feed %d]\n", i);
    }
    failure why;
    assert_null(config_from(text, strlen(text), &why));
    assert_non_null(strstr(why.text, ":129: no room for this feed; one daemon runs at most 128"));
}

TEST(quotes_keep_a_commands_comment_signs_and_paths_start_at_the_file)
{
    station *s = station_from("on-alarm = logger \"a ; b # c\" x;y ; comment\nstate = live/state.ini");
    assert_string_equal(s->config->on_alarm, "logger \"a ; b # c\" x;y");
    assert_string_equal(s->config->state_path, "/etc/unclip/live/state.ini");
    station_free(s);
}

static void assert_value_reads_as(const char *line, const char *value)
{
    ini_file file = {0};
    failure why;
    assert_true(ini_file_parse(&file, TEXT_PATH, line, strlen(line), &why));
    assert_int_equal(file.count, 1);
    assert_string_equal(file.entries[0].value, value);
    ini_file_free(&file);
}

TEST(what_is_in_quotes_stays_as_typed)
{
    assert_value_reads_as("a = \" b\u00A0\u2212\t\u200B; c \" ; d", " b\u00A0\u2212\t\u200B; c ");
    assert_value_reads_as("a\u00A0= say\t'\u22121\u00A0dB' \u22122", "say '\u22121\u00A0dB' -2");
    assert_value_reads_as("a = 'it''s \"b\"'", "it's \"b\"");
    assert_value_reads_as("a = \"b\" \"c\"", "\"b\" \"c\"");
}

TEST(every_short_value_of_awkward_characters_reads_back)
{
    static const char *const pieces[] = {"", "a", " ", "\t", "\"", "'", ";", "#", "=", "]", "\u00A0"};
    const size_t count = COUNT(pieces);
    for (size_t n = 0; n < count * count * count * count * count; n++) {
        char value[16] = "";
        for (size_t digits = n; digits > 0; digits /= count) {
            text_append(value, sizeof value, "%s", pieces[digits % count]);
        }
        char line[64];
        FILE *to = fmemopen(line, sizeof line, "w");
        ini_print(to, "a", value);
        fclose(to);
        assert_value_reads_as(line, value);
    }
}

TEST(port_names_may_have_commas_and_quotes)
{
    static const char *const cases[][2] = {{"\"a:1\", 'b:2'", "<a:1><b:2>"},
                                           {"\"a:1, b:2\"", "<a:1><b:2>"},
                                           {"\"Desk, L:1\",\"Desk ; R:2\" ; both", "<Desk, L:1><Desk ; R:2>"},
                                           {"\"Desk:front, left\"", "<Desk:front, left>"},
                                           {"\"alsa_pcm:hw:0,0:out1\"", "<alsa_pcm:hw:0,0:out1>"},
                                           {"\"a:1,b:2\",", "<a:1,b:2>"},
                                           {"Jo's:1, 'Jo''s, \"B\":2'", "<Jo's:1><Jo's, \"B\":2>"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        char text[128];
        text_format(text, sizeof text, "in = %s", cases[i][0]);
        station *s = station_from(text);
        char found[128] = "";
        for (const char *list = s->config->feeds[0]->peers[PORT_IN];
             text_next_item(&list, text, sizeof text);) {
            text_append(found, sizeof found, "<%s>", text);
        }
        assert_string_equal(found, cases[i][1]);
        char *dump = printed(print_dump, s);
        assert_same_dump(station_from(dump), s);
        free(dump);
    }
}

TEST(a_source_has_no_ports_and_its_dump_no_password)
{
    station *s = station_from("source = http://me:secret@example.org/a\npeak-level = -1 dB");
    const feed_config *c = s->config->feeds[0];
    assert_true(c->monitor_only && feed_config_ports(c, PORT_IN) == 0);
    assert_true(c->alarms[ALARM_PEAK].level == -1 && isnan(c->alarms[ALARM_DISTORTION].level));
    char *dump = printed(print_dump, s);
    assert_non_null(strstr(dump, "\nsource = http://me:***@example.org/a\n"));
    assert_same_dump(station_from(dump), s);
    free(dump);
}

TEST(a_dump_reads_back_as_the_settings_in_force)
{
    station *s =
        station_from("on-alarm = 'a ; \"b\"'\n[feed <é> #1 \"x\"]\ncue = input\npreset = live\n[feed]\n");
    failure why;
    assert_true(tuning_set(&s->feeds[0]->live, UNCLIP_THRESHOLD_NEGATIVE, -3.3, &why));
    assert_true(tuning_set(&s->feeds[0]->live, UNCLIP_AUTO, 1, &why));
    assert_true(tuning_set(&s->feeds[0]->live, CONTROL_CUE, CUE_REPAIR, &why));
    assert_true(tuning_set(&s->feeds[1]->live, UNCLIP_THRESHOLD, 0, &why));
    assert_true(tuning_set(&s->feeds[1]->live, UNCLIP_LAMBDA, 0.0123, &why));
    char *dump = printed(print_dump, s);
    station *again = station_from(dump);
    free(dump);
    assert_true(tuning_equal(&again->feeds[0]->live, &s->feeds[0]->live));
    assert_true(tuning_equal(&again->feeds[1]->live, &s->feeds[1]->live));
    assert_same_dump(again, s);
}

static int reconfigure(station *s, const char *text)
{
    failure why;
    config *fresh = config_from(text, strlen(text), &why);
    assert_non_null(fresh);
    return station_reload(s, fresh);
}

TEST(a_reload_applies_what_changed_in_the_file_and_keeps_other_live_changes)
{
    station *s = station_from("[feed a]\ngain = -1\nceiling = -1\n[feed b]");
    feed *a = s->feeds[0];
    failure why;
    tuning_set(&a->live, UNCLIP_GAIN, -5, &why);
    tuning_set(&a->live, UNCLIP_CEILING, -5, &why);
    tuning_set(&a->live, UNCLIP_THRESHOLD, -7, &why);
    tuning_set(&a->live, CONTROL_ARMED, 0, &why);

    assert_int_equal(reconfigure(s, "[feed c]\n[feed a]\ngain = -1\nceiling = -2\nlambda-db = -20"), 1);
    assert_ptr_equal(s->feeds[1], a);
    const float *value = a->live.settings.value;
    assert_true(value[UNCLIP_GAIN] == -5 && value[UNCLIP_CEILING] == -2 && value[UNCLIP_LAMBDA_DB] == -20);
    assert_true(value[UNCLIP_THRESHOLD] == -7 && value[UNCLIP_AUTO] == 0 && !a->live.armed);

    tuning_set(&a->live, UNCLIP_AUTO, 1, &why);
    reconfigure(s, "[feed a]\nthreshold = -9");
    assert_true(value[UNCLIP_THRESHOLD] == -9 && value[UNCLIP_AUTO] == 0 && value[UNCLIP_GAIN] == 0);
    reconfigure(s, "[feed a]\nthreshold = auto");
    assert_true(value[UNCLIP_AUTO] == 1);
    station_free(s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_as_people_type_them_mean_the_same),
        cmocka_unit_test(a_mistake_is_named_with_its_line_and_cause),
        cmocka_unit_test(one_feed_too_many_is_refused),
        cmocka_unit_test(quotes_keep_a_commands_comment_signs_and_paths_start_at_the_file),
        cmocka_unit_test(what_is_in_quotes_stays_as_typed),
        cmocka_unit_test(every_short_value_of_awkward_characters_reads_back),
        cmocka_unit_test(port_names_may_have_commas_and_quotes),
        cmocka_unit_test(a_source_has_no_ports_and_its_dump_no_password),
        cmocka_unit_test(a_dump_reads_back_as_the_settings_in_force),
        cmocka_unit_test(a_reload_applies_what_changed_in_the_file_and_keeps_other_live_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

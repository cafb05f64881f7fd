#include "common/options.h"
#include "common/safe_file.h"
#include "common/text.h"
#include "common/url.h"
#include "common/values.h"
#include "testing.h"

#include <glib.h>
#include <string.h>
#include <unistd.h>

static bool refuse_other(option_use *use, void *context, failure *why)
{
    (void)context;
    return FAIL(why, "no --%s", use->name);
}

/* What was read, or why not. */
static void assert_line_reads_as(const char *typed, const char *expected)
{
    const char *name = "";
    bool quiet = false;
    command_line line = {.options = (option[]){{"feed-name", &name, NULL}, {"quiet", NULL, &quiet}, {0}},
                         .take_other = refuse_other};
    g_auto(GStrv) words = g_strsplit(typed, " ", 0);
    g_autofree char **argv = g_memdup2(words, g_strv_length(words) * sizeof *words);
    failure result;
    if (command_line_read(&line, (int)g_strv_length(words), argv, &result)) {
        failure_set(&result, "%s%s%s:", name, quiet ? " quiet" : "", line.wants_help ? " help" : "");
        for (size_t i = 0; i < line.operand_count; i++) {
            text_append(result.text, sizeof result.text, " %s", line.operands[i]);
        }
    }
    assert_string_equal(result.text, expected);
}

TEST(options_and_operands_come_in_any_order)
{
    assert_line_reads_as("x a --feed-name -6 - --quiet -6.5", "-6 quiet: a - -6.5");
    assert_line_reads_as("x --Feed_Name=--a=b -- --quiet", "--a=b: --quiet");
    assert_line_reads_as("x -h --wrong", " help:");
    assert_line_reads_as("x --feed-name --quiet", "--feed-name needs a value");
    assert_line_reads_as("x --quiet=no", "--quiet takes no value");
    assert_line_reads_as("x --feed a", "no --feed");
}

TEST(a_number_takes_only_the_units_that_convert_to_its_own)
{
    failure why;
    double value = 0;
    uint32_t count = 0;
    assert_true(parse_number("t", "2 min", "s", 0, 1000, &value, &why) && value == 120);
    assert_true(parse_number("t", "\u22126dB", "dBFS", -10, 0, &value, &why) && value == -6);
    assert_true(parse_number("t", "0.1", "dB", 0.1, 1, &value, &why) && value == 0.1);
    assert_true(parse_count("n", "3", 1, 3, &count, &why) && count == 3);
    static const char *const wrong[] = {"3 dB", "3 %", "nan", "inf", "", "3,0", "4"};
    for (size_t i = 0; i < COUNT(wrong); i++) {
        assert_false(parse_number("t", wrong[i], "s", 1, 3, &value, &why));
        assert_false(parse_count("n", wrong[i], 1, 3, &count, &why));
    }
    assert_false(parse_count("--jobs", "1.5", 1, 3, &count, &why));
    assert_string_equal(why.text, "--jobs takes a whole number from 1 to 3, not '1.5'");
    assert_ptr_equal(parse_preset("Live", &why), unclip_dictionary_preset("live"));
}

TEST(text_is_cut_between_characters_and_made_safe_for_a_terminal)
{
    char text[32];
    text_format(text, 5, "a\u00E9\u20AC");
    assert_string_equal(text, "a\u00E9");
    text_format(text, sizeof text, "\u00E9\x1B[2J\xC2\x9B\xE9\xED\xA0\x80.");
    text_make_printable(text);
    assert_string_equal(text, "\u00E9?[2J??????.");
}

TEST(an_address_is_shown_without_its_secrets)
{
    static const char *const cases[][2] = {
        {"http://example.org:8000/live.mp3", "http://example.org:8000/live.mp3"},
        {"http://example.org/a_1@77/x.m3u8", "http://example.org/a_1@77/x.m3u8"},
        {"https://me:p@ss:w@[::1]:80/a", "https://me:***@[::1]:80/a"},
        {"http://me:12/x@example.org/a", "http://me:***@example.org/a"},
        {"http://token@example.org:80/a", "http://***@example.org:80/a"},
        {"http://example.org/a?key&b=c//d&e=", "http://example.org/a?***&b=***&e="},
        {"srt://a:9?mode=caller&passphrase=x@y&streamid=#!::u=me",
         "srt://a:9?mode=caller&passphrase=***&streamid=***"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        char shown[URL_SIZE];
        url_mask(cases[i][0], shown, sizeof shown);
        assert_string_equal(shown, cases[i][1]);
        url_mask(cases[i][1], shown, sizeof shown);
        assert_string_equal(shown, cases[i][1]);
    }
}

static void print_text(FILE *to, const void *text)
{
    fputs(text, to);
}

TEST(a_printed_file_replaces_the_last_and_leaves_nothing_beside_it)
{
    g_autofree char *folder = g_dir_make_tmp(NULL, NULL);
    g_autofree char *path = g_build_filename(folder, "state", NULL);
    failure why;
    assert_true(safe_file_print(path, print_text, "the first", &why));
    assert_true(safe_file_print(path, print_text, "next", &why));
    g_autofree char *text = NULL;
    assert_true(g_file_get_contents(path, &text, NULL, NULL));
    assert_string_equal(text, "next");
    assert_true(unlink(path) == 0 && rmdir(folder) == 0);
    assert_false(safe_file_print(path, print_text, "lost", &why));
    assert_string_equal(why.text, "cannot create: No such file or directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_and_operands_come_in_any_order),
        cmocka_unit_test(a_number_takes_only_the_units_that_convert_to_its_own),
        cmocka_unit_test(text_is_cut_between_characters_and_made_safe_for_a_terminal),
        cmocka_unit_test(an_address_is_shown_without_its_secrets),
        cmocka_unit_test(a_printed_file_replaces_the_last_and_leaves_nothing_beside_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

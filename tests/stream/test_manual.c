/* docs/parameters.md against the parameter table and the presets. */
#include "dictionary/dictionary.h"
#include "params/settings_text.h"

#include "testing.h"

#include <string.h>

static char page[1 << 15];

static int read_page(void **state)
{
    (void)state;
    FILE *file = fopen(PAGE_PATH, "r");
    if (!file) {
        return -1;
    }
    const size_t size = fread(page, 1, sizeof(page) - 1, file);
    return fclose(file) == 0 && size > 0 ? 0 : -1;
}

TEST(the_manual_has_the_parameter_table)
{
    enum {
        TRAINED = 10
    };
    unclip_settings settings;
    unclip_settings_init(&settings, TRAINED);
    char table[4096] = "--- |\n";
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        const unclip_param_info info = unclip_settings_info(&settings, param);
        char range[64];
        char initial[32] = "the dictionary's";
        if (param == UNCLIP_ITERATIONS) {
            snprintf(range, sizeof(range), "%g to %g times the default", info.minimum,
                     info.maximum / TRAINED);
        } else {
            unclip_settings_format_range(&settings, param, range, sizeof(range));
            unclip_settings_format(&settings, param, initial, sizeof(initial));
        }
        const size_t used = strlen(table);
        snprintf(table + used, sizeof(table) - used, "| `%s` | %s | %s | %s |\n%s", info.name, range, initial,
                 info.help, param + 1 == UNCLIP_PARAM_COUNT ? "\n" : "");
    }
    if (!strstr(page, table)) {
        fputs(table, stderr);
        fail_msg("docs/parameters.md should have the rows above");
    }
}

TEST(the_manual_has_the_delay_of_each_live_preset)
{
    for (size_t i = 0; unclip_preset_name(i); i++) {
        unclip_config config = UNCLIP_CONFIG(48000, 1);
        config.dictionary = unclip_dictionary_preset(unclip_preset_name(i));
        if (!unclip_dictionary_is_live(config.dictionary)) {
            continue;
        }
        unclip *stream = NULL;
        assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
        char start[64];
        char end[64];
        snprintf(start, sizeof(start), "\n| `%s` |", unclip_preset_name(i));
        snprintf(end, sizeof(end), "| %u | %.1f |\n", unclip_latency(stream), unclip_latency(stream) / 48.0);
        unclip_destroy(stream);
        const char *row = strstr(page, start);
        const char *row_end = row ? strchr(row + 1, '\n') : NULL;
        if (!row_end || strncmp(row_end + 1 - strlen(end), end, strlen(end)) != 0) {
            fail_msg("in docs/parameters.md, the row of %s should end in %s", unclip_preset_name(i), end);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manual_has_the_parameter_table),
        cmocka_unit_test(the_manual_has_the_delay_of_each_live_preset),
    };
    return cmocka_run_group_tests_name("manual", tests, read_page, NULL);
}

#include "config/options.h"

#include "common/options.h"
#include "config/keys.h"
#include "config/tuning_text.h"
#include "params/settings_text.h"
#include "stream/repair.h"

#include <string.h>

static const char introduction[] =
    "Usage: unclipd [OPTION]...\n"
    "Repairs clipped audio in a JACK graph as it plays, and watches its feeds.\n"
    "\n"
    "Examples:\n"
    "  unclipd --in system:capture_1,system:capture_2 --out system:playback_1,system:playback_2\n"
    "  unclipd --channels 1 --preset live --threshold -6 --in system:capture_1 --out mixer:in_1\n"
    "  unclipd --insert --in player:out_0,player:out_1 --out encoder:in_0,encoder:in_1\n"
    "  unclipd --monitor-only --in system:capture_1,system:capture_2 --http 9734\n"
    "  unclipd --config station.ini --wait\n"
    "Change a running daemon with `unclip ctl set lambda 0.01`, and watch it with `unclip ctl watch`.\n"
    "\n"
    "  --config FILE            Read feeds from an INI file, whose keys are the options below; options\n"
    "                           override it, in every feed. SIGHUP reads it again\n"
    "  --check-config [FILE]    Check the configuration, and exit\n"
    "  --wire-through           Connect each feed's sources straight to its destinations, and exit\n"
    "  --help, --version\n";

static bool is_switch(const char *name)
{
    const config_key *key = key_find(name);
    control which = 0;
    return key ? key->type == KEY_SWITCH : control_find(name, &which) && control_is_switch(which);
}

/* Every option that is no action is a key of the configuration, which checks its name and value. */
static bool take_key(option_use *use, void *context, failure *why)
{
    options *o = context;
    if (strcmp(use->name, "check-config") == 0) {
        o->action = ACTION_CHECK_CONFIG;
        o->config_path = option_take(use, o->config_path);
        return true;
    }
    unclip_param param;
    const bool needs_value =
        (key_find(use->name) || unclip_param_find(use->name, &param)) && !is_switch(use->name);
    const char *value = option_take(use, needs_value ? NULL : "on");
    if (!value) {
        return FAIL(why, "--%s needs a value", use->name);
    }
    return ini_file_add(&o->flags, use->name, value, 0, why);
}

bool options_parse(options *o, int argc, char **argv, failure *why)
{
    *o = (options){.action = ACTION_RUN};
    bool version = false;
    bool wire_through = false;
    const option actions[] = {{"config", &o->config_path, NULL},
                              {"version", NULL, &version},
                              {"wire-through", NULL, &wire_through},
                              {0}};
    command_line line = {.options = actions, .take_other = take_key, .context = o};
    if (!command_line_read(&line, argc, argv, why)) {
        return false;
    }
    if (line.wants_help || version) {
        o->action = line.wants_help ? ACTION_HELP : ACTION_VERSION;
    } else if (wire_through && o->action == ACTION_RUN) {
        o->action = ACTION_WIRE_THROUGH;
    }
    return line.operand_count == 0 ||
           FAIL(why, "unexpected \"%s\"; options start with --, and a file goes after --config",
                line.operands[0]);
}

static void print_key(FILE *to, const config_key *key)
{
    const bool numeric = key->type == KEY_NUMBER || key->type == KEY_COUNT;
    const char *operand = numeric ? "N" : key->operand;
    char flag[NAME_SIZE];
    text_format(flag, sizeof flag, "--%s %s", key->name,
                key->type == KEY_SWITCH && strcmp(key->initial, "on") == 0 ? "on|off" : operand);
    fprintf(to, "  %-24s %s", flag, key->help);
    if (*key->initial) {
        const char *unit = numeric && strcmp(key->initial, "off") != 0 ? key->operand : "";
        fprintf(to, " (default %s%s%s)", key->initial, *unit ? " " : "", unit);
    }
    fputc('\n', to);
}

void options_print_help(FILE *to)
{
    fputs(introduction, to);
    for (size_t i = 0; i < config_key_count; i++) {
        if (i == 0 || config_keys[i].of_feed != config_keys[i - 1].of_feed) {
            fputs(config_keys[i].of_feed ? "\nEach feed:\n" : "\nThe daemon:\n", to);
        }
        print_key(to, &config_keys[i]);
    }
    fputs("\nThe repair; these can change while it runs:\n", to);
    unclip_settings defaults;
    unclip_settings_init(&defaults,
                         unclip_repair_iterations(unclip_dictionary_preset("broadcast"), UNCLIP_DAMAGE_CLIP));
    unclip_settings_print_help(&defaults, to);
}

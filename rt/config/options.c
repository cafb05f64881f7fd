#include "config/options.h"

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

/* Takes the actions' flags out. `*used` says whether the value was the flag's own. */
static bool take_action(options *o, const char *name, const char *value, bool *used)
{
    static const char *const names[] = {[ACTION_RUN] = "config",
                                        [ACTION_HELP] = "help",
                                        [ACTION_VERSION] = "version",
                                        [ACTION_CHECK_CONFIG] = "check-config",
                                        [ACTION_WIRE_THROUGH] = "wire-through"};
    for (unsigned action = 0; action < LENGTH(names); action++) {
        if (strcmp(name, names[action]) == 0 && (value || action != ACTION_RUN)) {
            o->action = action == ACTION_RUN ? o->action : action;
            *used = value && (action == ACTION_RUN || action == ACTION_CHECK_CONFIG);
            o->config_path = *used ? value : o->config_path;
            return true;
        }
    }
    return false;
}

bool options_parse(options *o, int argc, char **argv, failure *why)
{
    *o = (options){.action = ACTION_RUN};
    for (int i = 1; i < argc && argv[i]; i++) {
        const char *flag = argv[i];
        if (strcmp(flag, "-h") == 0) {
            o->action = ACTION_HELP;
            continue;
        }
        if (strncmp(flag, "--", 2) != 0) {
            return FAIL(why, "unexpected \"%s\"; options start with --, and a file goes after --config",
                        flag);
        }
        char name[NAME_SIZE];
        text_format(name, sizeof name, "%.*s", (int)strcspn(flag + 2, "="), flag + 2);
        const char *attached = strchr(flag, '=');
        const char *next = i + 1 < argc && strncmp(argv[i + 1], "--", 2) != 0 ? argv[i + 1] : NULL;
        const char *value = attached ? attached + 1 : next;
        bool used = value;
        if (!take_action(o, name, value, &used)) {
            unclip_param param;
            const bool known =
                key_find(name) || unclip_param_find(name, &param) || strcmp(name, "config") == 0;
            if (known && !value && !is_switch(name)) {
                return FAIL(why, "--%s needs a value", name);
            }
            if (!ini_file_add(&o->flags, name, value ? value : "on", 0)) {
                return FAIL(why, "too many options");
            }
        }
        i += used && !attached;
    }
    return true;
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
        const char *unit = numeric ? key->operand : "";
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

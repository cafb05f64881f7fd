#include "tuning.h"

#include "params/settings_text.h"
#include "stream/repair.h"

#define FILE_PRESET "studio"

static void set_file_defaults(unclip_settings *settings, const unclip_dictionary *dictionary,
                              unclip_damage damage)
{
    unclip_settings_init(settings, unclip_repair_iterations(dictionary, damage));
    unclip_settings_set(settings, UNCLIP_LIMIT, 0);
}

static bool load_dictionary(tuning *tune, failure *why)
{
    if (unclip_same_word(tune->dictionary_path, UNCLIP_DCT_NAME)) {
        tune->dictionary = unclip_dictionary_preset(UNCLIP_DCT_NAME);
        return true;
    }
    const unclip_status status = unclip_dictionary_load(&tune->loaded, tune->dictionary_path);
    tune->dictionary = tune->loaded;
    if (status == UNCLIP_ERR_IO) {
        return FAIL_ERRNO(why, tune->dictionary_path, "read the dictionary");
    }
    return status == UNCLIP_OK || FAIL_ABOUT(why, tune->dictionary_path, "%s", unclip_strerror(status));
}

int tuning_resolve(tuning *tune, const arguments *given)
{
    failure why = {0};
    tune->dictionary = parse_preset(tune->preset ? tune->preset : FILE_PRESET, &why);
    if (!tune->dictionary) {
        return refuse_call(given, &why);
    }
    if (tune->preset && tune->dictionary_path) {
        failure_set(&why, "a dictionary takes the place of a preset, so give one or the other");
        return refuse_call(given, &why);
    }
    if (!parse_damage(&tune->damage_texts, &tune->damage, &why)) {
        return refuse_call(given, &why);
    }
    if (tune->dictionary_path && !load_dictionary(tune, &why)) {
        say_problem(&why);
        return EXIT_FAILED;
    }
    set_file_defaults(&tune->settings, tune->dictionary, tune->damage.kind);
    for (size_t i = 0; i < given->parameter_count; i++) {
        if (!unclip_settings_parse(&tune->settings, given->parameters[i].param, given->parameters[i].text,
                                   why.text, sizeof why.text)) {
            return refuse_call(given, &why);
        }
    }
    return EXIT_DONE;
}

void tuning_free(tuning *tune)
{
    unclip_dictionary_free(tune->loaded);
    tune->loaded = NULL;
}

uint32_t tuning_hop(const tuning *tune, uint32_t rate_hz)
{
    return unclip_dictionary_geometry(tune->dictionary, rate_hz).hop;
}

void warn_of_other_rate(const tuning *tune, const char *name, uint32_t rate_hz)
{
    const uint32_t other_rate = unclip_repair_other_rate(tune->dictionary, rate_hz);
    if (other_rate) {
        say_warning(name,
                    "the dictionary was made for %u Hz and this audio has %u Hz, so it will repair less",
                    other_rate, rate_hz);
    }
}

void tuning_print_help(FILE *to)
{
    unclip_settings defaults;
    set_file_defaults(&defaults, unclip_dictionary_preset(FILE_PRESET), UNCLIP_DAMAGE_CLIP);
    char names[PRESET_NAMES_SIZE];
    fprintf(to,
            "  --preset NAME            One of %s (default " FILE_PRESET ")\n"
            "  --dictionary FILE        A .ucd dictionary, or dct, in place of a preset\n",
            preset_names(names));
    unclip_settings_print_help(&defaults, to);
}

#include "arguments.h"

#include "params/settings_text.h"
#include "text.h"

#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define MOST_JOBS 1024

typedef struct {
    phrase name;
    const char *attached; /* the text after '=', or NULL */
    const char *next;     /* the following argument, or NULL */
    bool took_next;
} flag_use;

static bool take_value(flag_use *use, const char **value, problem *why)
{
    use->took_next = !use->attached;
    *value = use->attached ? use->attached : use->next;
    return (*value && **value) || FAIL(why, NULL, "--%s needs a value", use->name.text);
}

static bool take_parameter(flag_use *use, unclip_param param, arguments *given, problem *why)
{
    if (given->parameter_count == MOST_PARAMETER_FLAGS) {
        return FAIL(why, NULL, "there are more than %d parameter flags", MOST_PARAMETER_FLAGS);
    }
    given->parameters[given->parameter_count].param = param;
    const char **text = &given->parameters[given->parameter_count++].text;

    /* A switch may stand alone. */
    unclip_settings trial;
    unclip_settings_init(&trial, 1);
    if (unclip_settings_info(&trial, param).scale == UNCLIP_SCALE_SWITCH && !use->attached &&
        !(use->next && unclip_settings_parse(&trial, param, use->next, why->cause, sizeof why->cause))) {
        *text = "on";
        return true;
    }
    return take_value(use, text, why);
}

static bool take_option(flag_use *use, const syntax *rules, arguments *given, problem *why)
{
    for (const option *known = rules->options; known->name; known++) {
        if (strcmp(use->name.text, known->name) != 0) {
            continue;
        }
        if (known->value) {
            return take_value(use, known->value, why);
        }
        *known->flag = true;
        return !use->attached || FAIL(why, NULL, "--%s takes no value", known->name);
    }
    unclip_param param = UNCLIP_THRESHOLD;
    if (unclip_param_find(use->name.text, &param) && (size_t)param < rules->parameters) {
        return take_parameter(use, param, given, why);
    }
    return FAIL(why, NULL, "--%s is not an option of %s", use->name.text, given->command);
}

static bool take_words(int argc, char **argv, const syntax *rules, arguments *given, problem *why)
{
    *given = (arguments){.command = argv[0], .files = argv + 1};
    bool only_files = false;
    for (int i = 1; i < argc && !given->wants_help; i++) {
        char *word = argv[i];
        if (only_files || word[0] != '-' || word[1] == '\0') {
            given->files[given->file_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            only_files = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            given->wants_help = true;
        } else if (word[1] != '-') {
            return FAIL(why, NULL,
                        "%s is not an option; options begin with two dashes, and a file of that name is ./%s",
                        word, word);
        } else {
            const char *equals = strchr(word, '=');
            flag_use use = {.name = make_phrase("%.*s", (int)strcspn(word + 2, "="), word + 2),
                            .attached = equals ? equals + 1 : NULL,
                            .next = i + 1 < argc ? argv[i + 1] : NULL};
            if (!take_option(&use, rules, given, why)) {
                return false;
            }
            i += use.took_next;
        }
    }
    return true;
}

int parse_arguments(int argc, char **argv, syntax rules, arguments *given)
{
    problem why;
    if (!take_words(argc, argv, &rules, given, &why)) {
        return refuse_call(given, &why);
    }
    if (given->wants_help) {
        fputs(rules.help, stdout);
        return EXIT_DONE;
    }
    return CARRY_ON;
}

bool parse_number(const char *name, const char *text, double least, double most, double *value, problem *why)
{
    char *end = NULL;
    *value = strtod(text, &end);
    const char *unit = end + strspn(end, " ");
    const bool is_number = end != text && (!*unit || is_among(unit, "dB dBFS %"));
    return (is_number && *value >= least && *value <= most) ||
           FAIL(why, NULL, "--%s takes a number from %g to %g, not '%s'", name, least, most, text);
}

bool parse_jobs(const char *text, size_t *jobs, problem *why)
{
    cpu_set_t cores;
    double count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    if (text && !parse_number("jobs", text, 1, MOST_JOBS, &count, why)) {
        return false;
    }
    *jobs = (size_t)count;
    return count == floor(count) || FAIL(why, NULL, "--jobs takes a whole number, not '%s'", text);
}

int refuse_call(const arguments *given, const problem *why)
{
    say_problem(why);
    fprintf(stderr, "Try `unclip %s --help`.\n", given->command);
    return EXIT_WRONG_CALL;
}

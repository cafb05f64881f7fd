#include "arguments.h"

#include "params/settings_text.h"

#include <sched.h>

#define MOST_JOBS 1024

typedef struct {
    arguments *given;
    size_t parameters;
} reading;

static bool take_parameter(option_use *use, void *context, failure *why)
{
    const reading *r = context;
    arguments *given = r->given;
    unclip_param param = UNCLIP_THRESHOLD;
    if (!unclip_param_find(use->name, &param) || (size_t)param >= r->parameters) {
        return FAIL(why, "--%s is not an option of %s", use->name, given->command);
    }
    if (given->parameter_count == MOST_PARAMETER_FLAGS) {
        return FAIL(why, "there are more than %d parameter flags", MOST_PARAMETER_FLAGS);
    }
    /* A switch may stand alone, also before a file's name. */
    unclip_settings trial;
    unclip_settings_init(&trial, 1);
    const bool is_switch = unclip_settings_info(&trial, param).scale == UNCLIP_SCALE_SWITCH;
    if (is_switch && use->next &&
        !unclip_settings_parse(&trial, param, use->next, why->text, sizeof why->text)) {
        use->next = NULL;
    }
    const char *text = option_take(use, is_switch ? "on" : "");
    given->parameters[given->parameter_count].param = param;
    given->parameters[given->parameter_count++].text = text;
    return *text || FAIL(why, "--%s needs a value", use->name);
}

int parse_arguments(int argc, char **argv, syntax rules, arguments *given)
{
    *given = (arguments){.command = argv[0]};
    reading r = {given, rules.parameters};
    command_line line = {.options = rules.options, .take_other = take_parameter, .context = &r};
    failure why;
    const bool readable = command_line_read(&line, argc, argv, &why);
    given->files = line.operands;
    given->file_count = line.operand_count;
    given->wants_help = line.wants_help;
    if (!readable) {
        return refuse_call(given, &why);
    }
    if (given->wants_help) {
        fputs(rules.help, stdout);
        return EXIT_DONE;
    }
    return CARRY_ON;
}

bool has_parameter(const arguments *given, unclip_param param)
{
    for (size_t i = 0; i < given->parameter_count; i++) {
        if (given->parameters[i].param == param) {
            return true;
        }
    }
    return false;
}

bool parse_jobs(const char *text, size_t *jobs, failure *why)
{
    cpu_set_t cores;
    uint32_t count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? (uint32_t)CPU_COUNT(&cores) : 1;
    const bool readable = !text || parse_count("--jobs", text, 1, MOST_JOBS, &count, why);
    *jobs = count;
    return readable;
}

int refuse_call(const arguments *given, const failure *why)
{
    say_problem(why);
    fprintf(stderr, "Try `unclip %s --help`.\n", given->command);
    return EXIT_WRONG_CALL;
}

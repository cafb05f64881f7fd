#include "common/options.h"

#include "common/text.h"

#include <string.h>

const char *option_take(option_use *use, const char *absent)
{
    use->took_next = !use->attached && use->next;
    const char *value = use->attached ? use->attached : use->next;
    return value ? value : absent;
}

static bool take_option(const command_line *line, option_use *use, failure *why)
{
    for (const option *known = line->options; known->name; known++) {
        if (strcmp(use->name, known->name) != 0) {
            continue;
        }
        if (known->value) {
            *known->value = option_take(use, "");
            return **known->value || FAIL(why, "--%s needs a value", known->name);
        }
        *known->flag = true;
        return !use->attached || FAIL(why, "--%s takes no value", known->name);
    }
    return line->take_other(use, line->context, why);
}

static bool is_long_option(const char *word)
{
    return strncmp(word, "--", 2) == 0;
}

bool command_line_read(command_line *line, int argc, char **argv, failure *why)
{
    line->operands = argv + 1;
    bool only_operands = false;
    for (int i = 1; i < argc && !line->wants_help; i++) {
        char *word = argv[i];
        if (only_operands || word[0] != '-' || strchr("0123456789.", word[1])) {
            line->operands[line->operand_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            only_operands = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            line->wants_help = true;
        } else if (!is_long_option(word)) {
            return FAIL(why,
                        "%s is not an option; options begin with two dashes, and a file of that name is ./%s",
                        word, word);
        } else {
            const char *equals = strchr(word, '=');
            option_use use = {.attached = equals ? equals + 1 : NULL,
                              .next = i + 1 < argc && !is_long_option(argv[i + 1]) ? argv[i + 1] : NULL};
            text_format(use.name, sizeof use.name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
            text_fold(use.name);
            if (!take_option(line, &use, why)) {
                return false;
            }
            i += use.took_next;
        }
    }
    return true;
}

#include "common/values.h"

#include "common/text.h"
#include "dictionary/dictionary.h"
#include "params/settings_text.h"

#include <math.h>
#include <string.h>

const char *choice_word(const char *words, uint32_t index, size_t *length)
{
    for (; words && index > 0; index--) {
        words = strchr(words, '|');
        words = words ? words + 1 : NULL;
    }
    *length = words ? strcspn(words, "|") : 0;
    return words;
}

bool choice_find(const char *words, const char *text, uint32_t *index)
{
    size_t length = 0;
    const char *word = NULL;
    for (*index = 0; (word = choice_word(words, *index, &length)) != NULL; ++*index) {
        if (strlen(text) == length && strncasecmp(text, word, length) == 0) {
            return true;
        }
    }
    return false;
}

/* What one `written` is in the key's unit; NaN if it is no such thing. */
static double unit_factor(const char *unit, const char *written)
{
    static const struct {
        const char *unit, *words;
        double factor;
    } others[] = {{"s", "sec|secs|second|seconds", 1},
                  {"s", "ms", 1e-3},
                  {"s", "min|minute|minutes", 60},
                  {"s", "h|hour|hours", 3600},
                  {"ms", "s", 1e3},
                  {"dBFS", "dB", 1},
                  {"dBTP", "dB|dBFS", 1},
                  {"MB", "M", 1},
                  {"MB", "MiB", 1.048576},
                  {"MB", "G|GB", 1e3},
                  {"MB", "GiB", 1073.741824}};
    uint32_t index = 0;
    for (size_t i = 0; i < LENGTH(others); i++) {
        if (strcmp(unit, others[i].unit) == 0 && choice_find(others[i].words, written, &index)) {
            return others[i].factor;
        }
    }
    return !*written || strcasecmp(unit, written) == 0 ? 1 : NAN;
}

/* NaN for what is no number in that unit. */
static double read_number(const char *text, const char *unit)
{
    double value = 0;
    const char *written = unclip_number_read(text + strspn(text, " "), &value);
    return written ? value * unit_factor(unit, written) : NAN;
}

bool parse_number(const char *name, const char *text, const char *unit, double least, double most,
                  double *value, failure *why)
{
    *value = read_number(text, unit);
    return (*value >= least && *value <= most) ||
           FAIL(why, "%s takes %g to %g%s%s, not '%s'%s", name, least, most, *unit ? " " : "", unit, text,
                strchr(text, ',') ? "; write decimals with a point" : "");
}

bool parse_count(const char *name, const char *text, uint32_t least, uint32_t most, uint32_t *value,
                 failure *why)
{
    const double number = read_number(text, "");
    if (!(number >= least && number <= most) || number != floor(number)) {
        return FAIL(why, "%s takes a whole number from %u to %u, not '%s'", name, least, most, text);
    }
    *value = (uint32_t)number;
    return true;
}

const char *preset_names(char names[PRESET_NAMES_SIZE])
{
    *names = 0;
    for (size_t i = 0; unclip_preset_name(i); i++) {
        text_append(names, PRESET_NAMES_SIZE, "%s%s", i > 0 ? ", " : "", unclip_preset_name(i));
    }
    return names;
}

const unclip_dictionary *parse_preset(const char *text, failure *why)
{
    char names[PRESET_NAMES_SIZE];
    char name[32];
    text_format(name, sizeof name, "%s", text);
    const unclip_dictionary *found = unclip_dictionary_preset(text_fold(name));
    if (!found) {
        failure_set(why, "preset takes one of %s, not '%s'", preset_names(names), text);
    }
    return found;
}

/* A key's value from text, and back. */
#include "config/keys.h"

#include "common/address.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *const cue_names[CUE_SOURCE_COUNT] = {"input", "output", "repair"};

const char *cue_name(cue_source source)
{
    return cue_names[source];
}

bool cue_find(const char *name, cue_source *source)
{
    for (*source = 0; *source < CUE_SOURCE_COUNT; ++*source) {
        if (strcasecmp(name, cue_names[*source]) == 0) {
            return true;
        }
    }
    return false;
}

/* Word `index` of "a|b|c", with its length; NULL past the last. */
static const char *choice_word(const char *words, uint32_t index, size_t *length)
{
    for (; words && index > 0; index--) {
        words = strchr(words, '|');
        words = words ? words + 1 : NULL;
    }
    *length = words ? strcspn(words, "|") : 0;
    return words;
}

static bool choice_parse(const char *words, const char *text, uint32_t *index)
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

bool switch_parse(const char *text, bool *value)
{
    uint32_t index = 0;
    const bool known = choice_parse("off|on|no|yes|false|true|0|1", text, &index);
    *value = index % 2;
    return known;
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
                  {"MB", "M", 1},
                  {"MB", "MiB", 1.048576},
                  {"MB", "G|GB", 1e3},
                  {"MB", "GiB", 1073.741824}};
    uint32_t index = 0;
    for (size_t i = 0; i < LENGTH(others); i++) {
        if (strcmp(unit, others[i].unit) == 0 && choice_parse(others[i].words, written, &index)) {
            return others[i].factor;
        }
    }
    return !*written || strcasecmp(unit, written) == 0 ? 1 : NAN;
}

static bool parse_number(const config_key *key, void *field, const char *text, failure *why)
{
    char *end = NULL;
    double value = strtod(text, &end);
    value *= unit_factor(key->operand, end + strspn(end, " "));
    const bool whole = key->type == KEY_COUNT;
    if (end == text || !(value >= key->minimum && value <= key->maximum) ||
        (whole && value != floor(value))) {
        return FAIL(why, "%s takes %s%g to %g%s%s, not '%s'%s", key->name,
                    whole ? "a whole number from " : "", key->minimum, key->maximum, *key->operand ? " " : "",
                    key->operand, text, *end == ',' ? "; write decimals with a point" : "");
    }
    if (whole) {
        *(uint32_t *)field = (uint32_t)value;
    } else {
        *(double *)field = value;
    }
    return true;
}

static bool store_text(const config_key *key, char *field, size_t at, const char *text, failure *why)
{
    if (at + strlen(text) >= key->size) {
        return FAIL(why, "%s is longer than %zu bytes", key->name, key->size - 1);
    }
    memcpy(field + at, text, strlen(text) + 1);
    return true;
}

static bool parse_list(const config_key *key, char *field, const char *text, failure *why)
{
    char item[PORT_NAME_SIZE];
    while (text_next_item(&text, item, sizeof item)) {
        network net;
        if (key->type == KEY_NETWORKS && !network_parse(&net, item, why)) {
            return false;
        }
        if (key->type == KEY_PORTS && (!strchr(item, ':') || strchr("\"'", item[0]))) {
            return FAIL(why, "%s is not a JACK port such as system:capture_1; jack_lsp lists them", item);
        }
        if ((*field && !store_text(key, field, strlen(field), ", ", why)) ||
            !store_text(key, field, strlen(field), item, why)) {
            return false;
        }
    }
    return true;
}

static bool parse_endpoint(const config_key *key, char *field, const char *text, failure *why)
{
    uint32_t index = 0;
    if (choice_parse("off|no|false|none|", text, &index)) {
        return store_text(key, field, 0, "", why);
    }
    net_address address;
    if (!address_parse(&address, text, false, why)) {
        return false;
    }
    address_format(&address, field);
    return true;
}

bool key_parse(const config_key *key, void *owner, const char *text, failure *why)
{
    void *field = (char *)owner + key->offset;
    if (!text_is_printable(text)) {
        return FAIL(why, "%s must be UTF-8 text on one line", key->name);
    }
    switch (key->type) {
    case KEY_SWITCH:
        return switch_parse(text, field) || FAIL(why, "%s takes on or off, not '%s'", key->name, text);
    case KEY_COUNT:
    case KEY_NUMBER:
        return parse_number(key, field, text, why);
    case KEY_CHOICE:
        return choice_parse(key->operand, text, field) ||
               FAIL(why, "%s takes one of %s, not '%s'", key->name, key->operand, text);
    case KEY_ENDPOINT:
        return parse_endpoint(key, field, text, why);
    case KEY_PORTS:
    case KEY_NETWORKS:
        return parse_list(key, field, text, why);
    default:
        return store_text(key, field, 0, text, why);
    }
}

void key_clear(const config_key *key, void *owner)
{
    ((char *)owner)[key->offset] = 0;
}

void key_format(const config_key *key, const void *owner, char *text, size_t size)
{
    const void *field = (const char *)owner + key->offset;
    size_t length = 0;
    if (key->type == KEY_SWITCH) {
        text_format(text, size, "%s", *(const bool *)field ? "on" : "off");
    } else if (key->type == KEY_COUNT) {
        text_format(text, size, "%u", *(const uint32_t *)field);
    } else if (key->type == KEY_NUMBER) {
        text_format(text, size, "%.12g%s%s", *(const double *)field, *key->operand ? " " : "", key->operand);
    } else if (key->type == KEY_CHOICE) {
        const char *word = choice_word(key->operand, *(const uint32_t *)field, &length);
        text_format(text, size, "%.*s", (int)length, word);
    } else {
        const char *value = field;
        text_format(text, size, "%s", key->type == KEY_ENDPOINT && !*value ? "off" : value);
    }
}

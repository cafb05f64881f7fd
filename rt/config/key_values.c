/* A key's value from text, and back. */
#include "config/keys.h"

#include "common/address.h"
#include "common/values.h"
#include "params/settings_text.h"

#include <glib.h>
#include <math.h>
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

static bool store_text(const config_key *key, char *field, size_t at, const char *text, failure *why)
{
    if (at + strlen(text) >= key->size) {
        return FAIL(why, "%s is longer than %zu bytes", key->name, key->size - 1);
    }
    memcpy(field + at, text, strlen(text) + 1);
    return true;
}

static bool check_port(const config_key *key, const char *item, failure *why)
{
    if (is_url(item)) {
        return FAIL(why, "%s takes JACK ports; to watch a stream, give its address as source", key->name);
    }
    if (strchr("\"'", *item) && *item) {
        return FAIL(why, "%s has a quote that does not end with its item", key->name);
    }
    return strchr(item, ':') || FAIL(why,
                                     "%s is not a JACK port such as system:capture_1; jack_lsp lists them, "
                                     "and a name with a comma goes in quotes",
                                     item);
}

static bool parse_list(const config_key *key, char *field, const char *text, failure *why)
{
    char item[PORT_NAME_SIZE];
    while (text_next_item(&text, item, sizeof item)) {
        network net;
        if (!(key->type == KEY_PORTS ? check_port(key, item, why) : network_parse(&net, item, why))) {
            return false;
        }
        char quoted[2 * PORT_NAME_SIZE + 2];
        text_quote(quoted, sizeof quoted, item);
        const bool bare =
            !strchr(item, ',') && !g_ascii_isspace(*item) && !g_ascii_isspace(item[strlen(item) - 1]);
        if ((*field && !store_text(key, field, strlen(field), ", ", why)) ||
            !store_text(key, field, strlen(field), bare ? item : quoted, why)) {
            return false;
        }
    }
    return true;
}

static bool parse_endpoint(const config_key *key, char *field, const char *text, failure *why)
{
    uint32_t index = 0;
    if (choice_find("off|no|false|none|", text, &index)) {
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
        return unclip_switch_parse(text, field) || FAIL(why, "%s takes on or off, not '%s'", key->name, text);
    case KEY_COUNT:
        return parse_count(key->name, text, (uint32_t)key->minimum, (uint32_t)key->maximum, field, why);
    case KEY_NUMBER:
        if (strcmp(key->initial, "off") == 0 && unclip_same_word(text, "off")) {
            *(double *)field = NAN;
            return true;
        }
        return parse_number(key->name, text, key->operand, key->minimum, key->maximum, field, why);
    case KEY_CHOICE:
        return choice_find(key->operand, text, field) ||
               FAIL(why, "%s takes one of %s, not '%s'", key->name, key->operand, text);
    case KEY_URL:
        return (!*text || url_check(text, why)) && store_text(key, field, 0, text, why);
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
    } else if (key->type == KEY_NUMBER && isnan(*(const double *)field)) {
        text_format(text, size, "off");
    } else if (key->type == KEY_NUMBER) {
        text_format(text, size, "%.12g%s%s", *(const double *)field, *key->operand ? " " : "", key->operand);
    } else if (key->type == KEY_CHOICE) {
        const char *word = choice_word(key->operand, *(const uint32_t *)field, &length);
        text_format(text, size, "%.*s", (int)length, word);
    } else if (key->type == KEY_URL) {
        url_mask(field, text, size);
    } else {
        const char *value = field;
        text_format(text, size, "%s", key->type == KEY_ENDPOINT && !*value ? "off" : value);
    }
}

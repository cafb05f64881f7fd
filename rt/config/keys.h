/* The table of the daemon's own keys, which drives flags, configuration, --help and dumps. The repair's
 * parameters have their table in the library. */
#ifndef UNCLIP_KEYS_H
#define UNCLIP_KEYS_H

#include "config/config.h"

typedef enum {
    KEY_SWITCH,
    KEY_COUNT,
    KEY_NUMBER,
    KEY_CHOICE,
    KEY_TEXT,
    KEY_PATH,
    KEY_URL,
    KEY_ENDPOINT,
    KEY_PORTS,
    KEY_NETWORKS
} key_type;

typedef struct {
    const char *name;
    size_t offset, size;
    bool of_feed; /* its field is in feed_config, or else in config */
    key_type type;
    const char *initial; /* a number that starts as "off" may be off, which is NaN */
    const char *operand; /* a number's unit, a choice's words with '|' between, or a word for --help */
    const char *help;
    double minimum, maximum;
} config_key;

#define MOST_KEYS 128

extern const config_key config_keys[];
extern const size_t config_key_count;

const config_key *key_find(const char *name);

/* The key or parameter that is nearest to a mistyped one, or NULL if none is near. */
const char *key_suggest(const char *name);

/* `owner` is the feed_config or config. A list is added to; key_clear() empties it. */
bool key_parse(const config_key *key, void *owner, const char *text, failure *why);
void key_clear(const config_key *key, void *owner);
/* It masks the password of an address. */
void key_format(const config_key *key, const void *owner, char *text, size_t size);

static inline bool key_is_list(const config_key *key)
{
    return key->type == KEY_PORTS || key->type == KEY_NETWORKS;
}

bool cue_find(const char *name, cue_source *source);
const char *cue_name(cue_source source);

#endif

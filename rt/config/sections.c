#include "config/sections.h"

#include "config/keys.h"
#include "params/settings_text.h"

#include <string.h>

bool config_feed_heading(const char *heading, char *name, size_t size)
{
    static const char word[] = "feed";
    const char *rest = heading + strnlen(heading, strlen(word));
    if (strncasecmp(heading, word, strlen(word)) != 0 || !strchr(" :.", *rest)) {
        return false;
    }
    rest += *rest != 0;
    rest += strspn(rest, " ");
    const int length = (int)strlen(rest);
    const int quotes = length > 2 && rest[0] == '"' && strchr(rest + 1, '"') == rest + length - 1;
    text_format(name, size, "%.*s", length - 2 * quotes, rest + quotes);
    const char *trimmed = text_trim(name);
    memmove(name, trimmed, strlen(trimmed) + 1);
    return true;
}

/* 0 for an unknown heading. */
static unsigned kind_of(const ini_entry *heading)
{
    char name[NAME_SIZE];
    if (!heading) {
        return TAKES_DAEMON_KEYS | TAKES_FEED_KEYS;
    }
    if (config_feed_heading(heading->value, name, sizeof name)) {
        return TAKES_FEED_KEYS | IS_ONE_FEED;
    }
    if (strcasecmp(heading->value, "daemon") == 0) {
        return TAKES_DAEMON_KEYS;
    }
    return strcasecmp(heading->value, "defaults") == 0 ? TAKES_FEED_KEYS : 0;
}

bool next_section(const ini_file *file, section *s)
{
    if (!file || file->count == 0 || s->end == file->entries + file->count) {
        return false;
    }
    s->first = s->end ? s->end : file->entries;
    s->heading = s->first->key ? NULL : s->first++;
    s->end = s->first;
    while (s->end < file->entries + file->count && s->end->key) {
        s->end++;
    }
    s->kind = kind_of(s->heading);
    return true;
}

static bool check_entry(const section *s, const ini_entry *entry, failure *why)
{
    const config_key *key = key_find(entry->key);
    unclip_param param;
    const char *dashes = entry->line ? "" : "--";
    if (!key && !unclip_param_find(entry->key, &param)) {
        const char *near = key_suggest(entry->key);
        failure_set(why, "unknown %s \"%s%s\"", entry->line ? "key" : "option", dashes, entry->key);
        return near ? FAIL(why, "%s; did you mean \"%s%s\"?", why->text, dashes, near) : false;
    }
    const bool of_feed = !key || key->of_feed;
    if (!(s->kind & (of_feed ? TAKES_FEED_KEYS : TAKES_DAEMON_KEYS))) {
        return FAIL(why, "%s belongs under %s", entry->key,
                    of_feed ? "[feed NAME] or [defaults]" : "[daemon]");
    }
    for (const ini_entry *earlier = s->first; entry->line && earlier < entry; earlier++) {
        if (!(key && key_is_list(key)) && strcmp(earlier->key, entry->key) == 0) {
            return FAIL(why, "%s is already set on line %d", entry->key, earlier->line);
        }
    }
    return true;
}

const ini_entry *first_misplaced_entry(const ini_file *file, failure *why)
{
    for (section s = {0}; next_section(file, &s);) {
        if (s.heading && !s.kind) {
            failure_set(why, "unknown section [%s]; there are [daemon], [defaults] and [feed NAME]",
                        s.heading->value);
            return s.heading;
        }
        for (const ini_entry *entry = s.first; entry < s.end; entry++) {
            if (!check_entry(&s, entry, why)) {
                return entry;
            }
        }
    }
    return NULL;
}

#include "config/config.h"

#include "common/address.h"
#include "common/log.h"
#include "common/values.h"
#include "config/keys.h"
#include "config/sections.h"
#include "params/settings_text.h"
#include "stream/repair.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LONGEST_FEED_NAME = 48
};

typedef struct {
    config_source *source;
    failure *why;
    config *config;
    const ini_entry *set_by[MOST_KEYS]; /* for the daemon's keys, and those of the feed being built */
} builder;

/* Puts the place before the reason. */
static bool blame(builder *b, const ini_entry *entry)
{
    url_mask_within(b->why->text, sizeof b->why->text);
    b->source->flag_at_fault = entry ? entry->line == 0 : !b->source->path;
    if (entry && entry->line > 0) {
        failure_set(b->why, "%s:%d: %s", b->source->path, entry->line, b->why->text);
    }
    return false;
}

static bool blame_key(builder *b, const char *name)
{
    return blame(b, b->set_by[key_find(name) - config_keys]);
}

static bool check_names(builder *b, const ini_file *file)
{
    const ini_entry *mistake = first_misplaced_entry(file, b->why);
    return !mistake || blame(b, mistake);
}

/* Values */

/* A path is relative to the file that names it, and is kept absolute so that a dump works anywhere. */
static void resolve_path(const builder *b, const ini_entry *entry, char *to, size_t size)
{
    const char *file = entry->line ? b->source->path : "";
    const char *slash = strrchr(file, '/');
    const char *home = getenv("HOME");
    char here[PATH_SIZE] = "";
    if (strncmp(entry->value, "~/", 2) == 0 && home) {
        text_format(to, size, "%s%s", home, entry->value + 1);
    } else if (entry->value[0] == '/' || !entry->value[0] || (*file != '/' && !getcwd(here, sizeof here))) {
        text_format(to, size, "%s", entry->value);
    } else {
        text_format(to, size, "%s%s%.*s%s", here, *here ? "/" : "", slash ? (int)(slash - file) + 1 : 0, file,
                    entry->value);
    }
}

/* Quotes around a whole value, or those that a shell took off, may hold a list, or one name with commas. It
 * is one name if a part of it could be no port: "Desk, left:out", or "alsa_pcm:hw:0,0:out1". */
static bool is_one_port(const ini_entry *entry)
{
    const char *list = entry->value;
    if (text_closing_quote(list) || strlen(list) >= PORT_NAME_SIZE - 2 || !strchr(list, ':')) {
        return false;
    }
    if (!entry->quoted) {
        return entry->line == 0 && *list != ',' && !strchr(strchr(list, ':'), ',');
    }
    char item[PORT_NAME_SIZE];
    while (text_next_item(&list, item, sizeof item)) {
        if (!strchr(item, ':') || item[strspn(item, "0123456789")] == ':') {
            return true;
        }
    }
    return false;
}

static bool apply_key(builder *b, const section *s, const ini_entry *entry, feed_config *feed)
{
    const config_key *key = key_find(entry->key);
    if (!key || key->of_feed != (feed != NULL)) {
        return true;
    }
    void *owner = feed ? (void *)feed : b->config;
    const ini_entry **set_by = &b->set_by[key - config_keys];
    const bool set_here =
        *set_by && !(*set_by)->line == !entry->line && *set_by >= s->first && *set_by < s->end;
    if (key_is_list(key) && !set_here) {
        key_clear(key, owner);
    }
    *set_by = entry;
    if (key->type != KEY_PATH) {
        char port[2 * PORT_NAME_SIZE];
        text_quote(port, sizeof port, entry->value);
        return key_parse(key, owner, key->type == KEY_PORTS && is_one_port(entry) ? port : entry->value,
                         b->why);
    }
    if (strcmp(key->name, "dictionary") == 0 && unclip_same_word(entry->value, UNCLIP_DCT_NAME)) {
        return key_parse(key, owner, UNCLIP_DCT_NAME, b->why);
    }
    char path[2 * PATH_SIZE];
    resolve_path(b, entry, path, sizeof path);
    return key_parse(key, owner, path, b->why);
}

static void drop_unless(char *detail, const char *damage, unclip_damage owner)
{
    if (!unclip_same_word(damage, unclip_damage_name(owner))) {
        *detail = 0;
    }
}

static bool apply_keys(builder *b, const section *s, feed_config *feed)
{
    /* A preset replaces the dictionary of an earlier layer, and a damage drops what it has no use for. */
    for (const ini_entry *entry = s->first; feed && entry < s->end; entry++) {
        if (strcmp(entry->key, "preset") == 0) {
            feed->dictionary_path[0] = 0;
        } else if (strcmp(entry->key, "damage") == 0) {
            drop_unless(feed->bits, entry->value, UNCLIP_DAMAGE_QUANTIZE);
            drop_unless(feed->noise_level, entry->value, UNCLIP_DAMAGE_NOISE);
        }
    }
    for (const ini_entry *entry = s->first; entry < s->end; entry++) {
        if (!apply_key(b, s, entry, feed)) {
            return blame(b, entry);
        }
    }
    return true;
}

static bool apply_parameters(builder *b, const section *s, feed_config *feed)
{
    for (const ini_entry *entry = s->first; entry < s->end; entry++) {
        unclip_param param;
        if (unclip_param_find(entry->key, &param) &&
            !unclip_settings_parse(&feed->tuning.settings, param, entry->value, b->why->text,
                                   sizeof b->why->text)) {
            return blame(b, entry);
        }
    }
    return true;
}

/* The layers are the shared sections, then the feed's own if there is one, then the flags. */
static bool apply_layers(builder *b, const section *own, feed_config *feed,
                         bool (*apply)(builder *, const section *, feed_config *))
{
    for (section s = {0}; next_section(b->source->file, &s);) {
        if (!(s.kind & IS_ONE_FEED) && !apply(b, &s, feed)) {
            return false;
        }
    }
    section flags = {0};
    return (!own || apply(b, own, feed)) &&
           (!next_section(b->source->flags, &flags) || apply(b, &flags, feed));
}

static bool read_keys(builder *b, const section *own, feed_config *feed)
{
    for (size_t i = 0; i < config_key_count; i++) {
        if (config_keys[i].of_feed == (feed != NULL)) {
            key_parse(&config_keys[i], feed ? (void *)feed : b->config, config_keys[i].initial, b->why);
            b->set_by[i] = NULL;
        }
    }
    return apply_layers(b, own, feed, apply_keys);
}

/* Feeds */

static bool choose_dictionary(builder *b, feed_config *feed)
{
    feed->dictionary = parse_preset(text_fold(feed->preset), b->why);
    if (!feed->dictionary) {
        return blame_key(b, "preset");
    }
    const bool from_file = feed->dictionary_path[0];
    if (from_file && !feed_config_load_dictionary(feed, b->why)) {
        return blame_key(b, "dictionary");
    }
    if (!unclip_dictionary_is_live(feed->dictionary)) {
        failure_set(b->why,
                    "%s is for files only, and cannot run live; use live, economy, broadcast or studio",
                    feed_config_dictionary_name(feed));
        return blame_key(b, from_file ? "dictionary" : "preset");
    }
    return true;
}

static bool choose_damage(builder *b, feed_config *feed)
{
    const unclip_damage_texts texts = {feed->damage_name, feed->bits, feed->noise_level};
    const char *at_fault = unclip_damage_parse(&feed->damage, &texts, b->why->text, sizeof b->why->text);
    if (at_fault) {
        return blame_key(b, at_fault);
    }
    /* A dump then has one spelling for each. */
    text_format(feed->damage_name, sizeof feed->damage_name, "%s", unclip_damage_name(feed->damage.kind));
    if (*feed->bits) {
        text_format(feed->bits, sizeof feed->bits, "%u", feed->damage.bits);
    }
    if (*feed->noise_level) {
        text_format(feed->noise_level, sizeof feed->noise_level, "%.12g dBFS",
                    20 * log10(feed->damage.noise_level));
    }
    return true;
}

static bool check_feed(builder *b, const feed_config *feed)
{
    const char *at_fault = feed_config_check(feed, b->why);
    if (!at_fault && feed->insert && !b->source->path && !(*feed->peers[PORT_IN] && *feed->peers[PORT_OUT])) {
        failure_set(b->why, "--insert needs --in and --out, the two ends of the link to step into");
        at_fault = "insert";
    }
    return !at_fault || blame_key(b, at_fault);
}

static bool name_feed(builder *b, const section *own, feed_config *feed)
{
    if (own) {
        config_feed_heading(own->heading->value, feed->name, sizeof feed->name);
    }
    feed->named = feed->name[0];
    if (!feed->named) {
        text_format(feed->name, sizeof feed->name, UNNAMED_FEED);
    }
    for (size_t i = 0; i + 1 < b->config->feed_count; i++) {
        if (strcmp(b->config->feeds[i]->name, feed->name) == 0) {
            return FAIL(b->why, "there already is a feed \"%s\"", feed->name);
        }
    }
    return strlen(feed->name) <= LONGEST_FEED_NAME ||
           FAIL(b->why, "a feed's name may have at most %d bytes", LONGEST_FEED_NAME);
}

static bool add_feed(builder *b, const section *own)
{
    const ini_entry *heading = own ? own->heading : NULL;
    if (b->config->feed_count == MOST_FEEDS) {
        failure_set(b->why, "no room for this feed; one daemon runs at most %d", MOST_FEEDS);
        return blame(b, heading);
    }
    feed_config *feed = calloc(1, sizeof *feed);
    if (!feed) {
        return FAIL_MEMORY(b->why);
    }
    b->config->feeds[b->config->feed_count++] = feed;
    if (!name_feed(b, own, feed)) {
        return blame(b, heading);
    }
    if (!read_keys(b, own, feed) || !choose_dictionary(b, feed) || !choose_damage(b, feed)) {
        return false;
    }
    unclip_settings_init(&feed->tuning.settings,
                         unclip_repair_iterations(feed->dictionary, feed->damage.kind));
    feed->tuning.cue = feed->cue == CUE_OFF ? CUE_OUTPUT : feed->cue;
    feed->tuning.armed = true;
    feed->monitor_only |= *feed->source != 0;
    if (strcmp(feed->client, b->config->name) == 0) {
        feed->client[0] = 0;
    }
    return apply_layers(b, own, feed, apply_parameters) && check_feed(b, feed);
}

/* The whole */

static bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return strcmp(a, b) == 0 || (stat(a, &first) == 0 && stat(b, &second) == 0 &&
                                 first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

/* The daemon writes over it, which must not happen to a device, the configuration or `other`. */
static bool check_own_file(builder *b, const char *key, const char *path, const char *other)
{
    struct stat facts;
    if (*path && ((stat(path, &facts) == 0 && !S_ISREG(facts.st_mode)) || is_same_file(path, other) ||
                  (b->source->path && is_same_file(path, b->source->path)))) {
        failure_set(b->why, "%s must name a plain file of its own", key);
        return blame_key(b, key);
    }
    return true;
}

static bool check_daemon(builder *b)
{
    const config *c = b->config;
    net_address osc;
    if (c->osc[0] && !c->osc_allow[0] && address_parse(&osc, c->osc, false, b->why) &&
        !address_is_loopback(&osc)) {
        failure_set(b->why,
                    "to listen for OSC beyond loopback, list the networks that may send in osc-allow");
        return blame_key(b, "osc");
    }
    if (!c->name[0] || strpbrk(c->name, ":/")) {
        failure_set(b->why, "name must not be empty, or have ':' or '/' in it");
        return blame_key(b, "name");
    }
#ifndef HAVE_HTTP
    if (c->http[0]) {
        failure_set(b->why, "this unclipd was built without HTTP");
        return blame_key(b, "http");
    }
#endif
    return check_own_file(b, "state", c->state_path, "") &&
           check_own_file(b, "history", c->history_path, c->state_path);
}

static bool build(builder *b)
{
    if (!check_names(b, b->source->flags) || !check_names(b, b->source->file) || !read_keys(b, NULL, NULL) ||
        !check_daemon(b)) {
        return false;
    }
    for (section s = {0}; next_section(b->source->file, &s);) {
        if ((s.kind & IS_ONE_FEED) && !add_feed(b, &s)) {
            return false;
        }
    }
    return b->config->feed_count > 0 || add_feed(b, NULL);
}

config *config_build(config_source *source, failure *why)
{
    builder b = {.source = source, .why = why, .config = calloc(1, sizeof(config))};
    if (b.config ? build(&b) : FAIL_MEMORY(why)) {
        return b.config;
    }
    config_free(b.config);
    return NULL;
}

/* Of what is valid, but seldom meant. */
static void warn(const ini_file *file, const char *path)
{
    for (size_t i = 0; i < file->count; i++) {
        const ini_entry *entry = &file->entries[i];
        const char *key = entry->key ? entry->key : "";
        if (strcmp(key, "on-alarm") == 0 && entry->comment_sign == ';' && *entry->value && !entry->quoted) {
            log_warning(NULL,
                        "%s:%d: on-alarm ends at the semicolon, which starts a comment; put the whole "
                        "command in quotes, or start the comment with #",
                        path, entry->line);
        } else if (strcmp(key, "source") == 0 && strstr(entry->value, URL_MASK)) {
            log_warning(NULL, "%s:%d: source has " URL_MASK " where a dump left out a secret", path,
                        entry->line);
        }
    }
}

config *config_load(config_source *source, failure *why)
{
    ini_file file = {0};
    source->file = &file;
    source->flag_at_fault = false;
    /* An editor or a full disk may leave a file empty, which must not take every feed off the air. */
    const bool usable =
        !source->path || (ini_file_read(&file, source->path, why) &&
                          (file.count > 0 || FAIL(why, "%s: the file has no settings", source->path)));
    config *c = usable ? config_build(source, why) : NULL;
    if (c) {
        warn(&file, source->path);
    }
    source->file = NULL;
    ini_file_free(&file);
    return c;
}

void config_free(config *c)
{
    for (size_t i = 0; c && i < c->feed_count; i++) {
        unclip_dictionary_free(c->feeds[i]->loaded);
        free(c->feeds[i]);
    }
    free(c);
}

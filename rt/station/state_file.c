#include "station/state_file.h"

#include "common/log.h"
#include "common/safe_file.h"
#include "config/sections.h"

#include <errno.h>
#include <sys/stat.h>

#define STATE_VERSION "1"

static void print_state(FILE *to, const void *context)
{
    const station *s = context;
    fputs("; Live changes, kept by unclipd. `unclip ctl reset` drops them.\nversion = " STATE_VERSION "\n",
          to);
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        if (!tuning_equal(&f->live, &f->config->tuning)) {
            station_print_heading(to, f->config);
            tuning_print(to, &f->live, &f->config->tuning);
        }
    }
}

bool state_file_save(const station *s, failure *why)
{
    const char *path = s->config->state_path;
    return !*path || safe_file_print(path, print_state, s, why) ||
           FAIL(why, "cannot save live changes in %s: %s", path, why->text);
}

static void restore(station *s, feed *f, const ini_entry *entry)
{
    const char *path = s->config->state_path;
    failure why = {.text = "there is no such setting"};
    control which = 0;
    tuning changed = f->live;
    if (control_find(entry->key, &which) && tuning_parse(&changed, which, entry->value, &why)) {
        station_tune(s, f, &changed, which, "the state file");
    } else {
        log_warning(f->config->name, "%s:%d: skipped %s: %s", path, entry->line, entry->key, why.text);
    }
}

static bool is_state(const ini_file *file, const char *path, failure *why)
{
    const ini_entry *first = file->count > 0 ? &file->entries[0] : NULL;
    if (!first || !first->key || strcmp(first->key, "version") != 0) {
        return FAIL(why, "%s is not a state file", path);
    }
    return strcmp(first->value, STATE_VERSION) == 0 ||
           FAIL(why, "%s is from a later version of unclip", path);
}

static void set_aside(station *s, const failure *why)
{
    char *path = s->config->state_path;
    char aside[PATH_SIZE + 8];
    text_format(aside, sizeof aside, "%s.bad", path);
    struct stat facts;
    const bool moved = lstat(path, &facts) == 0 && S_ISREG(facts.st_mode) && rename(path, aside) == 0;
    log_warning(NULL, "%s; starting from the configuration%s%s", why->text,
                moved ? ", and keeping it as " : "", moved ? aside : "");
}

void state_file_load(station *s)
{
    const char *path = s->config->state_path;
    struct stat facts;
    if (!*path || (stat(path, &facts) != 0 && errno == ENOENT)) {
        return;
    }
    ini_file file = {0};
    failure why;
    const bool usable = ini_file_read(&file, path, &why) && is_state(&file, path, &why);
    if (!usable) {
        set_aside(s, &why);
    }
    feed *f = NULL;
    for (size_t i = 1; usable && i < file.count; i++) {
        const ini_entry *entry = &file.entries[i];
        char name[NAME_SIZE];
        if (!entry->key) {
            const bool is_feed = config_feed_heading(entry->value, name, sizeof name);
            f = is_feed ? station_find(s, *name ? name : UNNAMED_FEED) : NULL;
        } else if (f) {
            restore(s, f, entry);
        }
    }
    station_flush_log(s);
    ini_file_free(&file);
}

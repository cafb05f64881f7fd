#include "station/state_file.h"

#include "common/log.h"
#include "common/safe_file.h"
#include "common/thread.h"
#include "config/sections.h"
#include "params/settings_text.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#define STATE_VERSION "1"
#define IN_CHAIN "in-chain"
#define SENDER "the state file"
#define SAVE_SECONDS 1
#define MOST_ABSENT_FEEDS (2 * MOST_FEEDS)

typedef struct {
    char name[NAME_SIZE];
    char *section;
} absent_feed;

/* NULL if there is no memory. */
static char *printed(void (*print)(FILE *, const void *), const void *context)
{
    char *text = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&text, &size);
    if (to) {
        print(to, context);
        fclose(to);
    }
    return text;
}

static void print_feed(FILE *to, const void *context)
{
    const feed *f = context;
    if (f->taken_out || !tuning_equal(&f->live, &f->config->tuning)) {
        station_print_heading(to, f->config);
        tuning_print(to, &f->live, &f->config->tuning);
        fputs(f->taken_out ? IN_CHAIN " = off\n" : "", to);
    }
}

static void print_section(FILE *to, const void *context)
{
    const section *part = context;
    fprintf(to, "\n[%s]\n", part->heading->value);
    for (const ini_entry *entry = part->first; entry < part->end; entry++) {
        ini_print(to, entry->key, entry->value);
    }
}

/* Absent feeds */

static void free_absent(gpointer item)
{
    free(((absent_feed *)item)->section);
    free(item);
}

/* Takes `text` over. */
static void remember(state_file *state, const char *name, char *text)
{
    absent_feed *absent = text && *text ? calloc(1, sizeof *absent) : NULL;
    if (!absent) {
        free(text);
        return;
    }
    text_format(absent->name, sizeof absent->name, "%s", name);
    absent->section = text;
    g_queue_push_head(&state->absent, absent);
    if (state->absent.length > MOST_ABSENT_FEEDS) {
        free_absent(g_queue_pop_tail(&state->absent));
    }
}

void state_file_free(state_file *state)
{
    g_queue_clear_full(&state->absent, free_absent);
}

/* Loading */

static void restore(station *s, feed *f, const ini_entry *entry)
{
    failure why = {.text = "there is no such setting"};
    control which = 0;
    tuning changed = f->live;
    bool in_chain = true;
    if (control_find(entry->key, &which) && tuning_parse(&changed, which, entry->value, &why)) {
        station_tune(s, f, &changed, which, SENDER);
    } else if (strcmp(entry->key, IN_CHAIN) != 0 || !unclip_switch_parse(entry->value, &in_chain) ||
               !station_set_in_chain(s, f, in_chain, SENDER, &why)) {
        log_warning(f->config->name, "%s:%d: skipped %s: %s", s->config->state_path, entry->line, entry->key,
                    why.text);
    }
}

void state_file_apply(state_file *state, station *s, const ini_file *file)
{
    for (section part = {0}; next_section(file, &part);) {
        char name[NAME_SIZE];
        if (!part.heading || !config_feed_heading(part.heading->value, name, sizeof name)) {
            continue;
        }
        feed *f = station_find(s, *name ? name : UNNAMED_FEED);
        if (!f) {
            remember(state, *name ? name : UNNAMED_FEED, printed(print_section, &part));
        }
        for (const ini_entry *entry = part.first; f && entry < part.end; entry++) {
            restore(s, f, entry);
        }
    }
    station_flush_log(s);
}

void state_file_follow(state_file *state, station *s, const lineup *old)
{
    for (GList *item = state->absent.head, *next = NULL; item; item = next) {
        next = item->next;
        absent_feed *absent = item->data;
        ini_file file = {0};
        failure why;
        if (station_find(s, absent->name)) {
            if (ini_file_parse(&file, SENDER, absent->section, strlen(absent->section), &why)) {
                state_file_apply(state, s, &file);
            }
            free_absent(absent);
            g_queue_delete_link(&state->absent, item);
        }
        ini_file_free(&file);
    }
    for (size_t i = 0; s->config->state_path[0] && i < old->config->feed_count; i++) {
        if (!station_has(s, old->feeds[i])) {
            remember(state, old->feeds[i]->config->name, printed(print_feed, old->feeds[i]));
        }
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

void state_file_read(const char *path, ini_file *file)
{
    struct stat facts;
    failure why;
    if (!*path || (stat(path, &facts) != 0 && errno == ENOENT) ||
        (ini_file_read(file, path, &why) && is_state(file, path, &why))) {
        return;
    }
    ini_file_free(file);
    *file = (ini_file){0};
    char aside[PATH_SIZE + 8];
    text_format(aside, sizeof aside, "%s.bad", path);
    const bool moved = lstat(path, &facts) == 0 && S_ISREG(facts.st_mode) && rename(path, aside) == 0;
    log_warning(NULL, "%s; starting from the configuration%s%s", why.text,
                moved ? ", and keeping it as " : "", moved ? aside : "");
}

/* Saving */

typedef struct {
    const state_file *state;
    const station *station;
} snapshot;

static void print_state(FILE *to, const void *context)
{
    const snapshot *now = context;
    fputs("; Live changes, kept by unclipd. `unclip ctl reset` drops them.\nversion = " STATE_VERSION "\n",
          to);
    for (size_t i = 0; i < now->station->feed_count; i++) {
        print_feed(to, now->station->feeds[i]);
    }
    for (const GList *item = now->state->absent.tail; item; item = item->prev) {
        fputs(((const absent_feed *)item->data)->section, to);
    }
}

static void print_text(FILE *to, const void *text)
{
    fputs(text, to);
}

static void *write_file(void *context)
{
    state_file *state = context;
    safe_file_print(state->path, print_text, state->text, &state->why);
    state->written = true;
    return NULL;
}

static void end_save(state_file *state, station *s)
{
    const bool failed = state->why.text[0];
    if (failed && !state->failed_before) {
        log_warning(NULL, "cannot save live changes in %s: %s", state->path, state->why.text);
    }
    state->failed_before = failed;
    state->saving = false;
    s->unsaved |= failed;
    free(state->text);
}

bool state_file_tick(state_file *state, station *s, double now, bool urgent)
{
    if (state->saving && state->written) {
        pthread_join(state->thread, NULL);
        end_save(state, s);
    }
    const bool due = now >= state->next_save_at || (urgent && !state->failed_before);
    if (state->saving || !s->unsaved || !s->config->state_path[0] || !due) {
        return state->saving;
    }
    s->unsaved = false;
    state->written = false;
    state->next_save_at = now + SAVE_SECONDS;
    memcpy(state->path, s->config->state_path, sizeof state->path);
    state->text = printed(print_state, &(snapshot){state, s});
    failure_set(&state->why, "%s", state->text ? "" : "out of memory");
    state->saving =
        state->text && thread_start(&state->thread, "unclip-state", write_file, state, &state->why);
    if (!state->saving) {
        end_save(state, s);
    }
    return state->saving;
}

/* The sections of a configuration, and which keys belong in each. */
#ifndef UNCLIP_SECTIONS_H
#define UNCLIP_SECTIONS_H

#include "config/ini_file.h"

/* Which keys a section takes. Those before the first heading may be of both kinds. */
enum {
    TAKES_DAEMON_KEYS = 1,
    TAKES_FEED_KEYS = 2,
    IS_ONE_FEED = 4
};

typedef struct {
    const ini_entry *heading; /* NULL before the first one, and for the flags */
    const ini_entry *first, *end;
    unsigned kind;
} section;

/* Steps through a file's sections, from a zeroed one. `file` may be NULL. */
bool next_section(const ini_file *file, section *s);

/* The feed's name in a heading such as "feed NAME", empty for plain "feed". False for other headings. */
bool config_feed_heading(const char *heading, char *name, size_t size);

/* The first heading or key that is unknown, repeated or in the wrong section; NULL if there is none. */
const ini_entry *first_misplaced_entry(const ini_file *file, failure *why);

#endif

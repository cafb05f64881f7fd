/* All that the daemon knows: configuration, feeds, alarms and counts. It belongs to the main loop (see
 * gate.h), and works without a JACK server. */
#ifndef UNCLIP_STATION_H
#define UNCLIP_STATION_H

#include "station/feed.h"

typedef struct {
    config *config;
    feed *feeds[MOST_FEEDS]; /* in the configuration's order */
    size_t feed_count;
    double started; /* Unix time */

    struct {
        bool connected;
        atomic_bool flowing; /* cycles keep coming */
        uint32_t rate_hz, period;
        uint64_t xruns, connections;
        uint64_t outages; /* times that cycles stopped while a feed needed them */
        double outage_seconds;
        double last_cycle_at, last_tick_at;
        uint64_t frames;
        bool was_flowing;
    } jack;
    graph_pulse pulse;
    uint64_t command_failures;
    bool reload_failed;
    char reload_error[sizeof(failure)]; /* empty unless the last reload failed */
    double reload_error_at;             /* Unix time */

    union {
        station_monitor monitor;
        struct {
            alarm_state jack_lost;
            alarm_events events;
        };
    };

    bool unsaved;      /* the state file is behind */
    double log_credit; /* changes that may be logged one by one */
    uint64_t ticks;
} station;

/* Takes the configuration over. NULL if there is no memory. */
station *station_new(config *c);
void station_free(station *s);

feed *station_find(const station *s, const char *name);
bool station_has(const station *s, const feed *f);
bool station_needs_jack(const station *s);

/* A configuration and its feeds: the station's own where the name is the same, and new ones. */
typedef struct {
    config *config;
    feed *feeds[MOST_FEEDS];
} lineup;

/* Takes `c` over, unless it is the station's. False if there is no memory. Free `next` whatever the result.
 */
bool station_prepare(const station *s, config *c, lineup *next);
/* Applies what differs from the present configuration, and leaves the old lineup in `next`. */
void station_commit(station *s, lineup *next);
/* Frees what the station does not share. */
void lineup_free(lineup *l, const station *s);

/* A live change of one control, with those tied to it. */
void station_tune(station *s, feed *f, const tuning *changed, control which, const char *sender);
void station_reset(station *s, feed *f, const char *sender);
/* Has the feed's sources wired straight to its destinations, or the feed put back between them. */
bool station_set_in_chain(station *s, feed *f, bool in, const char *sender, failure *why);

/* Once a tick: meters, alarms and log. */
void station_tick(station *s, double now);
void station_flush_log(station *s);

typedef enum {
    PRINT_ALL,
    PRINT_WITHOUT_COMMAND /* which may hold a password */
} print_extent;

/* The settings in force, as a configuration file: for one feed, or for all if `only` is NULL. */
void station_print(FILE *to, const station *s, const feed *only, print_extent extent);
void station_print_heading(FILE *to, const feed_config *c);

#endif

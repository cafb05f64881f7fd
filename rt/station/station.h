/* All that the daemon knows: configuration, feeds, alarms and counts. It belongs to the main thread, and
 * works without a JACK server. */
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
        bool flowing; /* cycles keep coming */
        uint32_t rate_hz, period;
        uint64_t xruns, connections;
    } jack;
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

/* What a new configuration does to running feeds. */
typedef struct {
    void *context;
    void (*removing)(void *context, feed *f);
    /* `f` has its new configuration. The other two are the old ones. */
    void (*changed)(void *context, feed *f, const feed_config *old, const config *old_daemon);
} station_observer;

/* Takes a new configuration over, and applies what differs from the old one. False if there is no memory. */
bool station_reconfigure(station *s, config *fresh, const station_observer *observer);

/* A live change of one control, with those tied to it. */
void station_tune(station *s, feed *f, const tuning *changed, control which, const char *sender);
void station_reset(station *s, feed *f, const char *sender);

/* Once a tick: meters, alarms and log. */
void station_tick(station *s, double now);
void station_flush_log(station *s);

typedef enum {
    PRINT_ALL,
    PRINT_WITHOUT_COMMAND, /* which may hold a password */
    PRINT_WIRING           /* only what --wire-through needs */
} print_extent;

/* The settings in force, as a configuration file: for one feed, or for all if `only` is NULL. */
void station_print(FILE *to, const station *s, const feed *only, print_extent extent);
void station_print_heading(FILE *to, const feed_config *c);

#endif

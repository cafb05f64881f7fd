/* The daemon's configuration, made of a file and the command line. Both use the same keys. */
#ifndef UNCLIP_CONFIG_H
#define UNCLIP_CONFIG_H

#include "audio/port_role.h"
#include "audio/tuning.h"
#include "common/url.h"
#include "config/ini_file.h"
#include "params/damage_text.h"

#define MOST_FEEDS 128
#define UNNAMED_FEED "main"

enum {
    NAME_SIZE = 64,
    PATH_SIZE = 1024,
    LIST_SIZE = 8000,
    PORT_NAME_SIZE = 512,
    CUE_OFF = CUE_SOURCE_COUNT
};

typedef enum {
    ALARM_CLIPPING,
    ALARM_SILENCE,
    ALARM_UNCONNECTED,
    ALARM_OVERLOAD,
    ALARM_LIMITING,
    ALARM_DEAD_CHANNEL,
    ALARM_PHASE,
    ALARM_PEAK,
    ALARM_OUTPUT,
    ALARM_SOURCE_LOST,
    ALARM_DISTORTION,
    FEED_ALARM_COUNT,
    ALARM_JACK_LOST = FEED_ALARM_COUNT
} alarm_kind;

typedef struct {
    bool enabled;
    double level; /* NaN while an alarm without a default level has none, and is off */
    double raise_seconds, clear_seconds;
} alarm_rule;

typedef struct {
    char name[NAME_SIZE];
    bool named;             /* its ports carry its name */
    char client[NAME_SIZE]; /* the JACK client that has its ports; empty for the daemon's */
    char source[URL_SIZE];  /* a stream to watch, in place of ports; show it only through url_mask() */
    uint32_t channels;
    char preset[NAME_SIZE], dictionary_path[PATH_SIZE];
    char damage_name[NAME_SIZE], bits[NAME_SIZE], noise_level[NAME_SIZE];
    double delay_ms; /* 0 follows the period */
    bool monitor_only, insert, capture;
    uint32_t cue;                           /* a cue_source, or CUE_OFF */
    char peers[PORT_ROLE_COUNT][LIST_SIZE]; /* ports to connect; text_next_item() reads them */
    alarm_rule alarms[FEED_ALARM_COUNT];
    tuning tuning;

    unclip_damage_spec damage;
    const unclip_dictionary *dictionary;
    unclip_dictionary *loaded; /* the same, if it is from a file */
    double dictionary_time;    /* when that file was written */
} feed_config;

typedef struct {
    char name[NAME_SIZE], server[NAME_SIZE];
    bool wait;
    char osc[NAME_SIZE], http[NAME_SIZE]; /* [HOST:]PORT, or empty for off */
    char osc_allow[LIST_SIZE];
    uint32_t log; /* a log_format */
    char state_path[PATH_SIZE], history_path[PATH_SIZE];
    char on_alarm[LIST_SIZE];
    double on_alarm_timeout, history_quota_mb;
    char capture_folder[PATH_SIZE];
    double capture_quota_mb, capture_before, capture_after;
    alarm_rule jack_lost;

    feed_config *feeds[MOST_FEEDS];
    size_t feed_count;
} config;

typedef struct {
    const char *path; /* for messages and relative paths; NULL if there is no file */
    const ini_file *file;
    const ini_file *flags; /* they override the file, in every feed */
    bool flag_at_fault;    /* set on failure */
} config_source;

/* NULL on failure, with the line or flag and the cause in `why`. */
config *config_build(config_source *source, failure *why);
/* The same, reading `source->path` first. */
config *config_load(config_source *source, failure *why);
void config_free(config *c);

uint32_t feed_config_ports(const feed_config *feed, port_role role);
/* Reads the one that `dictionary_path` names. */
bool feed_config_load_dictionary(feed_config *feed, failure *why);
/* The file's path, or a built-in dictionary's name. */
const char *feed_config_dictionary_name(const feed_config *feed);
/* What is wrong with a feed's ports, client or source: the key at fault, or NULL if nothing is. */
const char *feed_config_check(const feed_config *feed, failure *why);
/* Whether one running pipeline can serve both. */
bool feed_config_same_audio(const feed_config *a, const feed_config *b);

#endif

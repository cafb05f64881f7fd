#include "config/keys.h"

#include "common/address.h"

#include <string.h>

#define DAEMON(field) offsetof(config, field), sizeof(((config *)0)->field), false
#define FEED(field) offsetof(feed_config, field), sizeof(((feed_config *)0)->field), true

#define DAY 86400
#define FEED_ALARM(kind, part) FEED(alarms[kind].part)
#define DAEMON_ALARM(kind, part) DAEMON(jack_lost.part)

// clang-format off
#define ALARM_KEYS(name, field, kind, initial, unit, least, most, raise, clear, help) \
    {name "-alarm", field(kind, enabled), KEY_SWITCH, "on", "", "Whether this alarm is in use", 0, 0}, \
    {name "-level", field(kind, level), KEY_NUMBER, initial, unit, help, least, most}, \
    {name "-raise", field(kind, raise_seconds), KEY_NUMBER, raise, "s", "Time until it is raised", 0, DAY}, \
    {name "-clear", field(kind, clear_seconds), KEY_NUMBER, clear, "s", "Time until it clears", 0, DAY}

const config_key config_keys[] = {
    {"name", DAEMON(name), KEY_TEXT, "unclip", "NAME", "The JACK client's name", 0, 0},
    {"server", DAEMON(server), KEY_TEXT, "", "NAME", "The JACK server, if not the default one", 0, 0},
    {"wait", DAEMON(wait), KEY_SWITCH, "off", "", "Wait for a JACK server if none runs at the start", 0, 0},
    {"osc", DAEMON(osc), KEY_ENDPOINT, "127.0.0.1:" DEFAULT_OSC_PORT, "[HOST:]PORT",
     "Where to listen for OSC, or off", 0, 0},
    {"osc-allow", DAEMON(osc_allow), KEY_NETWORKS, "", "NETWORKS",
     "Who may send OSC; needed to listen beyond loopback", 0, 0},
    {"http", DAEMON(http), KEY_ENDPOINT, "off", "[HOST:]PORT", "Where to serve the page and metrics", 0, 0},
    {"log", DAEMON(log), KEY_CHOICE, "plain", "plain|json", "The form of log lines", 0, 0},
    {"state", DAEMON(state_path), KEY_PATH, "", "FILE", "Keeps live changes across restarts", 0, 0},
    {"history", DAEMON(history_path), KEY_PATH, "", "FILE", "Keeps events and meters in this SQLite file",
     0, 0},
    {"history-quota", DAEMON(history_quota_mb), KEY_NUMBER, "200", "MB", "The most that the history may take",
     1, 1e6},
    {"on-alarm", DAEMON(on_alarm), KEY_TEXT, "", "COMMAND", "Run when an alarm is raised or clears", 0, 0},
    {"on-alarm-timeout", DAEMON(on_alarm_timeout), KEY_NUMBER, "10", "s", "When that command is killed",
     0.1, 3600},
    {"capture-dir", DAEMON(capture_folder), KEY_PATH, "", "FOLDER", "Where clipping and silence alarms save audio",
     0, 0},
    {"capture-quota", DAEMON(capture_quota_mb), KEY_NUMBER, "500", "MB", "The most that saved audio may take",
     0.1, 1e7},
    {"capture-before", DAEMON(capture_before), KEY_NUMBER, "5", "s", "Audio saved from before the alarm",
     0.1, 30},
    {"capture-after", DAEMON(capture_after), KEY_NUMBER, "5", "s", "Audio saved from after it", 0, 30},
    ALARM_KEYS("jack-lost", DAEMON_ALARM, 0, "1", "s", 0.1, 60, "0", "2",
               "Time without a cycle at which a server counts as lost"),

    {"channels", FEED(channels), KEY_COUNT, "2", "", "Channels; each pair is repaired as stereo",
     1, UNCLIP_MAX_CHANNELS},
    {"preset", FEED(preset), KEY_TEXT, "broadcast", "NAME", "live, economy, broadcast or studio", 0, 0},
    {"dictionary", FEED(dictionary_path), KEY_PATH, "", "FILE",
     "A .ucd file, or dct, in place of the preset", 0, 0},
    {"damage", FEED(damage_name), KEY_TEXT, "clip", "KIND", UNCLIP_DAMAGE_NAMES, 0, 0},
    {"bits", FEED(bits), KEY_TEXT, "", "N", UNCLIP_BITS_HELP, 0, 0},
    {"noise-level", FEED(noise_level), KEY_TEXT, "", "DB", UNCLIP_NOISE_LEVEL_HELP, 0, 0},
    {"delay", FEED(delay_ms), KEY_NUMBER, "0", "ms", "Pins the delay; 0 takes the least for the period",
     0, 2000},
    {"in", FEED(peers[PORT_IN]), KEY_PORTS, "", "PORTS", "Sources to connect, with commas between", 0, 0},
    {"out", FEED(peers[PORT_OUT]), KEY_PORTS, "", "PORTS", "Destinations to connect", 0, 0},
    {"backup", FEED(peers[PORT_BACKUP]), KEY_PORTS, "", "PORTS", "Sources to fade to while the input is silent",
     0, 0},
    {"source", FEED(source), KEY_URL, "", "URL", "A stream to watch, in place of ports", 0, 0},
    {"client", FEED(client), KEY_TEXT, "", "NAME", "A JACK client of its own for this feed's ports", 0, 0},
    {"insert", FEED(insert), KEY_SWITCH, "off", "",
     "Replace the direct links from in to out, and restore them on exit", 0, 0},
    {"monitor-only", FEED(monitor_only), KEY_SWITCH, "off", "", "Meters and alarms, with no outputs", 0, 0},
    {"cue", FEED(cue), KEY_CHOICE, "off", "input|output|repair|off", "Adds cue ports that carry this", 0, 0},
    {"cue-out", FEED(peers[PORT_CUE]), KEY_PORTS, "", "PORTS", "Destinations for the cue ports", 0, 0},
    {"capture", FEED(capture), KEY_SWITCH, "on", "", "Save audio of clipping and silence, given capture-dir",
     0, 0},
    ALARM_KEYS("clipping", FEED_ALARM, ALARM_CLIPPING, "0.1", "%", 0.001, 100, "2", "10",
               "Share of a channel's samples that are clipped"),
    ALARM_KEYS("silence", FEED_ALARM, ALARM_SILENCE, "-60", "dBFS", -150, 0, "20", "2",
               "Peak under which the input is silent"),
    ALARM_KEYS("unconnected", FEED_ALARM, ALARM_UNCONNECTED, "1", "", 1, UNCLIP_MAX_CHANNELS, "5", "1",
               "Number of inputs without a connection"),
    ALARM_KEYS("overload", FEED_ALARM, ALARM_OVERLOAD, "5", "%", 0.1, 100, "5", "10",
               "Share of the audio whose repair comes late"),
    ALARM_KEYS("limiting", FEED_ALARM, ALARM_LIMITING, "3", "dB", 0.1, 40, "30", "10",
               "The limiter's cut"),
    ALARM_KEYS("dead-channel", FEED_ALARM, ALARM_DEAD_CHANNEL, "-60", "dBFS", -150, 0, "20", "2",
               "Peak under which one channel is dead while another has sound"),
    ALARM_KEYS("phase", FEED_ALARM, ALARM_PHASE, "-0.3", "", -1, 0, "10", "5",
               "Correlation under which a pair is out of phase"),
    ALARM_KEYS("peak", FEED_ALARM, ALARM_PEAK, "off", "dBTP", -60, 20, "0", "10",
               "True peak that is too high"),
    ALARM_KEYS("output", FEED_ALARM, ALARM_OUTPUT, "1", "", 1, UNCLIP_MAX_CHANNELS, "2", "1",
               "Number of destinations without a source"),
    ALARM_KEYS("source-lost", FEED_ALARM, ALARM_SOURCE_LOST, "2", "s", 0.1, 60, "3", "2",
               "Time without audio at which a stream counts as lost"),
    ALARM_KEYS("distortion", FEED_ALARM, ALARM_DISTORTION, "off", "", 0.1, 4, "0", "10",
               "Severity of clipping: 1 audible, 2 annoying, 3 severe"),
};
// clang-format on

const size_t config_key_count = LENGTH(config_keys);
_Static_assert(LENGTH(config_keys) <= MOST_KEYS, "MOST_KEYS must grow with the table");

const config_key *key_find(const char *name)
{
    for (size_t i = 0; i < config_key_count; i++) {
        if (strcmp(name, config_keys[i].name) == 0) {
            return &config_keys[i];
        }
    }
    return NULL;
}

const char *key_suggest(const char *name)
{
    const unclip_settings any = {.trained_iterations = 1};
    const char *best = NULL;
    size_t best_distance = strlen(name) / 3 + 2;
    for (size_t i = 0; i < config_key_count + UNCLIP_PARAM_COUNT; i++) {
        const char *known = i < UNCLIP_PARAM_COUNT ? unclip_settings_info(&any, (unclip_param)i).name
                                                   : config_keys[i - UNCLIP_PARAM_COUNT].name;
        /* "input" for "in", or "monitor" for "monitor-only". */
        const bool shares_start = *name && (strstr(known, name) == known || strstr(name, known) == name);
        const size_t edits = text_distance(name, known);
        const size_t distance = shares_start && edits > strlen(name) / 3 ? strlen(name) / 3 + 1 : edits;
        if (distance < best_distance) {
            best = known;
            best_distance = distance;
        }
    }
    return best;
}

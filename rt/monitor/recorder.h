/* Turns alarms, episodes, meters and the time that was watched into the history's rows. */
#ifndef UNCLIP_RECORDER_H
#define UNCLIP_RECORDER_H

#include "history/writer.h"
#include "monitor/alarm.h"
#include "monitor/episodes.h"

/* Where this tick's rows go. */
typedef struct {
    history_writer *writer;
    const char *feed; /* empty for the daemon */
    double unix_time;
    bool beat; /* what is under way is written too */
} recorder;

/* `changed` is whether it has just been raised or cleared. */
void record_alarm(const recorder *r, alarm_kind kind, const alarm_state *alarm, bool changed,
                  const char *stem);
/* `ending` is NULL while it lasts. */
void record_episode(const recorder *r, const episode *e, const char *ending);

/* These two take a span that starts zeroed, and whether it goes on. */
void record_watched(const recorder *r, history_span *span, bool watched);
void record_disarmed(const recorder *r, history_span *span, bool disarmed, const char *ending);

/* Starts zeroed. */
typedef struct {
    history_minute row;
    double ticks, loudness_power;
    channel_totals first, latest; /* of all channels together */
} minute_sums;

/* `m` is NULL while the feed is not watched. */
void record_minute(const recorder *r, minute_sums *sums, const meters *m, uint32_t channels);

#endif

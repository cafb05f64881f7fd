/* Writes a history on a thread of its own. A disk that is slow, full or missing costs rows and nothing else,
 * and the time that they covered reads as unknown. */
#ifndef UNCLIP_HISTORY_WRITER_H
#define UNCLIP_HISTORY_WRITER_H

#include "history/database.h"

#include <stdint.h>

typedef struct history_writer history_writer;

/* Unix times. A row replaces an earlier one with the same start. */
typedef struct {
    double since, until;
} history_span;

/* NaN and NULL stand for no value. */
typedef struct {
    history_span span;
    const char *kind;
    const char *ending; /* NULL while it lasts */
    bool alarm;
    uint32_t channel; /* from 1, or 0 for the whole feed */
    double worst;
    const char *unit;
    double severity;
    const char *grade, *message;
    const char *capture; /* its files' path, up to "-before.wav" */
} history_event;

typedef struct {
    history_span span;
    double clipped_percent, worst_clipped_percent, damaged_percent, severity;
    double peak_dbfs, true_peak_dbtp, loudness_lufs, reduction_db;
} history_minute;

/* NULL without memory or a thread. The thread opens the file, and logs what goes wrong with it. No time
 * before `since` counts as watched. */
history_writer *history_start(const char *path, double since, failure *why);
/* Why the last write failed; empty if it did not. */
failure history_trouble(history_writer *w);
/* Returns at once. The thread writes what is left, and ends. */
void history_stop(history_writer *w);
/* Gives stopped writers a few seconds to finish, before the process ends. True if they did. */
bool history_wait_for_writers(void);

/* These never wait for the disk, and do nothing if `w` is NULL. The daemon's own feed is "". */
void history_add_event(history_writer *w, const char *feed, const history_event *event);
void history_add_minute(history_writer *w, const char *feed, const history_minute *minute);
void history_add_watched(history_writer *w, const char *feed, history_span span);
/* Has what was added written together, and the oldest rows deleted to stay within the quota. */
void history_commit(history_writer *w, double quota_mb);

#endif

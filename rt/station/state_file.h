/* The live changes, kept as an INI file of what differs from the configuration. Nothing here can stop the
 * daemon, or hold up the main loop. */
#ifndef UNCLIP_STATE_FILE_H
#define UNCLIP_STATE_FILE_H

#include "station/station.h"

#include <pthread.h>

/* Starts zeroed. */
typedef struct {
    /* The sections of feeds that the configuration lacks, perhaps only by a slip. The newest is first. */
    GQueue absent;

    /* A save, on a thread of its own */
    pthread_t thread;
    bool saving, failed_before;
    atomic_bool written;
    char path[PATH_SIZE];
    char *text;
    failure why; /* empty if it succeeded */
    double next_save_at;
} state_file;

/* Leaves `file` empty if there is none. One that cannot be read is set aside, with a warning. This can wait.
 */
void state_file_read(const char *path, ini_file *file);
void state_file_apply(state_file *state, station *s, const ini_file *file);

/* After station_commit(): keeps the changes of the feeds that are gone, and gives new ones theirs back. */
void state_file_follow(state_file *state, station *s, const lineup *old);

/* Starts a save if the file is behind, at most once a second unless `urgent`. True while one is under way. */
bool state_file_tick(state_file *state, station *s, double now, bool urgent);
void state_file_free(state_file *state);

#endif

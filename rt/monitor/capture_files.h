/* The folder of captures: names, quota and writing. */
#ifndef UNCLIP_CAPTURE_FILES_H
#define UNCLIP_CAPTURE_FILES_H

#include "config/config.h"

/* For a path up to "-before.wav". */
#define CAPTURE_STEM_SIZE (PATH_SIZE + 2 * NAME_SIZE)

enum {
    BEFORE_REPAIR,
    AFTER_REPAIR,
    VERSION_COUNT
};

typedef struct {
    char feed[NAME_SIZE], folder[PATH_SIZE], stem[CAPTURE_STEM_SIZE];
    const char *cause; /* a literal, for the log */
    double quota_bytes;
    uint32_t rate_hz, channels, versions;
    size_t frames;
    float *samples; /* interleaved; one version after the other */
} recording;

void recording_name(const recording *r, double unix_time, char stem[CAPTURE_STEM_SIZE]);

/* A thread of its own writes the files, deletes the oldest captures to stay within the quota, and frees `r`.
 */
void recording_save(recording *r);

/* True for the name of a finished capture, without a folder. */
bool capture_is_own_name(const char *file_name);

/* Gives the writers a few seconds to finish, before the process ends. */
void capture_wait_for_writers(void);

#endif

/* Remembers a feed's last seconds, and saves those around an alarm as two aligned WAV files. */
#ifndef UNCLIP_CAPTURE_H
#define UNCLIP_CAPTURE_H

#include "audio/pipeline.h"
#include "config/config.h"

typedef struct capture capture;

typedef struct {
    char folder[PATH_SIZE]; /* empty if the feed saves nothing */
    double quota_mb, before, after;
} capture_settings;

capture_settings capture_settings_of(const config *c, const feed_config *feed);

/* NULL if there is no memory. One thread at a time may use it. */
capture *capture_new(const config *c, const feed_config *feed, const pipeline_config *audio);
/* Saves what it has of a capture that is under way. */
void capture_free(capture *c);

void capture_add(capture *c, tap_slot *slot);

/* Once the seconds after now have come, a thread of its own writes the files, and deletes the oldest
 * captures to stay within the quota. */
void capture_trigger(capture *c);

/* Gives the writers a few seconds to finish, before the process ends. */
void capture_wait_for_writers(void);

#endif

/* Remembers a feed's last seconds, and saves those around an alarm as two aligned WAV files. */
#ifndef UNCLIP_CAPTURE_H
#define UNCLIP_CAPTURE_H

#include "audio/pipeline.h"
#include "config/config.h"

typedef struct capture capture;

/* NULL if there is no memory. One thread at a time may use it. */
capture *capture_new(const config *c, const feed_config *feed, const pipeline_config *audio);
/* Saves what it has of a capture that is under way. */
void capture_free(capture *c);

void capture_add(capture *c, tap_slot *slot);

/* Once the seconds after now have come, a thread of its own writes the files, and deletes the oldest
 * captures to stay within the quota. */
void capture_trigger(capture *c);

/* True for the name of a finished capture, without a folder. */
bool capture_is_own_name(const char *file_name);

/* Gives the writers a few seconds to finish, before the process ends. */
void capture_wait_for_writers(void);

#endif

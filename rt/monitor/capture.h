/* Remembers a feed's last seconds, and saves those around an event as two aligned WAV files. */
#ifndef UNCLIP_CAPTURE_H
#define UNCLIP_CAPTURE_H

#include "audio/pipeline.h"
#include "monitor/capture_files.h"

typedef struct capture capture;

/* One capture of each may be under way. */
typedef enum {
    CAPTURE_CLIPPING,
    CAPTURE_SILENCE,
    CAPTURE_CAUSE_COUNT
} capture_cause;

/* NULL if there is no memory. */
capture *capture_new(const config *c, const feed_config *feed, const pipeline_config *audio);
/* Saves what it has of a capture that is under way. */
void capture_free(capture *c);

/* The audio's thread */

void capture_add(capture *c, tap_slot *slot);
void capture_follow_orders(capture *c);

/* The main thread's orders. They do nothing if `c` is NULL. */

/* Puts the audio around the moment `age` seconds ago aside, in place of the last for this cause. */
void capture_mark(capture *c, capture_cause cause, double age);
/* Lets it go, unless it is being kept. */
void capture_unmark(capture *c, capture_cause cause);
/* Has it saved once it is whole, and names its files. Without a mark, it marks now. */
void capture_keep(capture *c, capture_cause cause, char stem[CAPTURE_STEM_SIZE]);

#endif

/* Plays a network stream into a monitor-only pipeline, as JACK's callback would. */
#ifndef UNCLIP_STREAM_FEED_H
#define UNCLIP_STREAM_FEED_H

#include "audio/pipeline.h"
#include "config/config.h"

typedef struct stream_feed stream_feed;

stream_feed *stream_feed_start(const feed_config *c, failure *why);
void stream_feed_stop(stream_feed *s);

/* Audio at any other rate is dropped. When this returns, the pipeline before is out of use. */
void stream_feed_play_into(stream_feed *s, pipeline *p, uint32_t rate_hz);

/* These two are for any thread. The rate is 0 until audio has come. */
uint32_t stream_feed_rate(const stream_feed *s);
/* Whether no audio has come for that long, and why. */
bool stream_feed_is_lost(const stream_feed *s, double seconds, failure *why);

#endif

/* A network stream as audio. FFmpeg decodes it in a child process, which a thread of the source's own reads,
 * ends and starts again, so that nothing a stream does can reach the rest of the daemon. */
#ifndef UNCLIP_SOURCE_H
#define UNCLIP_SOURCE_H

#include "common/failure.h"

#include <stdint.h>

#define SOURCE_LONGEST_BLOCK 1024

typedef struct source source;

/* Called on the source's thread at about the pace of real time, never more than 0.25 s ahead of it. The rate
 * is the stream's own, since resampling would hide flat tops, and may change from one call to the next. */
typedef void (*source_deliver)(void *context, uint32_t rate_hz, const float *const *planar, size_t frames);

typedef struct {
    double quiet_seconds;       /* since the last audio, or since the start if there was none */
    uint32_t rate_hz, channels; /* the stream's latest; 0 before any */
    uint64_t connections;       /* how often audio has started to come */
    char reason[160];           /* why no audio comes, if none does; it holds no password */
} source_state;

/* Returns at once, and NULL only if memory or a thread is lacking. `feed` names it in the log. The stream's
 * channels go to the `channels` delivered in order, and a mono stream goes to all of them. */
source *source_start(const char *feed, const char *url, uint32_t channels, source_deliver deliver,
                     void *context, failure *why);
/* Ends the child, waits for it and for a delivery under way, and frees the source, which may be NULL. */
void source_stop(source *s);

/* For any thread but the audio path. It waits for no input or output. */
source_state source_status(source *s);

#endif

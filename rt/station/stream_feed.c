#include "station/stream_feed.h"

#include "source/source.h"

#include <pthread.h>
#include <stdlib.h>

struct stream_feed {
    source *source;
    pthread_mutex_t lock; /* for the two below */
    pipeline *pipeline;
    uint32_t rate_hz;
};

static void deliver(void *context, uint32_t rate_hz, const float *const *planar, size_t frames)
{
    stream_feed *s = context;
    pthread_mutex_lock(&s->lock);
    if (rate_hz == s->rate_hz) {
        /* Streams come in bursts, and this thread can afford to wait for the worker. */
        pipeline_process(s->pipeline,
                         &(pipeline_cycle){.in = planar, .frames = (uint32_t)frames, .freewheel = 1});
    }
    pthread_mutex_unlock(&s->lock);
}

stream_feed *stream_feed_start(const feed_config *c, failure *why)
{
    stream_feed *s = calloc(1, sizeof *s);
    if (!s) {
        failure_set(why, "out of memory");
        return NULL;
    }
    pthread_mutex_init(&s->lock, NULL);
    s->source = source_start(c->name, c->source, c->channels, deliver, s, why);
    if (!s->source) {
        stream_feed_stop(s);
        return NULL;
    }
    return s;
}

void stream_feed_stop(stream_feed *s)
{
    if (s) {
        source_stop(s->source);
        pthread_mutex_destroy(&s->lock);
        free(s);
    }
}

void stream_feed_play_into(stream_feed *s, pipeline *p, uint32_t rate_hz)
{
    pthread_mutex_lock(&s->lock);
    s->pipeline = p;
    s->rate_hz = rate_hz;
    pthread_mutex_unlock(&s->lock);
}

uint32_t stream_feed_rate(const stream_feed *s)
{
    return source_status(s->source).rate_hz;
}

bool stream_feed_is_lost(const stream_feed *s, double seconds, failure *why)
{
    const source_state state = source_status(s->source);
    failure_set(why, "%s", state.reason);
    return state.quiet_seconds >= seconds;
}

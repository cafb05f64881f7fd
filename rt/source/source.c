#include "source/source.h"

#include "base/clock.h"
#include "common/log.h"
#include "common/thread.h"
#include "common/url.h"
#include "source/decoder.h"
#include "unclip.h"

#include <glib.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define FIRST_PAUSE_SECONDS 0.25
#define LONGEST_PAUSE_SECONDS 8.0
#define STEADY_RUN_SECONDS 10.0 /* after a run this long, the pauses start short again */
#define LEAD_SECONDS 0.2
#define SEGMENT_GAP_SECONDS 0.5
#define LONGEST_BACKLOG_SECONDS 60
#define DECODER_START_SECONDS 0.25 /* of a core */

enum {
    BLOCK_SAMPLES = 8192,
    FEWEST_BLOCKS_A_SECOND = 40
};

struct source {
    char feed[64], url[URL_SIZE], shown_url[URL_SIZE];
    bool segmented; /* HLS */
    uint32_t channels;
    source_deliver deliver;
    void *context;
    pthread_t thread;
    int stop;
    failure logged; /* the last failure in the log, which is not repeated */
    float interleaved[BLOCK_SAMPLES], planar[BLOCK_SAMPLES];

    pthread_mutex_t lock; /* for these three */
    source_state state;
    double heard_at;
    bool has_failed;
};

static atomic_uint source_count;

/* False if the source is to stop. */
static bool rest(const source *s, double seconds)
{
    return poll(&(struct pollfd){s->stop, POLLIN, 0}, 1, (int)(1000 * seconds)) <= 0;
}

static void note_audio(source *s, const decoder *d, bool first, double now)
{
    pthread_mutex_lock(&s->lock);
    s->heard_at = now;
    if (first) {
        s->state = (source_state){.rate_hz = d->rate_hz,
                                  .channels = d->channels,
                                  .connections = s->state.connections + 1,
                                  .reason = "the stream has stalled"};
    }
    pthread_mutex_unlock(&s->lock);
    if (!first) {
        return;
    }
    *s->logged.text = 0;
    log_info(s->feed, "source %s: receiving %u channel%s at %u Hz", s->shown_url, d->channels,
             d->channels == 1 ? "" : "s", d->rate_hz);
    if (d->channels > s->channels) {
        log_warning(s->feed, "only the first %u of the stream's %u channels are watched; set channels",
                    s->channels, d->channels);
    }
}

static void note_failure(source *s, failure *why)
{
    if (g_str_has_suffix(s->url, ".m3u") || g_str_has_suffix(s->url, ".pls")) {
        failure_set(why, "%s; give the address that this playlist holds", why->text);
    }
    pthread_mutex_lock(&s->lock);
    text_format(s->state.reason, sizeof s->state.reason, "%s", why->text);
    s->has_failed = true;
    pthread_mutex_unlock(&s->lock);
    if (strcmp(why->text, s->logged.text) != 0) {
        log_warning(s->feed, "source %s: %s; trying again", s->shown_url, why->text);
        s->logged = *why;
    }
}

static void hand_over(source *s, const decoder *d, size_t frames)
{
    static const float silence[SOURCE_LONGEST_BLOCK];
    const float *planar[UNCLIP_MAX_CHANNELS];
    for (uint32_t c = 0; c < s->channels; c++) {
        if (c >= d->channels) {
            planar[c] = d->channels == 1 ? s->planar : silence;
            continue;
        }
        for (size_t i = 0; i < frames; i++) {
            s->planar[c * frames + i] = s->interleaved[i * d->channels + c];
        }
        planar[c] = s->planar + c * frames;
    }
    s->deliver(s->context, d->rate_hz, planar, frames);
}

/* The playlist of a station that has stopped still offers its last segments, which must not pass for the
 * stream's return. So a new connection drops audio until some had to be waited for. */
static bool skip_backlog(source *s, decoder *d, size_t frames, failure *why)
{
    for (size_t skipped = 0; skipped < (size_t)LONGEST_BACKLOG_SECONDS * d->rate_hz; skipped += frames) {
        const double asked_at = steady_seconds();
        if (!decoder_read(d, s->interleaved, frames, why)) {
            return false;
        }
        if (steady_seconds() - asked_at > SEGMENT_GAP_SECONDS) {
            break;
        }
    }
    return true;
}

/* Delivers audio until the run fails or the source is to stop. */
static void relay(source *s, decoder *d, failure *why)
{
    const size_t most = MIN(BLOCK_SAMPLES / d->channels, d->rate_hz / FEWEST_BLOCKS_A_SECOND);
    const size_t frames = MIN(most, SOURCE_LONGEST_BLOCK);
    if (s->segmented && s->state.connections > 0 && !skip_backlog(s, d, frames, why)) {
        return;
    }
    /* A little faster than real time, to work off a server's first burst, and to follow a faster clock.
     * HLS needs its backlog to bridge late segments. */
    const double speed = s->segmented ? 1.002 : 1.05;
    double played_until = 0;
    for (bool first = true; decoder_read(d, s->interleaved, frames, why); first = false) {
        const double now = steady_seconds();
        note_audio(s, d, first, now);
        hand_over(s, d, frames);
        played_until = MAX(played_until, now) + (double)frames / d->rate_hz / speed;
        if (played_until - now > LEAD_SECONDS && !rest(s, LEAD_SECONDS / 2)) {
            return;
        }
    }
}

static void *supervise(void *context)
{
    source *s = context;
    double pause = 0;
    while (rest(s, pause)) {
        const double started_at = steady_seconds();
        decoder d;
        failure why;
        if (decoder_open(&d, s->url, s->stop, &why)) {
            relay(s, &d, &why);
        }
        decoder_close(&d);
        if (rest(s, 0)) {
            note_failure(s, &why);
        }
        pause = steady_seconds() - started_at > STEADY_RUN_SECONDS ? 0 : 2 * pause;
        pause = CLAMP(pause, FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS);
    }
    return NULL;
}

source *source_start(const char *feed, const char *url, uint32_t channels, source_deliver deliver,
                     void *context, failure *why)
{
    source *s = malloc(sizeof *s);
    if (!s) {
        failure_set(why, "out of memory");
        return NULL;
    }
    *s = (source){.segmented = strcasestr(url, ".m3u8") != NULL,
                  .channels = channels,
                  .deliver = deliver,
                  .context = context,
                  .stop = eventfd(0, EFD_CLOEXEC),
                  .lock = PTHREAD_MUTEX_INITIALIZER,
                  .state.reason = "no audio has come yet",
                  .heard_at = steady_seconds()};
    text_format(s->feed, sizeof s->feed, "%s", feed);
    text_format(s->url, sizeof s->url, "%s", url);
    url_mask(url, s->shown_url, sizeof s->shown_url);
    if (s->stop < 0) {
        failure_from_errno(why, NULL, "watch a stream");
    } else if (thread_start(&s->thread, "source", supervise, s, why)) {
        source_count++;
        return s;
    } else {
        close(s->stop);
    }
    free(s);
    return NULL;
}

void source_stop(source *s)
{
    if (s) {
        eventfd_write(s->stop, 1);
        pthread_join(s->thread, NULL);
        close(s->stop);
        free(s);
        source_count--;
    }
}

source_state source_status(source *s)
{
    pthread_mutex_lock(&s->lock);
    source_state state = s->state;
    /* A station's decoders all start at once, and their wait for the CPU is no fault of the streams. */
    const double start = state.connections || s->has_failed ? 0 : DECODER_START_SECONDS * source_count;
    state.quiet_seconds = MAX(steady_seconds() - s->heard_at - start, 0);
    pthread_mutex_unlock(&s->lock);
    return state;
}

#include "monitor/capture.h"

#include "base/clock.h"
#include "common/log.h"

#include <pthread.h>
#include <stdlib.h>

#define OLDEST_MARK_SECONDS 2

typedef struct {
    uint64_t marks; /* a count, so that a new one shows */
    bool is_marked;
    double age, unix_time;
    char stem[CAPTURE_STEM_SIZE]; /* empty until it is to be kept */
} order;

typedef struct {
    order order;
    bool under_way;
    uint64_t start, stop; /* in the input's frames */
    recording *finished;  /* while it is put aside */
} take;

struct capture {
    recording past; /* circular, with room for the delay by which the input is ahead */
    size_t before, after;
    uint64_t position;
    uint32_t delay;
    take takes[CAPTURE_CAUSE_COUNT];

    pthread_mutex_t lock;
    order orders[CAPTURE_CAUSE_COUNT];
};

static const char *const cause_names[] = {[CAPTURE_CLIPPING] = "clipping", [CAPTURE_SILENCE] = "silence"};

static uint64_t less_or_zero(uint64_t from, uint64_t amount)
{
    return from > amount ? from - amount : 0;
}

static float *frame_at(const recording *r, size_t version, uint64_t position)
{
    return r->samples + (version * r->frames + (size_t)(position % r->frames)) * r->channels;
}

static void copy_out(capture *c, capture_cause cause)
{
    take *t = &c->takes[cause];
    const uint64_t known = less_or_zero(c->position, c->delay);
    const size_t frames = (size_t)less_or_zero(known < t->stop ? known : t->stop, t->start);
    const size_t frame_size = c->past.channels * sizeof(float);
    recording *r = malloc(sizeof *r + c->past.versions * frames * frame_size);
    t->under_way = false;
    t->finished = r;
    if (!r) {
        log_warning(c->past.feed, "cannot save the audio around the %s: memory is short", cause_names[cause]);
        return;
    }
    *r = c->past;
    r->cause = cause_names[cause];
    r->frames = frames;
    r->samples = (float *)(r + 1);
    for (size_t version = 0; version < r->versions; version++) {
        const uint64_t start = t->start + (version == AFTER_REPAIR ? c->delay : 0);
        for (size_t i = 0; i < frames; i++) {
            memcpy(frame_at(r, version, i), frame_at(&c->past, version, start + i), frame_size);
        }
    }
}

/* With `cut_short`, one that is to be kept goes out as far as it has come. */
static void advance(capture *c, capture_cause cause, bool cut_short)
{
    take *t = &c->takes[cause];
    const bool is_kept = t->order.stem[0];
    const bool is_forgotten = !is_kept && (cut_short || !t->order.is_marked);
    t->under_way &= !is_forgotten;
    if (t->under_way && (c->position >= t->stop + c->delay || cut_short)) {
        copy_out(c, cause);
    }
    if (t->finished && is_kept) {
        memcpy(t->finished->stem, t->order.stem, sizeof t->order.stem);
        recording_save(t->finished);
        t->finished = NULL;
    } else if (is_forgotten) {
        free(t->finished);
        t->finished = NULL;
    }
}

capture *capture_new(const config *c, const feed_config *feed, const pipeline_config *audio)
{
    const size_t before = (size_t)(c->capture_before * audio->rate_hz);
    const size_t after = (size_t)(c->capture_after * audio->rate_hz);
    const size_t lead = (size_t)OLDEST_MARK_SECONDS * audio->rate_hz;
    recording past = {.quota_bytes = c->capture_quota_mb * 1e6,
                      .rate_hz = audio->rate_hz,
                      .channels = audio->channels,
                      .versions = audio->monitor_only ? 1 : VERSION_COUNT,
                      .frames = before + (after > lead ? after : lead) + audio->pinned_delay +
                                pipeline_least_delay(audio, LONGEST_PERIOD) + LONGEST_PERIOD};
    memcpy(past.feed, feed->name, sizeof past.feed);
    memcpy(past.folder, c->capture_folder, sizeof past.folder);
    capture *made = malloc(sizeof *made + past.versions * past.frames * past.channels * sizeof(float));
    if (made) {
        past.samples = (float *)(made + 1);
        *made = (capture){.past = past, .before = before, .after = after};
        pthread_mutex_init(&made->lock, NULL);
    }
    return made;
}

void capture_free(capture *c)
{
    if (!c) {
        return;
    }
    capture_follow_orders(c);
    for (capture_cause cause = 0; cause < CAPTURE_CAUSE_COUNT; cause++) {
        advance(c, cause, true);
    }
    pthread_mutex_destroy(&c->lock);
    free(c);
}

void capture_add(capture *c, tap_slot *slot)
{
    for (size_t version = 0; version < c->past.versions; version++) {
        for (size_t i = 0; i < slot->frames; i++) {
            float *frame = frame_at(&c->past, version, c->position + i);
            for (uint32_t channel = 0; channel < slot->channels; channel++) {
                frame[channel] = tap_samples(slot, version == BEFORE_REPAIR ? TAP_IN : TAP_OUT, channel)[i];
            }
        }
    }
    c->position += slot->frames;
    c->delay = slot->delay;
    for (capture_cause cause = 0; cause < CAPTURE_CAUSE_COUNT; cause++) {
        advance(c, cause, false);
    }
}

void capture_follow_orders(capture *c)
{
    for (capture_cause cause = 0; cause < CAPTURE_CAUSE_COUNT; cause++) {
        take *t = &c->takes[cause];
        pthread_mutex_lock(&c->lock);
        const order given = c->orders[cause];
        pthread_mutex_unlock(&c->lock);
        if (given.marks != t->order.marks) {
            advance(c, cause, true);
            const uint64_t moment = less_or_zero(c->position, (uint64_t)(given.age * c->past.rate_hz));
            *t = (take){
                .under_way = true, .start = less_or_zero(moment, c->before), .stop = moment + c->after};
        }
        t->order = given;
        advance(c, cause, false);
    }
}

void capture_mark(capture *c, capture_cause cause, double age)
{
    if (c) {
        age = fmin(age, OLDEST_MARK_SECONDS);
        pthread_mutex_lock(&c->lock);
        c->orders[cause] = (order){c->orders[cause].marks + 1, true, age, unix_seconds() - age, ""};
        pthread_mutex_unlock(&c->lock);
    }
}

void capture_unmark(capture *c, capture_cause cause)
{
    if (c) {
        pthread_mutex_lock(&c->lock);
        c->orders[cause].is_marked = false;
        pthread_mutex_unlock(&c->lock);
    }
}

void capture_keep(capture *c, capture_cause cause, char stem[CAPTURE_STEM_SIZE])
{
    if (!c) {
        return;
    }
    order *o = &c->orders[cause];
    if (!o->is_marked) {
        capture_mark(c, cause, 0);
    }
    recording_name(&c->past, o->unix_time, stem);
    pthread_mutex_lock(&c->lock);
    memcpy(o->stem, stem, sizeof o->stem);
    pthread_mutex_unlock(&c->lock);
}

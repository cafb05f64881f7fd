#include "monitor/episodes.h"

#define PAUSE_SECONDS 5
/* The readings of a new episode take a second to fill, and speech takes another to show its range. */
#define LEARNING_SECONDS 2
#define EASING_SECONDS 10
/* By the time that a second's readings show a change, it is about this old. */
#define CHANGE_AGE_SECONDS 0.5

#define MARKED_SEVERITY_STEP 1
#define MARKED_SHARE_FACTOR 5
#define LEAST_MARKED_PERCENT 10

static void include(clipping_extent *worst, const clipping_extent *seen)
{
    const double severity = fmax(worst->severity, seen->severity);
    if (seen->percent > worst->percent || (seen->percent == worst->percent && seen->detection.kind)) {
        *worst = *seen;
    }
    worst->severity = severity;
}

/* The share decides where the severity has no room left to rise. */
static bool is_markedly_worse(const clipping_extent *a, const clipping_extent *b)
{
    return a->severity >= SEVERITY_ANNOYING &&
           (a->severity >= b->severity + MARKED_SEVERITY_STEP ||
            a->percent >= fmax(MARKED_SHARE_FACTOR * b->percent, LEAST_MARKED_PERCENT));
}

static void begin(episodes *e, episode_news *news, double since, clipping_extent worst)
{
    e->lasts = news->began = true;
    e->current = (episode){.since = since, .until = since, .worst = worst};
    memset(e->earlier, 0, sizeof e->earlier);
}

static void end(episodes *e, episode_news *news, double until, const char *ending)
{
    e->lasts = false;
    news->ending = ending;
    news->ended = e->current;
    news->ended.until = fmin(until, e->current.until);
}

static void learn(episodes *e, double unix_time)
{
    e->known = (clipping_extent){0};
    e->learning_until = unix_time + LEARNING_SECONDS;
}

static void follow_lull(lull *l, bool goes_on, const clipping_extent *seen, double unix_time)
{
    if (!goes_on) {
        *l = (lull){.since = unix_time};
    } else if (unix_time >= l->since + 2 * CHANGE_AGE_SECONDS) {
        include(&l->worst, seen);
    }
}

/* The milder end of a bad item belongs to that item, and not to the one after it. */
static void ease(episodes *e, episode_news *news, double unix_time)
{
    const bool has_calmed =
        e->calm.since > e->current.since + 1 && unix_time - e->calm.since >= PAUSE_SECONDS;
    const lull *milder = has_calmed ? &e->calm : &e->eased;
    end(e, news, milder->since - CHANGE_AGE_SECONDS, "eased");
    begin(e, news, milder->since - CHANGE_AGE_SECONDS, milder->worst);
    e->known = milder->worst;
}

episode_news episodes_update(episodes *e, const meters *m, uint32_t channels, bool alarmed, double unix_time)
{
    const uint32_t c = meters_highest(m, channels, METER_CLIPPED);
    const clipping_extent seen = {
        m->channels[c].value[METER_CLIPPED],
        m->channels[meters_highest(m, channels, METER_SEVERITY)].value[METER_SEVERITY], c + 1,
        m->channels[c].detection};
    episode_news news = {0};
    if (!e->lasts && m->clipped_at != e->current.until) {
        begin(e, &news, m->clipped_at - 1.0 / TICKS_PER_SECOND, seen);
        if (!alarmed) {
            learn(e, unix_time);
        }
        e->eased.since = unix_time;
    }
    if (!e->lasts) {
        return news;
    }
    /* Either way round, since the date may be set back. */
    if (fabs(unix_time - m->clipped_at) >= PAUSE_SECONDS) {
        end(e, &news, INFINITY, "cleared");
    } else if (unix_time >= e->learning_until && is_markedly_worse(&seen, &e->known)) {
        news.is_worse = true;
        if (unix_time - e->current.since > LEARNING_SECONDS) {
            end(e, &news, unix_time - CHANGE_AGE_SECONDS, "worse");
            news.ended.worst = e->earlier[e->tick];
            begin(e, &news, unix_time - CHANGE_AGE_SECONDS, seen);
        }
        learn(e, unix_time);
    } else if (unix_time - e->eased.since >= EASING_SECONDS && m->clipped_at > e->current.until) {
        ease(e, &news, unix_time);
    }
    if (unix_time < e->learning_until) {
        include(&e->known, &seen);
    }
    follow_lull(&e->eased, is_markedly_worse(&e->known, &seen) && !news.began, &seen, unix_time);
    follow_lull(&e->calm, seen.severity < SEVERITY_ANNOYING, &seen, unix_time);
    include(&e->current.worst, &seen);
    e->current.until = m->clipped_at;
    e->earlier[e->tick] = e->current.worst;
    e->tick = (e->tick + 1) % TICKS_PER_SECOND;
    return news;
}

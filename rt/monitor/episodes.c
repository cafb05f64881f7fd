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
        e->eased_since = unix_time;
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
    } else if (unix_time - e->eased_since >= EASING_SECONDS && m->clipped_at > e->current.until) {
        end(e, &news, e->eased_since - CHANGE_AGE_SECONDS, "eased");
        begin(e, &news, e->eased_since - CHANGE_AGE_SECONDS, e->since_eased);
        e->known = e->since_eased;
    }
    if (unix_time < e->learning_until) {
        include(&e->known, &seen);
    }
    if (!is_markedly_worse(&e->known, &seen) || news.began) {
        e->eased_since = unix_time;
        e->since_eased = (clipping_extent){0};
    } else if (unix_time >= e->eased_since + 2 * CHANGE_AGE_SECONDS) {
        include(&e->since_eased, &seen);
    }
    include(&e->current.worst, &seen);
    e->current.until = m->clipped_at;
    e->earlier[e->tick] = e->current.worst;
    e->tick = (e->tick + 1) % TICKS_PER_SECOND;
    return news;
}

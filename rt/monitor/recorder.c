#include "monitor/recorder.h"

#include "base/decibels.h"
#include "monitor/symptoms.h"

/* Ticks further apart than this mean a stopped process or a changed date, and leave a gap. */
#define LONGEST_TICK_SECONDS 2

static double level_or_nan(double decibels)
{
    return decibels > FLOOR_DB ? decibels : NAN;
}

void record_alarm(const recorder *r, alarm_kind kind, const alarm_state *alarm, bool changed,
                  const char *stem)
{
    if (!changed && !(alarm->raised && r->beat)) {
        return;
    }
    const char *ending = alarm->reason == ALARM_CAUSE ? "cleared" : alarm_reason_name(alarm->reason);
    const double until = alarm->raised && !alarm->turning ? r->unix_time : alarm->end;
    history_add_event(r->writer, r->feed,
                      &(history_event){.span = {alarm->onset, until},
                                       .kind = alarm_name(kind),
                                       .ending = alarm->raised ? NULL : ending,
                                       .alarm = true,
                                       .channel = alarm->at_worst.channel,
                                       .worst = alarm->worst,
                                       .unit = alarm_unit(kind),
                                       .severity = NAN,
                                       .message = alarm->at_worst.message,
                                       .capture = stem && *stem ? stem : NULL});
}

void record_episode(const recorder *r, const episode *e, const char *ending)
{
    char message[ALARM_MESSAGE_SIZE];
    describe_clipping(message, e->worst.percent, e->worst.channel, &e->worst.detection);
    history_add_event(r->writer, r->feed,
                      &(history_event){.span = {e->since, e->until},
                                       .kind = alarm_name(ALARM_CLIPPING),
                                       .ending = ending,
                                       .alarm = e->alarmed,
                                       .channel = e->worst.channel,
                                       .worst = e->worst.percent,
                                       .unit = alarm_unit(ALARM_CLIPPING),
                                       .severity = e->worst.severity,
                                       .grade = severity_grade(e->worst.severity),
                                       .message = message,
                                       .capture = e->capture[0] ? e->capture : NULL});
}

static bool is_broken(const recorder *r, const history_span *span)
{
    return r->unix_time < span->until || r->unix_time > span->until + LONGEST_TICK_SECONDS;
}

/* Moves a span on. True if `*row` is to be written; the span has then ended unless it starts as that does. */
static bool follow_span(const recorder *r, history_span *span, bool goes_on, history_span *row)
{
    const bool ends = span->since > 0 && (!goes_on || is_broken(r, span));
    const bool begins = goes_on && (ends || span->since == 0);
    *row = *span;
    *span = goes_on ? (history_span){begins ? r->unix_time : span->since, r->unix_time} : (history_span){0};
    *row = ends ? *row : *span;
    return ends || (goes_on && (begins || r->beat));
}

void record_watched(const recorder *r, history_span *span, bool watched)
{
    history_span row;
    if (follow_span(r, span, watched, &row)) {
        history_add_watched(r->writer, r->feed, row);
    }
}

void record_disarmed(const recorder *r, history_span *span, bool disarmed, const char *ending)
{
    history_event event = {
        .kind = "disarmed", .worst = NAN, .severity = NAN, .message = "its alarms are disarmed"};
    if (follow_span(r, span, disarmed, &event.span)) {
        event.ending = event.span.since == span->since ? NULL : ending;
        history_add_event(r->writer, r->feed, &event);
    }
}

static void write_minute(const recorder *r, const minute_sums *sums)
{
    const double samples = fmax((double)(sums->latest.samples - sums->first.samples), 1);
    history_minute row = sums->row;
    row.clipped_percent =
        fmin(100 * (double)(sums->latest.clipped_samples - sums->first.clipped_samples) / samples, 100);
    row.damaged_percent =
        fmin(100 * (double)(sums->latest.damaged_samples - sums->first.damaged_samples) / samples, 100);
    row.peak_dbfs = level_or_nan(row.peak_dbfs);
    row.true_peak_dbtp = level_or_nan(row.true_peak_dbtp);
    row.loudness_lufs = level_or_nan(decibels(sqrt(sums->loudness_power / sums->ticks)));
    if (row.span.until > row.span.since) {
        history_add_minute(r->writer, r->feed, &row);
    }
}

static void add_tick(minute_sums *sums, const meters *m, uint32_t channels)
{
    history_minute *row = &sums->row;
    sums->latest = (channel_totals){0};
    for (const channel_reading *c = m->channels; c < m->channels + channels; c++) {
        sums->latest.samples += c->totals.samples;
        sums->latest.clipped_samples += c->totals.clipped_samples;
        sums->latest.damaged_samples += c->totals.damaged_samples;
        row->worst_clipped_percent = fmax(row->worst_clipped_percent, c->value[METER_CLIPPED]);
        row->severity = fmax(row->severity, c->value[METER_SEVERITY]);
        row->peak_dbfs = fmax(row->peak_dbfs, c->value[METER_PEAK_IN]);
        row->true_peak_dbtp = fmax(row->true_peak_dbtp, c->value[METER_TRUE_PEAK]);
        row->reduction_db = fmax(row->reduction_db, c->value[METER_REDUCTION]);
    }
    const double lufs = m->channels[0].value[METER_MOMENTARY];
    sums->loudness_power += lufs > FLOOR_DB ? pow(10, lufs / 10) : 0;
    sums->ticks++;
}

void record_minute(const recorder *r, minute_sums *sums, const meters *m, uint32_t channels)
{
    history_span *span = &sums->row.span;
    const double minute = 60 * floor(r->unix_time / 60);
    const bool goes_on = sums->ticks > 0 && m && !is_broken(r, span);
    if (sums->ticks > 0 && (!goes_on || minute > span->since)) {
        span->until = goes_on ? minute : span->until;
        write_minute(r, sums);
        sums->ticks = 0;
    }
    if (!m) {
        return;
    }
    if (sums->ticks == 0) {
        *sums = (minute_sums){.row = {.span.since = goes_on ? minute : r->unix_time,
                                      .peak_dbfs = FLOOR_DB,
                                      .true_peak_dbtp = FLOOR_DB},
                              .first = sums->latest};
    }
    add_tick(sums, m, channels);
    sums->first = goes_on ? sums->first : sums->latest;
    span->until = r->unix_time;
    if (r->beat) {
        write_minute(r, sums);
    }
}

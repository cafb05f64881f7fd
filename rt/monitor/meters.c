#include "monitor/meters.h"

#include "base/decibels.h"
#include "monitor/alarm.h"

// clang-format off
const meter_info meter_table[METER_COUNT] = {
    [METER_CLIPPED] = {"clipped", "clipped_percent", "clipped_ratio",
                       "Share of the last second's samples that were clipped.", 0.01, false},
    [METER_DAMAGED] = {"damaged", "damaged_percent", "damaged_ratio",
                       "Share of the last second's samples that had the feed's kind of damage.", 0.01, false},
    [METER_LEVEL] = {"level", "level_dbfs", "detected_level_dbfs", "Detected upper clip level.", 1, false},
    [METER_LEVEL_NEGATIVE] = {"level-negative", "level_negative_dbfs", "detected_level_negative_dbfs",
                              "Detected lower clip level.", 1, false},
    [METER_PEAK_IN] = {"peak-in", "peak_in_dbfs", "peak_in_dbfs", "Input peak in the last second.", 1, false},
    [METER_PEAK_OUT] = {"peak-out", "peak_out_dbfs", "peak_out_dbfs", "Output peak in the last second.",
                        1, false},
    [METER_TRUE_PEAK] = {"true-peak", "true_peak_dbtp", "true_peak_dbtp", "True peak in the last second.",
                         1, false},
    [METER_LIFT] = {"lift", "lift_db", "lift_db", "How far the repair raised the last second's peak.",
                    1, false},
    [METER_REDUCTION] = {"reduction", "reduction_db", "limiter_reduction_db",
                         "The limiter's deepest cut in the last second.", 1, false},
    [METER_LOAD] = {"load", "load_percent", "worker_load_ratio",
                    "Share of a core that the channel's worker used in the last second.", 0.01, false},
    [METER_LATE] = {"late", "late_percent", "late_ratio",
                    "Share of the last second's hops whose repair came late.", 0.01, false},
    [METER_MOMENTARY] = {"momentary", "momentary_lufs", "loudness_momentary_lufs",
                         "EBU R 128 loudness over 400 ms.", 1, true},
    [METER_LOUDNESS] = {"loudness", "loudness_lufs", "loudness_short_term_lufs",
                        "EBU R 128 loudness over 3 s.", 1, true},
    [METER_SEVERITY] = {"severity", "severity", "clipping_severity",
                        "How audible the last second's clipping was, from 0 to 4.", 1, false},
    [METER_CORRELATION] = {"correlation", "correlation", "correlation",
                           "Correlation of the input with the other channel of its pair.", 1, false},
    [METER_CORNER] = {"corner", "corner_hz", "detected_corner_hertz",
                      "Corner of the low cut behind which the audio clips.", 1, false},
};
// clang-format on

/* Ticks are not exact, so this much audio counts as a whole second. */
#define WHOLE_SECOND 0.95

static channel_totals difference(const channel_totals *a, const channel_totals *b)
{
    return (channel_totals){.samples = a->samples - b->samples,
                            .examined_samples = a->examined_samples - b->examined_samples,
                            .clipped_samples = a->clipped_samples - b->clipped_samples,
                            .damaged_samples = a->damaged_samples - b->damaged_samples,
                            .invalid_samples = a->invalid_samples - b->invalid_samples,
                            .hops = a->hops - b->hops,
                            .late_hops = a->late_hops - b->late_hops,
                            .shortened_hops = a->shortened_hops - b->shortened_hops,
                            .busy_seconds = a->busy_seconds - b->busy_seconds};
}

/* The worker counts a little after the callback, so a part may seem larger than the whole. */
static double percent(double part, double whole)
{
    return whole > 0 ? fmin(100 * part / whole, 100) : 0;
}

static void advance_history(meters *m, double now)
{
    const uint64_t bucket = (uint64_t)(now / BUCKET_SECONDS);
    for (size_t cleared = 0; m->newest_bucket + cleared < bucket && cleared < HISTORY_BUCKETS; cleared++) {
        m->history[(bucket - cleared) % HISTORY_BUCKETS] = (history_bucket){0};
    }
    m->newest_bucket = bucket;
}

history_bucket meters_history(const meters *m, size_t age)
{
    return m->history[(m->newest_bucket + HISTORY_BUCKETS - age) % HISTORY_BUCKETS];
}

static void count(meters *m, uint32_t c, const channel_totals *now, double unix_time)
{
    const channel_totals gained = difference(now, &m->counted[c]);
    channel_totals *totals = &m->channels[c].totals;
    totals->samples += gained.samples;
    totals->examined_samples += gained.examined_samples;
    totals->clipped_samples += gained.clipped_samples;
    totals->damaged_samples += gained.damaged_samples;
    totals->invalid_samples += gained.invalid_samples;
    totals->hops += gained.hops;
    totals->late_hops += gained.late_hops;
    totals->shortened_hops += gained.shortened_hops;
    totals->busy_seconds += gained.busy_seconds;
    m->counted[c] = *now;
    m->measured_at = gained.samples ? unix_time : m->measured_at;
    m->clipped_at = gained.clipped_samples ? unix_time : m->clipped_at;
    m->damaged_at = gained.clipped_samples || gained.damaged_samples ? unix_time : m->damaged_at;
    history_bucket *bucket = &m->history[m->newest_bucket % HISTORY_BUCKETS];
    bucket->samples += gained.samples;
    bucket->clipped_samples += gained.clipped_samples;
}

/* The newest has age 1. */
static const meter_tick *tick_at(const meters *m, size_t age)
{
    return &m->ticks[(m->tick + KEPT_TICKS - age) % KEPT_TICKS];
}

/* How many ticks hold the last second of audio. A stream that stutters, or a late worker, needs more. */
static size_t ticks_of_last_second(const meters *m, uint32_t c, double whole)
{
    size_t span = TICKS_PER_SECOND;
    for (; span < KEPT_TICKS; span++) {
        const uint64_t samples =
            m->channels[c].totals.examined_samples - tick_at(m, span)->totals[c].examined_samples;
        if (samples == 0 || (double)samples >= whole) {
            break;
        }
    }
    return span;
}

static channel_levels last_second(const meters *m, uint32_t c, size_t span)
{
    channel_levels sum = {0};
    for (size_t age = 1; age <= span; age++) {
        const channel_levels *tick = &tick_at(m, age)->levels.channels[c];
        sum = (channel_levels){fmaxf(sum.in, tick->in),
                               fmaxf(sum.out, tick->out),
                               fmaxf(sum.true_peak, tick->true_peak),
                               fmaxf(sum.dry, tick->dry),
                               fmaxf(sum.repaired, tick->repaired),
                               fmaxf(sum.swing, tick->swing),
                               sum.energy + tick->energy,
                               sum.shared + tick->shared,
                               {sum.severity.distortion + tick->severity.distortion,
                                sum.severity.windows + tick->severity.windows}};
    }
    return sum;
}

static void read_channel(meters *m, uint32_t c, const measurement *fresh)
{
    const double whole = fresh ? WHOLE_SECOND * fresh->rate_hz : 0;
    const size_t span = ticks_of_last_second(m, c, whole);
    channel_levels peaks = last_second(m, c, span);
    float reduction_db = 0;
    for (size_t age = 1; age <= span; age++) {
        reduction_db = fmaxf(reduction_db, tick_at(m, age)->levels.reduction_db);
    }
    channel_reading *reading = &m->channels[c];
    const channel_totals second = difference(&reading->totals, &tick_at(m, span)->totals[c]);
    /* One drum hit at a stream's start must not stand for a whole second. */
    const double examined = fmax((double)second.examined_samples, whole);
    peaks.severity.windows *= (float)fmax(whole / fmax((double)second.samples, 1), 1);
    reading->detection = fresh ? fresh->detection[c] : (unclip_detection){0};
    double *value = reading->value;
    value[METER_CLIPPED] = percent((double)second.clipped_samples, examined);
    value[METER_DAMAGED] = percent((double)second.damaged_samples, examined);
    value[METER_LEVEL] = decibels(reading->detection.upper);
    value[METER_LEVEL_NEGATIVE] = decibels(reading->detection.lower);
    value[METER_PEAK_IN] = decibels(peaks.in);
    value[METER_PEAK_OUT] = decibels(peaks.out);
    value[METER_TRUE_PEAK] = decibels(peaks.true_peak);
    value[METER_LIFT] = fmax(decibels(peaks.repaired) - decibels(peaks.dry), 0);
    value[METER_REDUCTION] = reduction_db;
    value[METER_LOAD] = fresh ? percent(second.busy_seconds * fresh->rate_hz, (double)second.samples) : 0;
    value[METER_LATE] = percent((double)second.late_hops, (double)second.hops);
    const bool has_audio = fresh && second.samples > 0;
    value[METER_MOMENTARY] = has_audio ? fresh->levels.momentary_lufs : FLOOR_DB;
    value[METER_LOUDNESS] = has_audio ? fresh->levels.short_term_lufs : FLOOR_DB;
    value[METER_SEVERITY] = severity_of(peaks.severity, value[METER_CLIPPED]);
    const double energies = sqrt((double)peaks.energy * last_second(m, c ^ 1, span).energy);
    value[METER_CORRELATION] = energies > 0 ? fmax(fmin(peaks.shared / energies, 1), -1) : 0;
    value[METER_CORNER] = reading->detection.corner_hz > 0 ? reading->detection.corner_hz : FLOOR_DB;
    reading->swing_dbfs = decibels(peaks.swing);
}

void meters_update(meters *m, uint32_t channels, const measurement *fresh, double now)
{
    advance_history(m, now);
    m->ticks[m->tick].levels = fresh ? fresh->levels : (levels){0};
    for (uint32_t c = 0; c < channels; c++) {
        m->ticks[m->tick].totals[c] = m->channels[c].totals;
        if (fresh) {
            count(m, c, &fresh->totals[c], unix_time_at(now));
        }
    }
    if (fresh) {
        memcpy(m->quiet, fresh->quiet, sizeof m->quiet);
    }
    m->tick = (m->tick + 1) % KEPT_TICKS;
    for (uint32_t c = 0; c < channels; c++) {
        read_channel(m, c, fresh);
    }
}

void meters_restart(meters *m)
{
    memset(m->counted, 0, sizeof m->counted);
}

uint32_t meters_highest(const meters *m, uint32_t channels, meter which)
{
    uint32_t highest = 0;
    for (uint32_t c = 1; c < channels; c++) {
        highest = m->channels[c].value[which] > m->channels[highest].value[which] ? c : highest;
    }
    return highest;
}

#include "monitor/symptoms.h"

#include "base/decibels.h"
#include "config/tuning_text.h"

/* Readings cover this long, so a peak leaves them that long after it was over. */
#define WINDOW_SECONDS 1.0
/* A new pipeline needs this long to hear that there is sound. */
#define FIRST_SOUND_SECONDS 0.3
/* The other channel must be this far over the level, so that two that hover round it raise nothing. */
#define LIVE_MARGIN_DB 10

typedef struct {
    const meters *meters;
    const feed_facts *facts;
    uint32_t channels;
    bool running;
    double level;
} evidence;

#define SAY(s, ...) text_format((s)->message, sizeof(s)->message, __VA_ARGS__)

/* For a cause that is a reading at the level or over it. */
static const channel_reading *check_highest(const evidence *e, meter which, symptom *s)
{
    const uint32_t channel = meters_highest(e->meters, e->channels, which);
    s->channel = channel + 1;
    s->value = e->meters->channels[channel].value[which];
    s->present = s->value >= e->level;
    s->age = s->present ? 0 : WINDOW_SECONDS;
    return &e->meters->channels[channel];
}

void describe_clipping(char message[ALARM_MESSAGE_SIZE], double percent, uint32_t channel,
                       const unclip_detection *found)
{
    const int digits = percent > 0 && percent < 0.01 ? 4 : 2;
    text_format(message, ALARM_MESSAGE_SIZE, "%.*f %% of channel %u's samples are clipped", digits, percent,
                channel);
    if (found && (found->upper > 0 || found->lower > 0)) {
        text_append(message, ALARM_MESSAGE_SIZE, " (%s, at %.1f dBFS", unclip_kind_name(found->kind),
                    decibels(fmaxf(found->upper, found->lower)));
        text_append(message, ALARM_MESSAGE_SIZE,
                    found->corner_hz > 0 ? ", behind a low cut at %.0f Hz)" : ")", found->corner_hz);
    }
    if (found && found->kind == UNCLIP_KIND_OVERLOAD) {
        text_append(message, ALARM_MESSAGE_SIZE, "; this overload cannot be repaired");
    }
}

static void check_clipping(const evidence *e, symptom *s)
{
    const channel_reading *worst = check_highest(e, METER_CLIPPED, s);
    describe_clipping(s->message, s->value, s->channel, s->present ? &worst->detection : NULL);
    /* Where the plateaus stay hidden, there is no share to hold against the level. */
    for (uint32_t c = 0; e->running && !s->present && c < e->channels; c++) {
        if (e->meters->channels[c].detection.kind == UNCLIP_KIND_OVERLOAD) {
            *s = (symptom){
                .present = true, .channel = c + 1, .value = e->meters->channels[c].value[METER_CLIPPED]};
            SAY(s, "channel %u shows overload that cannot be repaired", c + 1);
        }
    }
}

static void check_distortion(const evidence *e, symptom *s)
{
    const channel_reading *worst = check_highest(e, METER_SEVERITY, s);
    char clipping[ALARM_MESSAGE_SIZE];
    describe_clipping(clipping, worst->value[METER_CLIPPED], s->channel,
                      s->present ? &worst->detection : NULL);
    SAY(s, "%s (%.1f): %s", severity_grade(s->value), s->value, clipping);
}

/* Quiet that is much older did not count before now, as while all channels had it. */
static double age_of(const silence_tracker *t)
{
    return t->quiet_seconds < 2 * SHORTEST_SILENCE_SECONDS ? t->quiet_seconds : 0;
}

static void check_silence(const evidence *e, symptom *s)
{
    const silence_tracker *quiet = e->meters->quiet[QUIET_FEED];
    const silence_tracker *last_heard = quiet;
    double swing = FLOOR_DB;
    s->present = true;
    for (uint32_t c = 0; e->running && c < e->channels; c++) {
        s->present &= silence_holds(&quiet[c]);
        last_heard = quiet[c].quiet_seconds < last_heard->quiet_seconds ? &quiet[c] : last_heard;
        swing = fmax(swing, e->meters->channels[c].swing_dbfs);
    }
    s->undecided = e->facts->source_lost ||
                   (s->present && e->running && last_heard->quiet_seconds < FIRST_SOUND_SECONDS);
    s->age = s->present && e->running ? age_of(last_heard) : 1.0 / TICKS_PER_SECOND;
    const double peak =
        e->meters->channels[meters_highest(e->meters, e->channels, METER_PEAK_IN)].value[METER_PEAK_IN];
    s->value = s->present ? fmin(swing, e->level) : peak;
    if (s->present) {
        SAY(s, "the input stays under %.1f dBFS%s", e->level,
            peak < e->level ? "" : ", but for an offset (DC) or clicks");
    } else {
        SAY(s, "the input peaks at %.1f dBFS", peak);
    }
}

static void check_dead_channel(const evidence *e, symptom *s)
{
    const silence_tracker *quiet = e->meters->quiet[QUIET_CHANNEL];
    uint32_t dead = 0;
    uint32_t count = 0;
    bool another_is_live = false;
    for (uint32_t c = 0; c < e->channels; c++) {
        dead = quiet[c].quiet_seconds > quiet[dead].quiet_seconds ? c : dead;
        count += silence_holds(&quiet[c]);
        another_is_live |=
            !silence_holds(&quiet[c]) && e->meters->channels[c].swing_dbfs >= e->level + LIVE_MARGIN_DB;
    }
    s->present = count > 0 && e->channels > 1;
    s->undecided = s->present && (!another_is_live || quiet[dead].quiet_seconds < FIRST_SOUND_SECONDS);
    s->age = s->present ? age_of(&quiet[dead]) : 1.0 / TICKS_PER_SECOND;
    s->channel = dead + 1;
    s->value = fmin(e->meters->channels[dead].swing_dbfs, s->present ? e->level : INFINITY);
    if (!s->present) {
        SAY(s, "every channel has sound");
    } else if (count == 1) {
        SAY(s, "channel %u stays under %.1f dBFS while the feed has sound", s->channel, e->level);
    } else {
        SAY(s, "channel %u and %u more stay under %.1f dBFS while the feed has sound", s->channel, count - 1,
            e->level);
    }
}

static void check_phase(const evidence *e, symptom *s)
{
    const silence_tracker *quiet = e->meters->quiet[QUIET_FEED];
    for (uint32_t c = 0; c + 1 < e->channels; c += 2) {
        const double correlation = e->meters->channels[c].value[METER_CORRELATION];
        const bool is_heard =
            e->running && !silence_holds(&quiet[c]) && !silence_holds(&quiet[c + 1]) && correlation != 0;
        if (is_heard && (s->channel == 0 || correlation < s->value)) {
            s->channel = c + 1;
            s->value = correlation;
        }
    }
    s->present = s->value < e->level;
    /* Inverted music passes through wide passages, which must not start the time anew. */
    s->undecided = (s->channel == 0 && e->channels > 1) || (!s->present && s->value < e->level / 2);
    s->age = WINDOW_SECONDS / 2;
    SAY(s, "channels %u and %u are %s phase, with a correlation of %.2f", s->channel, s->channel + 1,
        s->present ? "out of" : "in", s->value);
}

static void check_peak(const evidence *e, symptom *s)
{
    check_highest(e, METER_TRUE_PEAK, s);
    SAY(s, "channel %u peaks at %.1f dBTP", s->channel, s->value);
}

static void check_connections(const evidence *e, symptom *s)
{
    s->value = e->facts->unconnected_inputs;
    s->present = s->value >= e->level;
    SAY(s, "%.0f of %u inputs have no connection", s->value, e->channels);
}

static void check_output(const evidence *e, symptom *s)
{
    s->value = e->facts->unfed_outputs;
    s->present = s->value >= e->level;
    const char *first = e->facts->unfed_output ? e->facts->unfed_output : "a destination";
    if (s->value > 1) {
        SAY(s, "%s and %.0f more have no source", first, s->value - 1);
    } else {
        SAY(s, "%s has %s source", s->value > 0 ? first : "every destination", s->value > 0 ? "no" : "a");
    }
}

static void check_source(const evidence *e, symptom *s)
{
    s->value = s->present = e->facts->source_lost != NULL;
    s->age = s->present ? e->level : 0;
    SAY(s, "%s", s->present ? e->facts->source_lost : "the stream delivers audio");
}

static void check_overload(const evidence *e, symptom *s)
{
    check_highest(e, METER_LATE, s);
    SAY(s, "%.0f %% of the repair comes too late%s", s->value,
        s->present ? "; lower iterations, pin a longer delay, or free the CPU" : "");
}

/* A gain under 0 dB would turn all the programme down for the sake of one hot source. */
static void check_limiting(const evidence *e, symptom *s)
{
    check_highest(e, METER_REDUCTION, s);
    s->channel = 0;
    SAY(s, "the limiter cuts %.1f dB", s->value);
    const double gain = tuning_get(e->facts->live, UNCLIP_GAIN);
    const double peak =
        e->meters->channels[meters_highest(e->meters, e->channels, METER_PEAK_IN)].value[METER_PEAK_IN];
    const double fitting =
        floor(2 * fmin(gain - s->value, tuning_get(e->facts->live, UNCLIP_CEILING) - peak)) / 2;
    if (s->present) {
        text_append(s->message, sizeof s->message,
                    fitting >= 0 ? "; set gain to %.1f dB"
                                 : "; turn the loud source down where it enters the chain",
                    fitting);
    }
}

symptom symptom_of(alarm_kind kind, const meters *m, const feed_facts *facts, bool running)
{
    static void (*const checks[])(const evidence *, symptom *) = {[ALARM_CLIPPING] = check_clipping,
                                                                  [ALARM_SILENCE] = check_silence,
                                                                  [ALARM_UNCONNECTED] = check_connections,
                                                                  [ALARM_OVERLOAD] = check_overload,
                                                                  [ALARM_LIMITING] = check_limiting,
                                                                  [ALARM_DEAD_CHANNEL] = check_dead_channel,
                                                                  [ALARM_PHASE] = check_phase,
                                                                  [ALARM_PEAK] = check_peak,
                                                                  [ALARM_OUTPUT] = check_output,
                                                                  [ALARM_SOURCE_LOST] = check_source,
                                                                  [ALARM_DISTORTION] = check_distortion};
    const feed_config *c = facts->config;
    symptom s = {0};
    checks[kind](&(evidence){m, facts, c->channels, running, c->alarms[kind].level}, &s);
    return s;
}

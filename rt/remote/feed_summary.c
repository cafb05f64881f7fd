#include "remote/feed_summary.h"

#include "base/clock.h"
#include "common/values.h"

/* Speech pauses, and clips only now and then. These times keep the words steady through it. */
#define SOUND_HOLD_SECONDS 3
#define DAMAGE_HOLD_SECONDS 10

/* The gravest first. With the first four there is no programme. */
#define ALARM_ORDER "source-lost|unconnected|output|silence|dead-channel|phase|distortion|clipping|overload"
#define CRITICAL_ALARMS 4

static const char *gravest_alarm(const feed *f, uint32_t *best_rank)
{
    const char *gravest = NULL;
    for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
        uint32_t rank = 0;
        rank = choice_find(ALARM_ORDER, alarm_name(kind), &rank) ? rank : UINT32_MAX;
        if (f->monitor.alarms[kind].raised && (!gravest || rank < *best_rank)) {
            gravest = alarm_name(kind);
            *best_rank = rank;
        }
    }
    return gravest;
}

static void add_note(char *notes, const char *name, const char *value, const char *unit)
{
    text_append(notes, NOTES_SIZE, "%s%s %s%s%s", *notes ? ", " : "", name, value, *unit ? " " : "", unit);
}

/* Besides live changes, these are worth a note even when the configuration asks for them. */
static bool is_notable(const tuning *t, control which)
{
    const float value = tuning_get(t, which);
    switch (which) {
    case UNCLIP_THRESHOLD:
        return tuning_get(t, UNCLIP_AUTO) == 0;
    case UNCLIP_BYPASS:
    case UNCLIP_GAIN:
        return value != 0;
    case UNCLIP_AMOUNT:
        return value != 100;
    default:
        return false;
    }
}

static void write_notes(const feed *f, char *notes)
{
    const tuning *live = &f->live;
    const bool automatic = tuning_get(live, UNCLIP_AUTO) != 0;
    if (f->taken_out) {
        add_note(notes, "out of", "the chain", "");
    }
    if (f->on_backup) {
        add_note(notes, "backup", "on air", "");
    }
    if (!live->armed) {
        add_note(notes, "alarms", "off", "");
    }
    for (control which = 0; which < UNCLIP_PARAM_COUNT; which++) {
        const bool unused = automatic && (which == UNCLIP_THRESHOLD || which == UNCLIP_THRESHOLD_NEGATIVE);
        const bool implied = which == UNCLIP_LAMBDA_DB || (which == UNCLIP_AUTO && !automatic);
        if (unused || implied ||
            !(is_notable(live, which) || tuning_differs(live, &f->config->tuning, which))) {
            continue;
        }
        char value[CONTROL_TEXT_SIZE];
        text_format(value, sizeof value, "%.4g", tuning_get(live, which));
        const char *word = tuning_get(live, which) != 0 ? "on" : "off";
        add_note(notes, control_name(which), control_is_switch(which) ? word : value,
                 unclip_param_row(which)->unit);
    }
}

/* The condition of a running feed without an alarm. */
static const char *describe_audio(const feed *f, bool damaged, bool silent)
{
    if (silent) {
        return "no signal";
    }
    if (!f->config->monitor_only && tuning_get(&f->live, UNCLIP_BYPASS) != 0) {
        return "bypassed";
    }
    bool repairs = !f->config->monitor_only && tuning_get(&f->live, UNCLIP_AMOUNT) > 0;
    for (uint32_t c = 0; c < f->config->channels; c++) {
        repairs &= f->monitor.meters.channels[c].detection.kind != UNCLIP_KIND_OVERLOAD;
    }
    return !damaged ? "clean" : repairs ? "repairing" : "damaged";
}

feed_summary feed_summarise(const station *s, const feed *f)
{
    feed_summary summary = {"stopped", "stopped", "critical", ""};
    write_notes(f, summary.notes);
    /* A stream that is away has an alarm of its own. */
    if (!*f->config->source && !(s->jack.flowing && feed_running(f))) {
        return summary;
    }
    const double now = unix_seconds();
    const bool damaged = now - f->monitor.meters.damaged_at < DAMAGE_HOLD_SECONDS;
    const bool silent = now - f->monitor.meters.heard_at > SOUND_HOLD_SECONDS;
    uint32_t rank = 0;
    const char *alarm = gravest_alarm(f, &rank);
    summary.condition = alarm ? alarm : describe_audio(f, damaged, silent);
    if (alarm) {
        summary.urgency = rank < CRITICAL_ALARMS ? "critical" : "warning";
    } else {
        summary.urgency = choice_find("clean|repairing", summary.condition, &rank) ? "ok" : "notice";
    }
    if (f->config->monitor_only || tuning_get(&f->live, UNCLIP_BYPASS) != 0) {
        summary.state = f->config->monitor_only ? "monitoring" : "bypassed";
    } else {
        summary.state = damaged ? "repairing" : alarm ? "alarm" : silent ? "silent" : "clean";
    }
    return summary;
}

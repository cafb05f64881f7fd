#include "remote/osc_request.h"

#include "base/clock.h"

#include <math.h>

static told_feed *told(const request *r, const feed *f)
{
    return subscribers_told(&r->server->subscribers, r->station, f);
}

static bool is_threshold(control which)
{
    return which == UNCLIP_THRESHOLD || which == UNCLIP_THRESHOLD_NEGATIVE;
}

static float shown_value(const feed *f, control which, bool as_position)
{
    const float value = tuning_get(&f->live, which);
    return as_position ? (float)unclip_settings_to_norm(&f->live.settings, which, value) : value;
}

static bool is_word_for(control which, const char *text)
{
    return which == CONTROL_CUE || (which == UNCLIP_THRESHOLD && strcasecmp(text, "auto") == 0) ||
           (which == UNCLIP_THRESHOLD_NEGATIVE && strcasecmp(text, "same") == 0);
}

static bool work_out_change(request *r, const feed *f, control which, bool as_position, tuning *changed)
{
    const osc_argument *argument = &r->message->arguments[0];
    *changed = f->live;
    if (which == CONTROL_CUE && feed_config_ports(f->config, PORT_CUE) == 0 && r->feed_count == 1) {
        return FAIL(&r->why, "this feed has no cue ports; add them with `cue` in its configuration");
    }
    if (argument->kind == OSC_TEXT && !as_position && is_word_for(which, argument->text)) {
        return tuning_parse(changed, which, argument->text, &r->why);
    }
    if (argument->kind != OSC_NUMBER && !(argument->kind == OSC_BOOLEAN && control_is_switch(which))) {
        return FAIL(&r->why, "wrong type: %s takes a number", control_name(which));
    }
    double value = argument->number;
    if (as_position && !(value >= 0 && value <= 1)) {
        return FAIL(&r->why, "a fader's position is 0 to 1, not %g", value);
    }
    if (fabs(value) < 1e9 && (float)value == shown_value(f, which, as_position)) {
        /* Under auto the number is not in force, so sending it means something, unless it is an echo. */
        const bool ends_auto = is_threshold(which) && tuning_get(&f->live, UNCLIP_AUTO) != 0 &&
                               steady_seconds() > told(r, f)->echoes_until;
        return !ends_auto || tuning_set(changed, which, tuning_get(&f->live, which), &r->why);
    }
    value = as_position ? unclip_settings_from_norm(&f->live.settings, which, value) : value;
    return tuning_set(changed, which, value, &r->why);
}

bool obey_control(request *r, control which)
{
    const bool as_position = which < UNCLIP_PARAM_COUNT && strcmp(r->rest, "/norm") == 0;
    if (*r->rest && !as_position) {
        return unknown(r);
    }
    if (r->message->count == 0) {
        REPLY(r, r->message->address, "f", (double)shown_value(r->feeds[0], which, as_position));
        for (size_t i = 0; is_threshold(which) && i < r->feed_count; i++) {
            told(r, r->feeds[i])->echoes_until = steady_seconds() + ECHO_SECONDS;
        }
        return true;
    }
    if (r->message->count > 1) {
        return FAIL(&r->why, "%s takes one value, not %zu", control_name(which), r->message->count);
    }
    /* If one feed refuses, none changes. */
    tuning changed[MOST_FEEDS];
    for (size_t i = 0; i < r->feed_count; i++) {
        if (!work_out_change(r, r->feeds[i], which, as_position, &changed[i])) {
            return false;
        }
    }
    char sender[ADDRESS_TEXT_SIZE];
    sender_of(r, sender);
    for (size_t i = 0; i < r->feed_count; i++) {
        feed *f = r->feeds[i];
        if (tuning_get(&changed[i], UNCLIP_AUTO) > tuning_get(&f->live, UNCLIP_AUTO)) {
            told(r, f)->echoes_until = 0;
        }
        station_tune(r->station, f, &changed[i], which, sender);
    }
    return true;
}

#include "config/tuning_text.h"

#include "config/keys.h"
#include "params/settings_text.h"

#include <math.h>
#include <string.h>

static unclip_param_info info_of(control which)
{
    return unclip_settings_info(&(unclip_settings){.trained_iterations = 1}, which);
}

const char *control_name(control which)
{
    if (which >= UNCLIP_PARAM_COUNT) {
        return which == CONTROL_CUE ? "cue" : "armed";
    }
    return info_of(which).name;
}

bool control_find(const char *name, control *which)
{
    for (*which = 0; *which < CONTROL_COUNT; ++*which) {
        if (strcmp(name, control_name(*which)) == 0) {
            return true;
        }
    }
    return false;
}

bool control_is_switch(control which)
{
    return which < UNCLIP_PARAM_COUNT ? info_of(which).scale == UNCLIP_SCALE_SWITCH : which == CONTROL_ARMED;
}

float tuning_get(const tuning *t, control which)
{
    if (which >= UNCLIP_PARAM_COUNT) {
        return which == CONTROL_CUE ? (float)t->cue : (float)t->armed;
    }
    return t->settings.value[which];
}

static bool refuse(const tuning *t, control which, const char *text, failure *why)
{
    char range[64] = "on or off";
    if (which < UNCLIP_PARAM_COUNT) {
        unclip_settings_format_range(&t->settings, which, range, sizeof range);
    }
    return FAIL(why, "%s takes %s, not %s", control_name(which),
                which == CONTROL_CUE ? "0 (input), 1 (output) or 2 (repair)" : range, text);
}

bool tuning_set(tuning *t, control which, double value, failure *why)
{
    if (which == CONTROL_CUE && value >= 0 && value <= CUE_SOURCE_COUNT - 1) {
        t->cue = (cue_source)lround(value);
    } else if (which == CONTROL_ARMED && value >= 0 && value <= 1) {
        t->armed = lround(value);
    } else if (which >= UNCLIP_PARAM_COUNT || unclip_settings_set(&t->settings, which, value) != UNCLIP_OK) {
        char text[CONTROL_TEXT_SIZE];
        text_format(text, sizeof text, "%g", value);
        return refuse(t, which, text, why);
    }
    return true;
}

bool tuning_parse(tuning *t, control which, const char *text, failure *why)
{
    if (which < UNCLIP_PARAM_COUNT) {
        return unclip_settings_parse(&t->settings, which, text, why->text, sizeof why->text);
    }
    cue_source source = CUE_INPUT;
    bool on = false;
    if (which == CONTROL_CUE ? cue_find(text, &source) : unclip_switch_parse(text, &on)) {
        return tuning_set(t, which, which == CONTROL_CUE ? source : on, why);
    }
    return refuse(t, which, text, why);
}

void tuning_format(const tuning *t, control which, char text[CONTROL_TEXT_SIZE])
{
    if (which < UNCLIP_PARAM_COUNT) {
        unclip_settings_format(&t->settings, which, text, CONTROL_TEXT_SIZE);
    } else if (which == CONTROL_CUE) {
        text_format(text, CONTROL_TEXT_SIZE, "%s", cue_name(t->cue));
    } else {
        text_format(text, CONTROL_TEXT_SIZE, "%s", t->armed ? "on" : "off");
    }
}

bool tuning_differs(const tuning *a, const tuning *b, control which)
{
    if (which == UNCLIP_THRESHOLD_NEGATIVE && !(a->settings.negative_is_set && b->settings.negative_is_set)) {
        return a->settings.negative_is_set != b->settings.negative_is_set;
    }
    return tuning_get(a, which) != tuning_get(b, which);
}

bool tuning_equal(const tuning *a, const tuning *b)
{
    for (control which = 0; which < CONTROL_COUNT; which++) {
        if (tuning_differs(a, b, which)) {
            return false;
        }
    }
    return true;
}

static bool thresholds_differ(const tuning *a, const tuning *b)
{
    return tuning_differs(a, b, UNCLIP_THRESHOLD) || tuning_differs(a, b, UNCLIP_THRESHOLD_NEGATIVE);
}

tuning tuning_merge(const tuning *live, const tuning *before, const tuning *after)
{
    tuning merged = *after;
    failure ignored;
    for (control which = 0; which < CONTROL_COUNT; which++) {
        const bool edited = tuning_differs(before, after, which);
        if (which == UNCLIP_AUTO) {
            /* It comes after the thresholds, which turn it off. */
            const tuning *source = edited || thresholds_differ(before, after) ? after : live;
            tuning_set(&merged, which, tuning_get(source, which), &ignored);
        } else if (edited || !tuning_differs(&merged, live, which)) {
            continue;
        } else if (which == UNCLIP_THRESHOLD_NEGATIVE && !live->settings.negative_is_set) {
            unclip_settings_unset_negative(&merged.settings);
        } else if (which != UNCLIP_LAMBDA_DB) {
            tuning_set(&merged, which, tuning_get(live, which), &ignored);
        }
    }
    return merged;
}

void tuning_print(FILE *to, const tuning *t, const tuning *base)
{
    /* Without `auto`, the threshold shows as its number. */
    tuning manual = *t;
    unclip_settings_set(&manual.settings, UNCLIP_AUTO, 0);
    const bool plain_auto = !base && tuning_get(t, UNCLIP_AUTO) != 0 && !t->settings.negative_is_set &&
                            tuning_get(t, UNCLIP_THRESHOLD) == info_of(UNCLIP_THRESHOLD).initial;
    for (control which = 0; which < (base ? CONTROL_COUNT : UNCLIP_PARAM_COUNT); which++) {
        const bool changed =
            !base || tuning_differs(t, base, which) || (which == UNCLIP_AUTO && thresholds_differ(t, base));
        if (changed && which != UNCLIP_LAMBDA_DB) {
            char text[CONTROL_TEXT_SIZE];
            tuning_format(which == UNCLIP_THRESHOLD && !plain_auto ? &manual : t, which, text);
            ini_print(to, control_name(which), text);
        }
    }
}

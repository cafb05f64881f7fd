#include "detector.h"

#include "clip_boxes.h"
#include "clip_decision.h"
#include "rail.h"
#include "saturation.h"
#include "waveform.h"

#include <math.h>

#define HAND_SET_TOLERANCE 1.152e-4F /* 0.001 dB */
#define NEAR_THRESHOLD 0.11F         /* 1 dB */
#define ROUNDED_THRESHOLD 0.0115F    /* 0.1 dB, as when a level is copied from a meter */
#define PATIENCE_SECONDS 1.0F
#define PRIOR_SECONDS 3.0F
#define MOSTLY_CREEPING 0.4F
#define ROUNDED_CREEPING 0.08F
#define KNEE_BLUR 0.025F /* more hides where on the corner a sample lies */
#define FLAT_BLUR 1e-5F
#define TILTED_RATE (2 * (float)M_PI * 4) /* codecs block DC at up to 3 Hz themselves */

/* Filters ring at a plateau's corners: by up to a few tenths of the level, for a few samples at 48 kHz. */
#define RINGING_SECONDS 1e-5F
#define RINGING_BLUR 3e-4F

enum {
    SIDES = 2
};

typedef struct {
    unclip_crest_finder finder;
    unclip_clip_decision decision;
    unclip_band band;
    float threshold; /* set by hand, or 0 */
} side;

struct unclip_detector {
    unclip_box_buffer buffer;
    float *scratch;
    uint32_t span;
    float input_step;

    side sides[SIDES];
    unclip_tilt tilt;
    unclip_waveform waveform;
    unclip_rail rail;
    unclip_saturation saturation;
    unclip_inversion inversion;
    unclip_ceiling_prior prior;
    float trim, scale;
    uint32_t scale_life; /* samples until the last box that it stands for leaves the span */
    float unmet;         /* seconds of sound since the threshold was set */
    bool was_met;        /* a plateau has been near it since */
};

unclip_detector *unclip_detector_new(unclip_arena *arena, uint32_t rate_hz, uint32_t span, uint32_t hop,
                                     float input_step)
{
    const float seconds = fmaxf(UNCLIP_CREST_SECONDS, UNCLIP_SATURATION_SECONDS);
    const uint32_t needed = (uint32_t)(seconds * (float)rate_hz) + UNCLIP_CURVE_BLOCK;
    const uint32_t length = (span > needed ? span : needed) + hop;
    unclip_detector *detector = unclip_arena_take(arena, 1, sizeof *detector);
    const unclip_box_buffer buffer = unclip_box_buffer_new(arena, rate_hz, length, hop);
    float *scratch = unclip_arena_floats(arena, length);
    if (unclip_arena_measuring(arena)) {
        return NULL;
    }
    *detector =
        (unclip_detector){.buffer = buffer, .scratch = scratch, .span = span, .input_step = input_step};
    unclip_detector_reset(detector);
    return detector;
}

void unclip_detector_reset(unclip_detector *detector)
{
    *detector = (unclip_detector){.buffer = detector->buffer,
                                  .scratch = detector->scratch,
                                  .span = detector->span,
                                  .input_step = detector->input_step,
                                  .sides = {{.finder.sign = 1}, {.finder.sign = -1}}};
    unclip_box_buffer_reset(&detector->buffer);
    unclip_saturation_reset(&detector->saturation);
}

static float linear(float decibels)
{
    return (float)pow(10, decibels / 20.0);
}

/* Returns whether anything changed. */
static bool take_settings(unclip_detector *detector, const unclip_settings *settings)
{
    const bool is_auto = settings->value[UNCLIP_AUTO] != 0;
    const float upper = is_auto ? 0 : linear(settings->value[UNCLIP_THRESHOLD]);
    const float lower = is_auto ? 0 : linear(settings->value[UNCLIP_THRESHOLD_NEGATIVE]);
    const float trim = is_auto ? linear(settings->value[UNCLIP_THRESHOLD_OFFSET]) : 1;
    if (upper == detector->sides[0].threshold && lower == detector->sides[1].threshold &&
        trim == detector->trim) {
        return false;
    }
    detector->sides[0].threshold = upper;
    detector->sides[1].threshold = lower;
    detector->trim = trim;
    detector->unmet = 0;
    detector->was_met = false;
    return true;
}

/* An exact ceiling harms nothing, and holds from the start. A blurred one would lift clean peaks. */
static void recall_prior(unclip_detector *detector, int index)
{
    unclip_clip_decision *known = &detector->prior.sides[index];
    const double now = unclip_box_buffer_time(&detector->buffer, detector->buffer.length);
    const float wait = (float)(detector->prior.found[index] - now);
    if (known->held.weight > 0 && (known->held.variance == 0 || wait < PRIOR_SECONDS)) {
        known->held.time = now;
        known->held.travel = 0;
        known->idle = -wait;
        detector->sides[index].decision = *known;
        detector->tilt = detector->prior.tilt;
        known->held.weight = 0;
    }
}

/* Under an exact ceiling that is already held, the crest is more likely a loud note than a synthesiser's. */
static bool is_exact(unclip_band band, const unclip_crest *crest)
{
    return band.blur == 0 && crest->peak >= band.bottom && crest->peak <= band.top;
}

static void follow_ceilings(unclip_detector *detector, float seconds, float peak)
{
    const unclip_box_buffer *buffer = &detector->buffer;
    const double now = unclip_box_buffer_time(buffer, buffer->length);
    float rails[SIDES] = {0};
    unclip_rail_observe(&detector->rail, buffer, detector->input_step, rails);
    unclip_waveform_age(&detector->waveform, seconds);
    for (int index = 0; index < SIDES; index++) {
        side *own = &detector->sides[index];
        recall_prior(detector, index);
        unclip_crest_begin_hop(&own->finder, buffer, own->band.level > 0);
        unclip_clip_decision_begin_hop(&own->decision, seconds, peak);
        unclip_crest crest;
        while (unclip_crest_next(&own->finder, buffer, detector->tilt.rate, own->band.level,
                                 detector->scratch, &crest)) {
            unclip_waveform_observe(&detector->waveform, &crest);
            if (unclip_waveform_is_synthetic(&detector->waveform) && !is_exact(own->band, &crest)) {
                unclip_clip_decision_deny(&own->decision);
                continue;
            }
            const float expected =
                crest.peak > (1 - HAND_SET_TOLERANCE) * own->threshold ? own->threshold : 0;
            unclip_clip_decision_observe(&own->decision, &crest, &detector->tilt,
                                         &detector->sides[1 - index].decision, expected);
        }
        if (rails[index] > 0) {
            unclip_clip_decision_assume(&own->decision, rails[index], now);
        }
    }
    for (int index = 0; index < SIDES; index++) {
        side *own = &detector->sides[index];
        own->band = unclip_tracked_band(&own->decision.held, detector->tilt.rate, now);
    }
}

static bool has_plateaus(const unclip_detector *detector)
{
    return detector->sides[0].band.level > 0 || detector->sides[1].band.level > 0;
}

static bool is_blurred(unclip_band band)
{
    return band.blur > FLAT_BLUR * band.level;
}

static bool has_plateau_near_threshold(const side *own)
{
    return own->band.level > 0 && fabsf(own->threshold - own->band.level) < NEAR_THRESHOLD * own->band.level;
}

static unclip_box_rule hand_set_rule(const unclip_detector *detector, const side *own)
{
    const float tolerance = fmaxf(HAND_SET_TOLERANCE * own->threshold, detector->input_step);
    unclip_box_rule rule = {.sign = own->finder.sign,
                            .bottom = fmaxf(own->threshold - tolerance, own->threshold / 2),
                            .ceiling = UNCLIP_OPEN,
                            .top = UNCLIP_OPEN};
    if (has_plateau_near_threshold(own) && is_blurred(own->band)) {
        rule.tilt = detector->tilt.rate;
        rule.bottom = fminf(rule.bottom, own->band.bottom);
        rule.ceiling = own->band.level;
    } else if (own->band.level > (1 - ROUNDED_THRESHOLD) * own->threshold) {
        rule.bottom = fminf(rule.bottom, own->band.bottom);
    }
    return rule;
}

static bool is_rounded(const unclip_detector *detector)
{
    return detector->sides[0].decision.held.creeping + detector->sides[1].decision.held.creeping >
           2 * ROUNDED_CREEPING;
}

static unclip_box_rule detected_rule(const unclip_detector *detector, const side *own)
{
    const unclip_band band = own->band;
    const float ringing = fmaxf(RINGING_SECONDS * (float)detector->buffer.rate_hz, 0.3F) * band.level;
    return (unclip_box_rule){
        .sign = own->finder.sign,
        .tilt = detector->tilt.rate,
        .bottom = detector->trim * band.bottom,
        .ceiling = is_blurred(band) ? band.level : UNCLIP_OPEN,
        .top = band.top,
        .rail = is_blurred(band) && band.blur < KNEE_BLUR * band.level && is_rounded(detector)
                    ? band.level + band.blur
                    : 0,
        .most_lift = unclip_waveform_is_programme(&detector->waveform) ? 0 : UNCLIP_SQUARE_LIFT,
        .overshoot = ringing * fminf(band.blur / (RINGING_BLUR * band.level), 1)};
}

static void set_scale(unclip_detector *detector, float scale)
{
    detector->scale = scale;
    detector->scale_life = detector->span;
}

static void open_boxes(unclip_detector *detector, bool rule_changed)
{
    unclip_box_buffer *buffer = &detector->buffer;
    float levels = 0;
    float count = 0;
    for (int index = 0; index < SIDES; index++) {
        const side *own = &detector->sides[index];
        const float level = own->threshold > 0 ? own->threshold : own->band.level;
        if (level > 0) {
            const unclip_box_rule rule =
                own->threshold > 0 ? hand_set_rule(detector, own) : detected_rule(detector, own);
            const uint32_t reach = rule_changed || own->decision.has_moved ? detector->span : buffer->hop;
            unclip_boxes_open(buffer, &rule, buffer->length - reach);
            levels += level;
            count++;
        }
    }
    if (count > 0) {
        set_scale(detector, levels / count);
    }
}

static void invert_saturation(unclip_detector *detector)
{
    const bool is_auto = detector->sides[0].threshold == 0;
    const unclip_inversion next = {detector->saturation.curve,
                                   is_auto ? unclip_saturation_drive(&detector->saturation) : 0};
    if (next.drive > 0 || detector->inversion.drive > 0) {
        unclip_boxes_invert(&detector->buffer, detector->inversion, next);
    }
    if (next.drive > 0) {
        set_scale(detector, unclip_curve_inverse(next.curve, unclip_curve_knee(next.curve)) / next.drive);
    }
    detector->inversion = next;
}

static void watch_threshold(unclip_detector *detector, float seconds, float peak)
{
    detector->unmet += peak > UNCLIP_QUIET && detector->unmet < PATIENCE_SECONDS ? seconds : 0;
    bool is_met = false;
    for (int index = 0; index < SIDES; index++) {
        const side *own = &detector->sides[index];
        is_met |= has_plateau_near_threshold(own) && hand_set_rule(detector, own).bottom <= own->band.level;
    }
    if (has_plateaus(detector)) {
        detector->was_met = is_met;
    }
}

void unclip_detector_push(unclip_detector *detector, const float *samples, const unclip_settings *settings)
{
    unclip_box_buffer *buffer = &detector->buffer;
    unclip_box_buffer_push(buffer, samples);
    const bool settings_changed = take_settings(detector, settings);
    if (settings_changed && detector->inversion.drive == 0) {
        unclip_boxes_close(buffer);
    }

    const float seconds = (float)buffer->hop / (float)buffer->rate_hz;
    const float peak = buffer->peak;
    const bool was_programme = unclip_waveform_is_programme(&detector->waveform);
    follow_ceilings(detector, seconds, peak);
    if (!has_plateaus(detector)) {
        unclip_tilt_age(&detector->tilt, seconds);
    }
    const float creeping =
        fmaxf(detector->sides[0].decision.held.creeping, detector->sides[1].decision.held.creeping);
    if (unclip_waveform_is_synthetic(&detector->waveform) && !detector->saturation.is_found) {
        unclip_saturation_forget(&detector->saturation);
    } else {
        unclip_saturation_observe(&detector->saturation, buffer, creeping > MOSTLY_CREEPING);
    }
    detector->scale_life -= detector->scale_life < buffer->hop ? detector->scale_life : buffer->hop;
    invert_saturation(detector);
    if (detector->inversion.drive == 0) {
        open_boxes(detector,
                   settings_changed || was_programme != unclip_waveform_is_programme(&detector->waveform));
    }
    watch_threshold(detector, seconds, peak);
}

unclip_boxes unclip_detector_boxes(const unclip_detector *detector)
{
    const unclip_box_buffer *buffer = &detector->buffer;
    const uint32_t start = buffer->length - detector->span;
    const float scale = detector->scale_life > 0 ? detector->scale : 0;
    return (unclip_boxes){buffer->sample + start, buffer->lo + start, buffer->hi + start, scale};
}

void unclip_detector_let_go(unclip_detector *detector)
{
    for (int index = 0; index < SIDES; index++) {
        detector->sides[index].decision = (unclip_clip_decision){0};
    }
    detector->tilt = (unclip_tilt){0};
}

bool unclip_detector_is_programme(const unclip_detector *detector)
{
    return unclip_waveform_is_programme(&detector->waveform);
}

bool unclip_detector_is_synthetic(const unclip_detector *detector)
{
    return unclip_waveform_is_synthetic(&detector->waveform);
}

uint32_t unclip_detector_count(const unclip_detector *detector, size_t first, size_t count)
{
    const unclip_box_buffer *buffer = &detector->buffer;
    const uint32_t open = unclip_boxes_damaged(unclip_detector_boxes(detector), first, count);
    const float drive = unclip_saturation_drive(&detector->saturation);
    const uint32_t start = buffer->length - detector->span + (uint32_t)first;
    uint32_t detected = 0;
    for (uint32_t i = start; i < start + count && detector->sides[0].threshold > 0; i++) {
        const float sample = unclip_box_buffer_levelled(buffer, i, detector->tilt.rate);
        const unclip_band band = detector->sides[sample < 0].band;
        const float size = fabsf(sample);
        detected += drive > 0 ? size * drive > UNCLIP_SURE_DEPTH
                              : band.level > 0 && size >= band.bottom && size <= band.top;
    }
    return detected > open ? detected : open;
}

unclip_detection unclip_detector_state(const unclip_detector *detector)
{
    const bool is_hand_set = detector->sides[0].threshold > 0;
    unclip_detection state = {.upper = detector->sides[0].band.level,
                              .lower = detector->sides[1].band.level,
                              .is_rounded = is_rounded(detector),
                              .threshold_missed =
                                  is_hand_set && !detector->was_met && detector->unmet >= PATIENCE_SECONDS};
    for (int index = 0; index < SIDES; index++) {
        const unclip_band band = detector->sides[index].band;
        state.blur = is_blurred(band) ? fmaxf(state.blur, band.blur / band.level) : state.blur;
    }
    const float drive = unclip_saturation_drive(&detector->saturation);
    if (drive > 0) {
        state.kind = UNCLIP_KIND_SOFT;
        state.upper = state.lower = 1 / drive;
        state.blur = 0;
    } else if (detector->tilt.rate > TILTED_RATE && has_plateaus(detector)) {
        state.kind = UNCLIP_KIND_TILTED;
    } else if (has_plateaus(detector)) {
        state.kind = state.blur > 0 ? UNCLIP_KIND_BLURRED : UNCLIP_KIND_FLAT;
    }
    return state;
}

void unclip_detector_learn(const unclip_detector *detector, unclip_ceiling_prior *prior)
{
    for (int index = 0; index < SIDES; index++) {
        const unclip_clip_decision *decision = &detector->sides[index].decision;
        const unclip_level_tracker *known = &prior->sides[index].held;
        const float tilt = detector->tilt.rate;
        const bool is_same =
            unclip_is_nearby(unclip_tracked_level(&decision->held, tilt), unclip_tracked_level(known, tilt));
        if (decision->held.weight > known->weight) {
            prior->found[index] = is_same ? prior->found[index] : decision->held.time;
            prior->sides[index] = *decision;
            prior->tilt = detector->tilt;
        }
    }
}

void unclip_detector_prime(unclip_detector *detector, const unclip_ceiling_prior *prior)
{
    detector->prior = *prior;
}

const char *unclip_kind_name(unclip_kind kind)
{
    static const char *const names[] = {"none", "flat", "blurred", "tilted", "soft", "filtered", "overload"};
    return (size_t)kind < sizeof names / sizeof names[0] ? names[kind] : names[0];
}

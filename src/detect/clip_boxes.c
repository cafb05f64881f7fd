#include "clip_boxes.h"

#include "detector.h"

#include <math.h>

/* The fitted curve errs on the shallow side, so the solver may add this share to the lift. */
#define SLACK 0.08F

#define SILENCE 0.01F
#define SAME_SLOPE 0.03F
#define TANGENT_SHARE 0.85F /* a sine reaches from a half to 0.64 */
#define LEAST_LIFT 1.2F

/* An amplifier's corner is taken to be x / (1 + x^12)^(1/12), with its rail at 1. It is undone in this range.
 */
#define KNEE_START 0.65F
#define KNEE_END 0.96F

static float magnitude(const unclip_box_buffer *buffer, const unclip_box_rule *rule, uint32_t index)
{
    return rule->sign * unclip_box_buffer_levelled(buffer, index, rule->tilt);
}

/* A tone's crest lies under the tangents at its two corners. Where a tone starts or stops, the solver has no
 * steady past to go by and overshoots. Returns the highest that the run may rise, or UNCLIP_OPEN. */
static float tone_limit(const unclip_box_buffer *buffer, const unclip_box_rule *rule, uint32_t from,
                        uint32_t to)
{
    if (from < 2 || to + 2 > buffer->length) {
        return UNCLIP_OPEN;
    }
    const float *sample = buffer->sample;
    const float level = fabsf(sample[from]);
    const float rise = rule->sign * (sample[from - 1] - sample[from - 2]);
    const float fall = rule->sign * (sample[to] - sample[to + 1]);
    const bool is_cut_off = fmaxf(fabsf(sample[from - 1]), fabsf(sample[from - 2])) < SILENCE * level ||
                            fmaxf(fabsf(sample[to]), fabsf(sample[to + 1])) < SILENCE * level;
    const float slope = fmaxf(rise, fall);
    const bool is_tone = slope > 0 && (is_cut_off || fabsf(rise - fall) < SAME_SLOPE * slope);
    return is_tone ? level + TANGENT_SHARE * slope * (float)(to - from + 1) / 2 : UNCLIP_OPEN;
}

/* What the rounded corner took from a sample of this magnitude. */
static float knee_lift(const unclip_box_rule *rule, float size)
{
    const float share = fminf(size / rule->rail, KNEE_END);
    const float fourth = share * share * share * share;
    return rule->rail * share * (powf(1 - fourth * fourth * fourth, -1.0F / 12) - 1);
}

static void undo_knee(unclip_box_buffer *buffer, const unclip_box_rule *rule, uint32_t index)
{
    const float size = magnitude(buffer, rule, index);
    if (size > KNEE_START * rule->rail) {
        buffer->lo[index] = buffer->hi[index] = buffer->sample[index] + rule->sign * knee_lift(rule, size);
    }
}

static void write_run(unclip_box_buffer *buffer, const unclip_box_rule *rule, uint32_t from, uint32_t to,
                      bool is_clipped)
{
    float *inner = rule->sign > 0 ? buffer->lo : buffer->hi;
    float *outer = rule->sign > 0 ? buffer->hi : buffer->lo;
    const float limit =
        is_clipped && rule->top < UNCLIP_OPEN ? tone_limit(buffer, rule, from, to) : UNCLIP_OPEN;
    for (uint32_t i = from; i < to; i++) {
        const float sample = buffer->sample[i];
        const float ceiling = rule->ceiling - rule->sign * rule->tilt * buffer->integral[i];
        inner[i] = is_clipped && rule->sign * sample > ceiling ? rule->sign * ceiling : sample;
        const float most = rule->most_lift > 0 ? rule->most_lift * fabsf(sample) : UNCLIP_OPEN;
        outer[i] = is_clipped ? rule->sign * fminf(most, fmaxf(limit, LEAST_LIFT * fabsf(sample))) : sample;
        if (is_clipped && rule->rail > 0) {
            inner[i] += rule->sign * knee_lift(rule, magnitude(buffer, rule, i));
        }
    }
}

void unclip_boxes_open(unclip_box_buffer *buffer, const unclip_box_rule *rule, uint32_t from)
{
    /* A run that has just ended is written again, now that its fall is known. */
    from -= from < 2 ? from : 2;
    uint32_t at = from;
    while (at > 0 && magnitude(buffer, rule, at - 1) >= rule->bottom) {
        at--;
    }
    while (at < buffer->length) {
        if (magnitude(buffer, rule, at) < rule->bottom) {
            if (rule->rail > 0) {
                undo_knee(buffer, rule, at);
            }
            at++;
            continue;
        }
        const uint32_t start = at;
        float overshoot = 0;
        for (; at < buffer->length && magnitude(buffer, rule, at) >= rule->bottom; at++) {
            const float excess = magnitude(buffer, rule, at) - rule->top;
            overshoot += excess > 0 ? excess : 0;
        }
        /* A run that fills the buffer is DC, unless the operator says otherwise. */
        const bool is_dc = start == 0 && rule->top < UNCLIP_OPEN;
        if (at > from) {
            write_run(buffer, rule, start, at, overshoot <= rule->overshoot && !is_dc);
        }
    }
}

void unclip_boxes_close(unclip_box_buffer *buffer)
{
    memcpy(buffer->lo, buffer->sample, buffer->length * sizeof(float));
    memcpy(buffer->hi, buffer->sample, buffer->length * sizeof(float));
}

/* Past the knee this is only a lower bound. */
static float inverted(unclip_inversion inversion, float knee, float sample)
{
    if (inversion.drive == 0) {
        return sample;
    }
    const float depth = fminf(fabsf(sample) * inversion.drive, knee);
    return copysignf(fmaxf(unclip_curve_inverse(inversion.curve, depth) / inversion.drive, fabsf(sample)),
                     sample);
}

void unclip_boxes_invert(unclip_box_buffer *buffer, unclip_inversion from, unclip_inversion to)
{
    const float from_knee = unclip_curve_knee(from.curve);
    const float to_knee = unclip_curve_knee(to.curve);
    const uint32_t start = buffer->length - buffer->hop;
    for (uint32_t i = start; i < buffer->length; i++) {
        const float sample = buffer->sample[i];
        const float before = inverted(from, from_knee, sample);
        const float progress = (float)(i - start + 1) / (float)buffer->hop;
        const float value = before + progress * (inverted(to, to_knee, sample) - before);
        const float depth = fabsf(sample) * to.drive;
        const float slack = depth > UNCLIP_SURE_DEPTH ? SLACK * (value - sample) : 0;
        const float outer = depth > to_knee ? copysignf(UNCLIP_OPEN, sample) : value + slack;
        buffer->lo[i] = sample > 0 ? value : outer;
        buffer->hi[i] = sample > 0 ? outer : value;
    }
}

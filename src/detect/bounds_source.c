#include "bounds_source.h"

#include "base/sums.h"
#include "box_buffer.h"
#include "dropout.h"
#include "pause.h"

/* In units of the noise's RMS. */
#define NOISE_REACH 6

/* Takes a hop, and gives the span's boxes. */
typedef unclip_boxes bounds_rule(unclip_bounds_source *source, const float *samples,
                                 const unclip_settings *settings);

struct unclip_bounds_source {
    bounds_rule *rule;
    unclip_damage_spec damage;
    bool favours_likely;
    unclip_boxes boxes;
    unclip_detector *detector; /* which has its own, longer buffer */
    unclip_box_buffer buffer;
    unclip_dropouts dropouts;
    unclip_pauses pauses;
};

static unclip_boxes bound_clipping(unclip_bounds_source *source, const float *samples,
                                   const unclip_settings *settings)
{
    unclip_detector_push(source->detector, samples, settings);
    return unclip_detector_boxes(source->detector);
}

/* Appends a hop whose true samples are within `reach` of the measured ones. */
static unclip_boxes push_within(unclip_box_buffer *buffer, const float *samples, float reach)
{
    unclip_box_buffer_push(buffer, samples);
    for (size_t n = buffer->length - buffer->hop; n < buffer->length; n++) {
        buffer->lo[n] -= reach;
        buffer->hi[n] += reach;
    }
    return (unclip_boxes){buffer->sample, buffer->lo, buffer->hi, 1};
}

static unclip_boxes scaled_by_rms(unclip_boxes boxes, size_t span)
{
    boxes.scale = sqrtf(unclip_dot(boxes.sample, boxes.sample, span) / (float)span);
    return boxes;
}

static unclip_boxes bound_quantized(unclip_bounds_source *source, const float *samples,
                                    const unclip_settings *settings __attribute__((unused)))
{
    unclip_box_buffer *buffer = &source->buffer;
    const unclip_boxes boxes = push_within(buffer, samples, unclip_quantizer_step(source->damage.bits) / 2);
    if (source->favours_likely) {
        unclip_pauses_narrow(&source->pauses, buffer->sample, buffer->lo, buffer->hi, buffer->hop);
    }
    return boxes;
}

static unclip_boxes bound_signs(unclip_bounds_source *source, const float *samples,
                                const unclip_settings *settings __attribute__((unused)))
{
    unclip_box_buffer *buffer = &source->buffer;
    const unclip_boxes boxes = push_within(buffer, samples, 0);
    for (size_t n = buffer->length - buffer->hop; n < buffer->length; n++) {
        buffer->lo[n] = buffer->sample[n] < 0 ? -UNCLIP_OPEN : 0;
        buffer->hi[n] = buffer->sample[n] > 0 ? UNCLIP_OPEN : 0;
    }
    return scaled_by_rms(boxes, buffer->length);
}

static unclip_boxes bound_dropouts(unclip_bounds_source *source, const float *samples,
                                   const unclip_settings *settings __attribute__((unused)))
{
    unclip_box_buffer *buffer = &source->buffer;
    const unclip_boxes boxes = push_within(buffer, samples, 0);
    unclip_dropouts_open(&source->dropouts, buffer->sample, buffer->lo, buffer->hi, buffer->hop);
    return scaled_by_rms(boxes, buffer->length);
}

static unclip_boxes bound_noisy(unclip_bounds_source *source, const float *samples,
                                const unclip_settings *settings __attribute__((unused)))
{
    const float reach = source->favours_likely ? NOISE_REACH * (float)source->damage.noise_level : 0;
    return push_within(&source->buffer, samples, reach);
}

static bounds_rule *const RULES[UNCLIP_DAMAGE_COUNT] = {[UNCLIP_DAMAGE_CLIP] = bound_clipping,
                                                        [UNCLIP_DAMAGE_QUANTIZE] = bound_quantized,
                                                        [UNCLIP_DAMAGE_SIGN] = bound_signs,
                                                        [UNCLIP_DAMAGE_DROPOUT] = bound_dropouts,
                                                        [UNCLIP_DAMAGE_NOISE] = bound_noisy};

unclip_bounds_source *unclip_bounds_source_new(unclip_arena *arena, const unclip_damage_spec *damage,
                                               uint32_t rate_hz, uint32_t span, uint32_t hop,
                                               float input_step)
{
    unclip_bounds_source *source = unclip_arena_take(arena, 1, sizeof *source);
    unclip_bounds_source built = {.rule = RULES[damage->kind], .damage = *damage};
    if (damage->kind == UNCLIP_DAMAGE_CLIP) {
        built.detector = unclip_detector_new(arena, rate_hz, span, hop, input_step);
    } else {
        built.buffer = unclip_box_buffer_new(arena, rate_hz, span, hop);
        unclip_dropouts_init(&built.dropouts, rate_hz, span);
    }
    if (damage->kind == UNCLIP_DAMAGE_QUANTIZE) {
        unclip_pauses_init(&built.pauses, rate_hz, span, damage->bits);
    }
    if (source) {
        *source = built;
        unclip_bounds_source_reset(source);
    }
    return source;
}

void unclip_bounds_source_favour_likely(unclip_bounds_source *source)
{
    source->favours_likely = true;
}

void unclip_bounds_source_reset(unclip_bounds_source *source)
{
    if (source->detector) {
        unclip_detector_reset(source->detector);
        source->boxes = unclip_detector_boxes(source->detector);
        return;
    }
    unclip_box_buffer_reset(&source->buffer);
    unclip_dropouts_reset(&source->dropouts);
    unclip_pauses_reset(&source->pauses);
    source->boxes = (unclip_boxes){source->buffer.sample, source->buffer.lo, source->buffer.hi, 1};
}

void unclip_bounds_source_push(unclip_bounds_source *source, const float *samples,
                               const unclip_settings *settings)
{
    source->boxes = source->rule(source, samples, settings);
}

unclip_boxes unclip_bounds_source_boxes(const unclip_bounds_source *source)
{
    return source->boxes;
}

unclip_detector *unclip_bounds_source_detector(const unclip_bounds_source *source)
{
    return source->detector;
}

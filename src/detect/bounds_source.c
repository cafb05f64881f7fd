#include "bounds_source.h"

#include "base/sums.h"
#include "dropout.h"
#include "pause.h"

/* In units of the noise's RMS. */
#define NOISE_REACH 6

struct unclip_bounds_source {
    unclip_damage_spec damage;
    unclip_detector *detector;
    size_t span, hop;
    float *sample, *lo, *hi;
    float scale;
    bool favours_likely;
    unclip_dropouts dropouts;
    unclip_pauses pauses;
};

unclip_bounds_source *unclip_bounds_source_new(unclip_arena *arena, const unclip_damage_spec *damage,
                                               uint32_t rate_hz, uint32_t span, uint32_t hop,
                                               float input_step)
{
    unclip_bounds_source *source = unclip_arena_take(arena, 1, sizeof *source);
    unclip_bounds_source built = {.damage = *damage, .span = span, .hop = hop, .scale = 1};
    if (damage->kind == UNCLIP_DAMAGE_CLIP) {
        built.detector = unclip_detector_new(arena, rate_hz, span, hop, input_step);
    } else {
        built.sample = unclip_arena_floats(arena, span);
        built.lo = unclip_arena_floats(arena, span);
        built.hi = unclip_arena_floats(arena, span);
        unclip_dropouts_init(&built.dropouts, rate_hz, span);
    }
    if (damage->kind == UNCLIP_DAMAGE_QUANTIZE) {
        unclip_pauses_init(&built.pauses, rate_hz, span, damage->bits);
    }
    if (source) {
        *source = built;
    }
    return source;
}

void unclip_bounds_source_favour_likely(unclip_bounds_source *source)
{
    source->favours_likely = true;
}

/* Drops the oldest `count` samples, and leaves silence at the new end. */
static void slide(const unclip_bounds_source *source, size_t count)
{
    float *const arrays[] = {source->sample, source->lo, source->hi};
    const size_t kept = source->span - count;
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        memmove(arrays[n], arrays[n] + count, kept * sizeof(float));
        memset(arrays[n] + kept, 0, count * sizeof(float));
    }
}

void unclip_bounds_source_reset(unclip_bounds_source *source)
{
    if (source->detector) {
        unclip_detector_reset(source->detector);
        return;
    }
    slide(source, source->span);
    unclip_dropouts_reset(&source->dropouts);
    unclip_pauses_reset(&source->pauses);
}

/* How far the true sample may be from the measured one. */
static float reach_of(const unclip_bounds_source *source)
{
    if (source->damage.kind == UNCLIP_DAMAGE_QUANTIZE) {
        return unclip_quantizer_step(source->damage.bits) / 2;
    }
    const bool noisy = source->damage.kind == UNCLIP_DAMAGE_NOISE && source->favours_likely;
    return noisy ? NOISE_REACH * (float)source->damage.noise_level : 0;
}

static void box_hop(const unclip_bounds_source *source, const float *samples)
{
    const bool signs = source->damage.kind == UNCLIP_DAMAGE_SIGN;
    const float reach = reach_of(source);
    for (size_t n = 0, at = source->span - source->hop; n < source->hop; n++, at++) {
        const float sample = unclip_sample_or_zero(samples[n]);
        source->sample[at] = sample;
        source->lo[at] = signs ? (sample < 0 ? -UNCLIP_OPEN : 0) : sample - reach;
        source->hi[at] = signs ? (sample > 0 ? UNCLIP_OPEN : 0) : sample + reach;
    }
}

void unclip_bounds_source_push(unclip_bounds_source *source, const float *samples,
                               const unclip_settings *settings)
{
    if (source->detector) {
        unclip_detector_push(source->detector, samples, settings);
        return;
    }
    slide(source, source->hop);
    box_hop(source, samples);
    if (source->damage.kind == UNCLIP_DAMAGE_QUANTIZE && source->favours_likely) {
        unclip_pauses_narrow(&source->pauses, source->sample, source->lo, source->hi, source->hop);
    }
    if (source->damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        unclip_dropouts_open(&source->dropouts, source->sample, source->lo, source->hi, source->hop);
    }
    if (source->damage.kind == UNCLIP_DAMAGE_DROPOUT || source->damage.kind == UNCLIP_DAMAGE_SIGN) {
        source->scale = sqrtf(unclip_dot(source->sample, source->sample, source->span) / (float)source->span);
    }
}

unclip_boxes unclip_bounds_source_boxes(const unclip_bounds_source *source)
{
    return source->detector ? unclip_detector_boxes(source->detector)
                            : (unclip_boxes){source->sample, source->lo, source->hi, source->scale};
}

unclip_detector *unclip_bounds_source_detector(const unclip_bounds_source *source)
{
    return source->detector;
}

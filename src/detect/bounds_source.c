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
    unclip_bounds_source *boxer = unclip_arena_take(arena, 1, sizeof *boxer);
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
    if (boxer) {
        *boxer = built;
    }
    return boxer;
}

void unclip_bounds_source_favour_likely(unclip_bounds_source *boxer)
{
    boxer->favours_likely = true;
}

/* Drops the oldest `count` samples, and leaves silence at the new end. */
static void slide(const unclip_bounds_source *boxer, size_t count)
{
    float *const arrays[] = {boxer->sample, boxer->lo, boxer->hi};
    const size_t kept = boxer->span - count;
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        memmove(arrays[n], arrays[n] + count, kept * sizeof(float));
        memset(arrays[n] + kept, 0, count * sizeof(float));
    }
}

void unclip_bounds_source_reset(unclip_bounds_source *boxer)
{
    if (boxer->detector) {
        unclip_detector_reset(boxer->detector);
        return;
    }
    slide(boxer, boxer->span);
    unclip_dropouts_reset(&boxer->dropouts);
    unclip_pauses_reset(&boxer->pauses);
}

/* How far the true sample may be from the measured one. */
static float reach_of(const unclip_bounds_source *boxer)
{
    if (boxer->damage.kind == UNCLIP_DAMAGE_QUANTIZE) {
        return unclip_quantizer_step(boxer->damage.bits) / 2;
    }
    const bool noisy = boxer->damage.kind == UNCLIP_DAMAGE_NOISE && boxer->favours_likely;
    return noisy ? NOISE_REACH * (float)boxer->damage.noise_level : 0;
}

static void box_hop(const unclip_bounds_source *boxer, const float *samples)
{
    const bool signs = boxer->damage.kind == UNCLIP_DAMAGE_SIGN;
    const float reach = reach_of(boxer);
    for (size_t n = 0, at = boxer->span - boxer->hop; n < boxer->hop; n++, at++) {
        const float sample = unclip_sample_or_zero(samples[n]);
        boxer->sample[at] = sample;
        boxer->lo[at] = signs ? (sample < 0 ? -UNCLIP_OPEN : 0) : sample - reach;
        boxer->hi[at] = signs ? (sample > 0 ? UNCLIP_OPEN : 0) : sample + reach;
    }
}

void unclip_bounds_source_push(unclip_bounds_source *boxer, const float *samples,
                               const unclip_settings *settings)
{
    if (boxer->detector) {
        unclip_detector_push(boxer->detector, samples, settings);
        return;
    }
    slide(boxer, boxer->hop);
    box_hop(boxer, samples);
    if (boxer->damage.kind == UNCLIP_DAMAGE_QUANTIZE && boxer->favours_likely) {
        unclip_pauses_narrow(&boxer->pauses, boxer->sample, boxer->lo, boxer->hi, boxer->hop);
    }
    if (boxer->damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        unclip_dropouts_open(&boxer->dropouts, boxer->sample, boxer->lo, boxer->hi, boxer->hop);
    }
    if (boxer->damage.kind == UNCLIP_DAMAGE_DROPOUT || boxer->damage.kind == UNCLIP_DAMAGE_SIGN) {
        boxer->scale = sqrtf(unclip_dot(boxer->sample, boxer->sample, boxer->span) / (float)boxer->span);
    }
}

unclip_boxes unclip_bounds_source_boxes(const unclip_bounds_source *boxer)
{
    return boxer->detector ? unclip_detector_boxes(boxer->detector)
                           : (unclip_boxes){boxer->sample, boxer->lo, boxer->hi, boxer->scale};
}

unclip_detector *unclip_bounds_source_detector(const unclip_bounds_source *boxer)
{
    return boxer->detector;
}

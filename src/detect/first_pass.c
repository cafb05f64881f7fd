#include "first_pass.h"

#include "base/flush.h"
#include "base/heap_arena.h"

#define HOPS_PER_SECOND 187 /* as with the broadcast preset */

struct unclip_first_pass {
    uint32_t channels, hop, gathered;
    unclip_settings settings;
    unclip_clip_prior *priors;
    unclip_detector *detectors[UNCLIP_MAX_CHANNELS];
    unclip_unfilter *unfilters[UNCLIP_MAX_CHANNELS];
    float *input[UNCLIP_MAX_CHANNELS];
};

static unclip_first_pass *build(unclip_arena *arena, uint32_t rate_hz, uint32_t channels, float input_step)
{
    unclip_first_pass *pass = unclip_arena_take(arena, 1, sizeof *pass);
    unclip_first_pass built = {.channels = channels, .hop = rate_hz / HOPS_PER_SECOND};
    built.priors = unclip_arena_take(arena, channels, sizeof *built.priors);
    for (uint32_t c = 0; c < channels; c++) {
        built.detectors[c] = unclip_detector_new(arena, rate_hz, built.hop, built.hop, input_step);
        built.unfilters[c] = unclip_unfilter_new(arena, rate_hz, built.hop, built.hop);
        built.input[c] = unclip_arena_floats(arena, built.hop);
    }
    return pass ? memcpy(pass, &built, sizeof built) : NULL;
}

unclip_first_pass *unclip_first_pass_create(uint32_t rate_hz, uint32_t channels, float input_step,
                                            const unclip_settings *settings)
{
    unclip_arena arena = {0};
    build(&arena, rate_hz, channels, input_step);
    if (!unclip_arena_allocate(&arena)) {
        return NULL;
    }
    unclip_first_pass *pass = build(&arena, rate_hz, channels, input_step);
    pass->settings = *settings;
    return pass;
}

static void learn_hop(const unclip_first_pass *pass, uint32_t channel)
{
    unclip_detector *detector = pass->detectors[channel];
    unclip_clip_prior *prior = &pass->priors[channel];
    unclip_detector_push(detector, pass->input[channel], &pass->settings);
    unclip_detector_learn(detector, &prior->plain);
    unclip_unfilter_learn(pass->unfilters[channel], pass->input[channel], &pass->settings,
                          unclip_detector_state(detector), &prior->filter);
}

void unclip_first_pass_add(unclip_first_pass *pass, const float *const *planes, size_t frames)
{
    const unclip_float_mode caller = unclip_flush_begin();
    for (size_t at = 0; at < frames;) {
        const uint32_t room = pass->hop - pass->gathered;
        const uint32_t count = frames - at < room ? (uint32_t)(frames - at) : room;
        for (uint32_t c = 0; c < pass->channels; c++) {
            memcpy(pass->input[c] + pass->gathered, planes[c] + at, count * sizeof(float));
            if (count == room) {
                learn_hop(pass, c);
            }
        }
        pass->gathered = (pass->gathered + count) % pass->hop;
        at += count;
    }
    unclip_flush_end(caller);
}

const unclip_clip_prior *unclip_first_pass_priors(const unclip_first_pass *pass)
{
    return pass->priors;
}

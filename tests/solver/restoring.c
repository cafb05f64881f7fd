#include "restoring.h"

#include "base/heap_arena.h"
#include "signals.h"
#include "testing.h"

#include <math.h>
#include <stdlib.h>

restoring restoring_with(const unclip_dictionary *dictionary, uint32_t rate_hz, uint32_t channels,
                         float level)
{
    restoring how = {.config = {.dictionary = dictionary, .rate_hz = rate_hz, .channels = channels},
                     .most_iterations = UINT32_MAX};
    unclip_settings_init(&how.settings, unclip_dictionary_geometry(dictionary, rate_hz).iterations);
    assert_int_equal(unclip_settings_set(&how.settings, UNCLIP_THRESHOLD, 20 * log10((double)level)),
                     UNCLIP_OK);
    assert_int_equal(unclip_settings_set(&how.settings, UNCLIP_LIMIT, 0), UNCLIP_OK);
    return how;
}

float *new_restored(const restoring *how, const float *clipped, size_t frames)
{
    unclip_arena arena = {0};
    unclip_repair_new(&arena, &how->config);
    assert_true(unclip_arena_allocate(&arena));
    unclip_repair *repair = unclip_repair_new(&arena, &how->config);
    assert_non_null(repair);

    const unclip_geometry geometry = unclip_dictionary_geometry(how->config.dictionary, how->config.rate_hz);
    const size_t channels = how->config.channels;
    const size_t late = geometry.lookahead - geometry.hop;
    const size_t padded = frames + geometry.lookahead;
    float *in = new_samples(channels * padded);
    float *corrections = new_samples(channels * padded);
    for (size_t channel = 0; channel < channels; channel++) {
        memcpy(in + channel * padded, clipped + channel * frames, frames * sizeof(float));
    }
    const size_t last = (channels - 1) * padded;
    for (size_t at = 0; at < frames + late; at += geometry.hop) {
        unclip_repair_push(repair, (const float *[]){in + at, in + last + at}, &how->settings,
                           how->most_iterations);
        for (unsigned pause = 0; pause < how->pauses; pause++) {
            unclip_repair_solve(repair, (float)pause / (float)how->pauses);
        }
        unclip_hop_report reports[UNCLIP_GROUP_CHANNELS];
        unclip_repair_pull(repair, (float *[]){corrections + at, corrections + last + at}, reports);
    }
    for (size_t n = 0; n < channels * frames; n++) {
        in[n] = clipped[n] + corrections[n / frames * padded + late + n % frames];
    }
    free(corrections);
    free(arena.block);
    return in;
}

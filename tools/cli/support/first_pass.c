#include "first_pass.h"

#include "base/samples.h"

static bool learn_from(source *from, unclip_first_pass *pass, failure *why)
{
    const size_t channels = from->format.channels;
    g_autofree double *block = new_block(from);
    float *planar = g_malloc_n(BLOCK_FRAMES * channels, sizeof *planar);
    const float *planes[UNCLIP_MAX_CHANNELS];
    bool is_read = true;
    for (size_t frames = 1; is_read && frames > 0;) {
        is_read = source_read(from, block, BLOCK_FRAMES, &frames, why);
        for (size_t c = 0; c < channels; c++) {
            planes[c] = planar + c * BLOCK_FRAMES;
            for (size_t i = 0; i < frames; i++) {
                planar[c * BLOCK_FRAMES + i] = unclip_sample_or_zero((float)block[i * channels + c]);
            }
        }
        unclip_first_pass_add(pass, planes, frames);
    }
    g_free(planar);
    return is_read;
}

bool run_first_pass(const source *opened, const tuning *tune, unclip_first_pass **pass, failure *why)
{
    *pass = NULL;
    if (opened->input.held || tune->damage.kind != UNCLIP_DAMAGE_CLIP ||
        tune->dictionary != unclip_dictionary_preset("archive")) {
        return true;
    }
    const audio_format *format = &opened->format;
    *pass = unclip_first_pass_create(format->rate_hz, format->channels, (float)sample_step(format),
                                     &tune->settings);
    if (!*pass) {
        return FAIL_MEMORY(why);
    }
    source again;
    const bool is_read = source_open(&again, opened->path, why) && learn_from(&again, *pass, why);
    source_close(&again);
    return is_read;
}

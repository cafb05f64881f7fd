#include "spectrum_history.h"

static size_t floats_per_mean(const unclip_spectrum_history *history)
{
    return unclip_power_arrays(history->channels) * history->bins;
}

void unclip_spectrum_history_init(unclip_spectrum_history *history, unclip_arena *arena,
                                  const unclip_model *model, const unclip_kernels *kernels, size_t channels)
{
    *history = (unclip_spectrum_history){kernels, channels, model->shape.frame / 2, {0}, NULL};
    memcpy(history->decay, model->past_decay, sizeof history->decay);
    history->means = unclip_arena_floats(arena, UNCLIP_PASTS * floats_per_mean(history));
}

void unclip_spectrum_history_reset(const unclip_spectrum_history *history)
{
    memset(history->means, 0, UNCLIP_PASTS * floats_per_mean(history) * sizeof(float));
}

static void follow(const unclip_spectrum_history *history, size_t array, const float *const factors[4],
                   float sign)
{
    _Static_assert(UNCLIP_PASTS == 3, "the kernel follows three means");
    history->kernels->follow(history->means + array * history->bins, floats_per_mean(history), history->decay,
                             factors, sign, history->bins);
}

void unclip_spectrum_history_add(const unclip_spectrum_history *history, const float *spectra)
{
    const float *left_re = spectra;
    const float *left_im = left_re + history->bins;
    follow(history, 0, (const float *[]){left_re, left_re, left_im, left_im}, 1);
    if (history->channels == 2) {
        const float *right_re = left_im + history->bins;
        const float *right_im = right_re + history->bins;
        follow(history, 1, (const float *[]){right_re, right_re, right_im, right_im}, 1);
        follow(history, 2, (const float *[]){left_re, right_re, left_im, right_im}, 1);
        follow(history, 3, (const float *[]){left_im, right_re, left_re, right_im}, -1);
    }
}

void unclip_spectrum_history_recall(const unclip_spectrum_history *history, size_t first, const float *gains,
                                    const unclip_frame *frame)
{
    for (size_t n = 0; n < UNCLIP_PASTS; n++) {
        const float *mean = history->means + n * floats_per_mean(history) + first * history->bins;
        history->kernels->recall(frame->past[n], mean, gains, frame->channels, history->bins);
    }
}

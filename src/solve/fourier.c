#include "fourier.h"

void unclip_fourier_init(unclip_fourier *fourier, unclip_arena *arena, const unclip_model *model,
                         size_t channels)
{
    const size_t size = model->shape.frame;
    fourier->solver =
        (unclip_solver){.warm_weight = model->warm_weight, .links = true, .frame = {.size = size}};
    unclip_frame *frame = &fourier->solver.frame;
    fourier->kernels = unclip_fft_init(&fourier->fft, arena, size, unclip_kernels_chosen());
    float **arrays[] = {&frame->lo,      &frame->hi,         &frame->measured,          &frame->estimate,
                        &fourier->fresh, &fourier->previous, &fourier->measured_spectra};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, channels * size + UNCLIP_ARRAY_GAP);
    }
    fourier->spectra = unclip_arena_floats(arena, 2 * size); /* also the window network's scratch */
    for (size_t past = 0; past < UNCLIP_PASTS; past++) {
        frame->past[past] = unclip_power_new(arena, channels, size / 2);
    }
    fourier->power = unclip_power_new(arena, channels, size / 2);
    fourier->axis = unclip_arena_floats(arena, channels == 2 ? 3 * size / 2 : 0);
    unclip_spectrum_history_init(&fourier->history, arena, model, fourier->kernels, channels);
    unclip_coherence_init(&fourier->coherence, arena, model);
}

void unclip_fourier_reset(unclip_solver *solver)
{
    unclip_fourier *fourier = (unclip_fourier *)solver;
    unclip_spectrum_history_reset(&fourier->history);
    unclip_coherence_reset(&fourier->coherence);
    solver->links = true;
}

void unclip_fourier_end_hop(unclip_solver *solver, const unclip_estimate *estimates)
{
    unclip_fourier *fourier = (unclip_fourier *)solver;
    const size_t channels = fourier->history.channels;
    for (size_t channel = 0; channel < channels; channel++) {
        unclip_estimate_windowed(&estimates[channel], solver->warm_weight, fourier->steady_window,
                                 fourier->fresh);
        fourier->kernels->forward(&fourier->fft, fourier->fresh,
                                  fourier->spectra + channel * solver->frame.size);
    }
    unclip_spectrum_history_add(&fourier->history, fourier->spectra);
    if (channels == 2) {
        unclip_coherence_add(&fourier->coherence, fourier->spectra);
        solver->links = fourier->coherence.is_related;
    }
}

void unclip_fourier_window(const unclip_fourier *fourier)
{
    const unclip_frame *frame = &fourier->solver.frame;
    float *arrays[] = {frame->lo, frame->hi, frame->measured, frame->estimate};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays * frame->channels; n++) {
        float *samples = arrays[n / frame->channels] + n % frame->channels * frame->size;
        fourier->kernels->multiply(samples, samples, fourier->solver.window, frame->size);
    }
}

unclip_parts unclip_fourier_power(const unclip_fourier *fourier, float *power, const float *spectra)
{
    const unclip_frame *frame = &fourier->solver.frame;
    const unclip_parts parts = {frame->channels, frame->size / 2, power, fourier->axis};
    fourier->kernels->power(power, spectra, parts.channels, parts.bins);
    return parts;
}

unclip_parts unclip_fourier_analyse(const unclip_fourier *fourier, float *spectra, const float *samples)
{
    const unclip_frame *frame = &fourier->solver.frame;
    for (size_t first = 0; first < frame->channels * frame->size; first += frame->size) {
        fourier->kernels->forward(&fourier->fft, samples + first, spectra + first);
    }
    return unclip_fourier_power(fourier, fourier->power, spectra);
}

/* From frames to the levels that the networks see, and back for gradients. */
#include "base/heap_arena.h"
#include "native.h"

#include <stdlib.h>

static frame_space lay_out(unclip_arena *arena, size_t channels, size_t size, size_t fine_bins)
{
    frame_space space = {.channels = channels, .size = size, .bins = size / 2};
    space.kernels = unclip_fft_init(&space.fft, arena, size, unclip_kernels_chosen());
    space.rows = unclip_rows_for(space.bins, fine_bins);
    space.power = unclip_power_new(arena, channels, space.bins);
    space.power_gradient = unclip_power_new(arena, channels, space.bins);
    space.beside_gradient = unclip_power_new(arena, channels, space.bins);
    space.spectra = unclip_arena_floats(arena, channels * size);
    space.spectra_gradient = unclip_arena_floats(arena, channels * size);
    space.energies = unclip_arena_floats(arena, channels * size);
    space.energies_gradient = unclip_arena_floats(arena, channels * size);
    return space;
}

frame_space *frame_space_new(size_t channels, size_t size, size_t fine_bins)
{
    unclip_arena arena = {0};
    unclip_arena_take(&arena, 1, sizeof(frame_space));
    lay_out(&arena, channels, size, fine_bins);
    frame_space *space =
        unclip_arena_allocate(&arena) ? unclip_arena_take(&arena, 1, sizeof(frame_space)) : NULL;
    if (space) {
        *space = lay_out(&arena, channels, size, fine_bins);
    }
    return space;
}

float *scratch_floats(size_t count)
{
    static float *block;
    static size_t capacity;
    if (count > capacity) {
        free(block);
        capacity = (count / UNCLIP_ALIGNMENT + 1) * UNCLIP_ALIGNMENT;
        block = aligned_alloc(UNCLIP_ALIGNMENT, capacity * sizeof(float));
    }
    if (!block) {
        abort();
    }
    return memset(block, 0, count * sizeof(float));
}

void transform(const frame_space *space, float *spectra, const float *frame)
{
    for (size_t channel = 0; channel < space->channels; channel++) {
        space->kernels->forward(&space->fft, frame + channel * space->size, spectra + channel * space->size);
    }
}

void transform_back(const frame_space *space, float *frame, const float *spectra)
{
    for (size_t channel = 0; channel < space->channels; channel++) {
        space->kernels->inverse(&space->fft, spectra + channel * space->size, frame + channel * space->size);
    }
}

static unclip_parts parts_of(const frame_space *space, const float *spectra, const float *axis)
{
    space->kernels->power(space->power, spectra, space->channels, space->bins);
    return (unclip_parts){space->channels, space->bins, space->power, axis};
}

static void mono_energies_backward(const frame_space *space, const float *spectrum)
{
    const size_t bins = space->bins;
    const float *own = space->energies_gradient;
    float *gradient = space->spectra_gradient;
    memcpy(space->beside_gradient, own + bins, bins * sizeof(float));
    const float *below = space->beside_gradient - 1;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float energy = 2 * (own[k] + below[k] + below[k + 2]);
        gradient[k] += energy * spectrum[k];
        gradient[bins + k] += energy * spectrum[bins + k];
    }
}

static void pair_power_backward(const frame_space *space, const float *axis)
{
    const size_t bins = space->bins;
    const size_t stride = unclip_power_stride(bins);
    const float *energy = space->energies_gradient;
    float *own = space->power_gradient;
    float *beside = space->beside_gradient;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        own[k] = UNCLIP_SPLIT_GUARD * (energy[k] + energy[2 * bins + k]);
        beside[k] = UNCLIP_SPLIT_GUARD * (energy[bins + k] + energy[3 * bins + k]);
        for (size_t n = 0; n < 3; n++) {
            own[(n + 1) * stride + k] = axis[n * bins + k] * (energy[k] - energy[2 * bins + k]);
            beside[(n + 1) * stride + k] = axis[n * bins + k] * (energy[bins + k] - energy[3 * bins + k]);
        }
    }
}

/* Adds to the spectra's gradient what `energies_gradient` owes them. */
static void energies_backward(const frame_space *space, const float *spectra, const float *axis)
{
    if (space->channels == 1) {
        mono_energies_backward(space, spectra);
        return;
    }
    pair_power_backward(space, axis);
    const size_t bins = space->bins;
    const size_t stride = unclip_power_stride(bins);
    const float *own = space->power_gradient;
    const float *below = space->beside_gradient - 1;
    float *gradient = space->spectra_gradient;
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        float stokes[4];
        float in[4];
        for (size_t n = 0; n < 4; n++) {
            stokes[n] = own[n * stride + k] + below[n * stride + k] + below[n * stride + k + 2];
            in[n] = spectra[n * bins + k];
        }
        for (size_t n = 0; n < 4; n++) {
            gradient[n * bins + k] += hermitian_times(stokes, in, n);
        }
    }
}

void power_forward(const frame_space *space, size_t batch, const float *frames, float *power)
{
    const size_t arrays = unclip_power_arrays(space->channels);
    for (size_t item = 0; item < batch; item++) {
        transform(space, space->spectra, frames + item * space->channels * space->size);
        parts_of(space, space->spectra, NULL);
        for (size_t n = 0; n < arrays; n++) {
            memcpy(power + (item * arrays + n) * space->bins,
                   space->power + n * unclip_power_stride(space->bins), space->bins * sizeof(float));
        }
    }
}

static void write_levels(const frame_space *space, const unclip_parts *parts, float *levels,
                         size_t part_stride)
{
    space->kernels->energies(space->energies, parts);
    for (size_t n = 0; n < 2 * space->channels; n++) {
        space->kernels->row_levels(&space->rows, levels + n / 2 * part_stride + n % 2 * space->rows.count,
                                   space->energies + n * space->bins);
    }
}

void past_forward(const frame_space *space, size_t batch, size_t pasts, const float *power, const float *axis,
                  float *levels, float *energies)
{
    const size_t bins = space->bins;
    const size_t part_stride = pasts * 2 * space->rows.count;
    for (size_t item = 0; item < batch; item++) {
        const unclip_parts parts = {space->channels, bins, space->power, axis + item * 3 * bins};
        for (size_t past = 0; past < pasts; past++) {
            for (size_t n = 0; n < unclip_power_arrays(space->channels); n++, power += bins) {
                memcpy(space->power + n * unclip_power_stride(bins), power, bins * sizeof(float));
            }
            write_levels(space, &parts,
                         levels + item * space->channels * part_stride + past * 2 * space->rows.count,
                         part_stride);
            for (size_t part = 0; past < 2 && part < space->channels; part++) {
                memcpy(energies + ((item * space->channels + part) * 2 + past) * bins,
                       space->energies + 2 * part * bins, bins * sizeof(float));
            }
        }
    }
}

void levels_forward(const frame_space *space, size_t batch, const float *frames, const float *axis,
                    float *levels)
{
    for (size_t item = 0; item < batch; item++) {
        transform(space, space->spectra, frames + item * space->channels * space->size);
        const unclip_parts parts = parts_of(space, space->spectra, axis + item * 3 * space->bins);
        write_levels(space, &parts, levels + item * space->channels * 2 * space->rows.count,
                     2 * space->rows.count);
    }
}

void levels_backward(const frame_space *space, size_t batch, const float *frames, const float *axis,
                     const float *levels, const float *levels_gradient, float *frames_gradient)
{
    const size_t rows = space->rows.count;
    const size_t fine = space->rows.fine_bins;
    const size_t samples = space->channels * space->size;
    /* The transform's transpose is its inverse times the number of bins. */
    const float slope = UNCLIP_LEVEL_SLOPE * (float)space->bins;
    float *reciprocal = scratch_floats(rows);
    for (size_t item = 0; item < batch; item++) {
        for (size_t n = 0; n < 2 * space->channels; n++, levels += rows, levels_gradient += rows) {
            for (size_t row = 0; row < rows; row++) {
                reciprocal[row] = UNCLIP_LEVEL_OFFSET - levels[row] / UNCLIP_LEVEL_SLOPE;
            }
            space->kernels->exp(reciprocal, rows);
            float *energy = space->energies_gradient + n * space->bins;
            for (size_t row = 0; row < fine; row++) {
                energy[row] = slope * levels_gradient[row] * reciprocal[row];
            }
            for (size_t row = fine; row < rows; row++) {
                const float share = slope / UNCLIP_POOL * levels_gradient[row] * reciprocal[row];
                for (size_t k = 0; k < UNCLIP_POOL; k++) {
                    energy[fine + (row - fine) * UNCLIP_POOL + k] = share;
                }
            }
        }
        transform(space, space->spectra, frames + item * samples);
        memset(space->spectra_gradient, 0, samples * sizeof(float));
        energies_backward(space, space->spectra, axis + item * 3 * space->bins);
        transform_back(space, frames_gradient + item * samples, space->spectra_gradient);
    }
}

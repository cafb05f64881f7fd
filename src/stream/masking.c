#include "masking.h"

#include <math.h>

#define UPWARD_DB_PER_BARK 8
#define DOWNWARD_DB_PER_BARK 14
/* Under the first and over the second, the same share of a sound may change more before it is heard. */
#define BASS_HZ 150
#define TREBLE_HZ 1000
#define LEAST_POWER 1e-9F /* of the largest */

static double bark(double hertz)
{
    return 7 * asinh(hertz / 650);
}

/* Spreads each bin's power over its neighbours, and returns the largest result. */
static float spread(const unclip_masking *masking, const float *power, float *out)
{
    const size_t bins = masking->fft.size / 2;
    float carried = 0;
    for (size_t k = 0; k < bins; k++) {
        carried = carried * masking->upward[k] + power[k];
        out[k] = carried;
    }
    float largest = 0;
    carried = 0;
    for (size_t k = bins; k-- > 0;) {
        carried *= masking->downward[k];
        out[k] = (out[k] + carried) * masking->weight[k];
        carried += power[k];
        largest = out[k] > largest ? out[k] : largest;
    }
    return largest;
}

void unclip_masking_init(unclip_masking *masking, unclip_arena *arena, uint32_t rate_hz, size_t size,
                         size_t centre)
{
    const size_t bins = size / 2;
    masking->kernels = unclip_fft_init(&masking->fft, arena, size, unclip_kernels_chosen());
    masking->window = unclip_arena_floats(arena, size);
    masking->upward = unclip_arena_floats(arena, bins);
    masking->downward = unclip_arena_floats(arena, bins);
    masking->weight = unclip_arena_floats(arena, bins);
    masking->spectrum = unclip_arena_floats(arena, size);
    if (unclip_arena_measuring(arena)) {
        return;
    }
    for (size_t n = 0; n < size; n++) {
        const double rise = n < centre ? ((double)n + 0.5) / (double)centre
                                       : ((double)(size - n) - 0.5) / (double)(size - centre);
        masking->window[n] = (float)(0.5 - 0.5 * cos(M_PI * rise));
    }
    const double bin_hz = (double)rate_hz / (double)size;
    for (size_t k = 0; k < bins; k++) {
        const double width = bark((double)(k + 1) * bin_hz) - bark((double)k * bin_hz);
        masking->upward[k] = (float)pow(10, -UPWARD_DB_PER_BARK * width / 10);
        masking->downward[k] = (float)pow(10, -DOWNWARD_DB_PER_BARK * width / 10);
        masking->weight[k] = masking->spectrum[k] = 1;
    }
    float *of_white = masking->spectrum + bins;
    spread(masking, masking->spectrum, of_white);
    for (size_t k = 0; k < bins; k++) {
        const double hertz = ((double)k + 0.5) * bin_hz;
        masking->weight[k] = (float)((1 + pow(BASS_HZ / hertz, 2)) * (1 + hertz / TREBLE_HZ)) / of_white[k];
    }
}

void unclip_masking_curve(const unclip_masking *masking, const float *sound, float *mask)
{
    const unclip_kernels *kernels = masking->kernels;
    const size_t bins = masking->fft.size / 2;
    float *power = masking->spectrum;
    kernels->multiply(mask, sound, masking->window, 2 * bins);
    kernels->forward(&masking->fft, mask, power);
    kernels->multiply(power, power, power, 2 * bins);
    kernels->mix(power, power, power + bins, 1, bins);
    const float scale = 1 / (spread(masking, power, mask) + 1e-30F);
    for (size_t k = 0; k < bins; k++) {
        mask[k] = mask[k] * scale + LEAST_POWER;
    }
    kernels->square_roots(mask, mask, bins);
}

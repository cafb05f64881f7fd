#include "stereo_coherence.h"

#include "base/sums.h"

#include <math.h>

#define MEMORY_SECONDS 1.0F
/* Stereo recordings score over 0.6, and unrelated programmes under 0.2. */
#define UNRELATED_UNDER 0.35F
#define RELATED_OVER 0.45F
#define HIGHEST_HZ 3000

enum {
    MEANS = 4
};

void unclip_coherence_init(unclip_coherence *coherence, unclip_arena *arena, const unclip_model *model)
{
    const size_t frame = model->shape.frame;
    const size_t bins = frame * HIGHEST_HZ / model->rate_hz / UNCLIP_SUM_LANES * UNCLIP_SUM_LANES;
    *coherence =
        (unclip_coherence){.bins = bins,
                           .stride = frame / 2,
                           .decay = expf(-(float)model->shape.hop / (MEMORY_SECONDS * (float)model->rate_hz)),
                           .means = unclip_arena_floats(arena, MEANS * bins),
                           .is_related = true};
}

void unclip_coherence_reset(unclip_coherence *coherence)
{
    memset(coherence->means, 0, MEANS * coherence->bins * sizeof(float));
    coherence->is_related = true;
}

void unclip_coherence_add(unclip_coherence *coherence, const float *spectra)
{
    const size_t bins = coherence->bins;
    const size_t stride = coherence->stride;
    const float decay = coherence->decay;
    float shared[UNCLIP_SUM_LANES] = {0};
    float possible[UNCLIP_SUM_LANES] = {0};
    for (size_t first = 0; first < bins; first += UNCLIP_SUM_LANES) {
        UNCLIP_INDEPENDENT
#pragma GCC unroll 1
        for (size_t lane = 0; lane < UNCLIP_SUM_LANES; lane++) {
            const float *bin = spectra + first + lane;
            const float left[2] = {bin[0], bin[stride]};
            const float right[2] = {bin[2 * stride], bin[3 * stride]};
            float *mean = coherence->means + first + lane;
            const float of_left = mean[0] = decay * mean[0] + left[0] * left[0] + left[1] * left[1];
            const float of_right = mean[bins] =
                decay * mean[bins] + right[0] * right[0] + right[1] * right[1];
            const float real = mean[2 * bins] =
                decay * mean[2 * bins] + left[0] * right[0] + left[1] * right[1];
            const float imaginary = mean[3 * bins] =
                decay * mean[3 * bins] + left[1] * right[0] - left[0] * right[1];
            shared[lane] += sqrtf(real * real + imaginary * imaginary);
            possible[lane] += sqrtf(of_left * of_right);
        }
    }
    const float limit = coherence->is_related ? UNRELATED_UNDER : RELATED_OVER;
    coherence->is_related = unclip_add_lanes(shared, 0) >= limit * unclip_add_lanes(possible, 0);
}

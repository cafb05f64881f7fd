#include "apply.h"

#include <stdlib.h>

/* POSIX fixes erand48()'s sequence, so a seed gives the same noise everywhere. */
static double gaussian(uint64_t *random)
{
    unsigned short state[3] = {(unsigned short)*random, (unsigned short)(*random >> 16),
                               (unsigned short)(*random >> 32)};
    const double size = sqrt(-2 * log(1 - erand48(state)));
    const double angle = 2 * M_PI * erand48(state);
    *random = state[0] | (uint64_t)state[1] << 16 | (uint64_t)state[2] << 32;
    return size * cos(angle);
}

/* The paper's mid-riser quantizer, which has no level at zero. */
static double quantized(double sample, uint32_t bits)
{
    const double step = unclip_quantizer_step(bits);
    return fmax(fmin(step * floor(sample / step), 1 - step), -1) + step / 2;
}

static double damaged(degrader *how, double sample)
{
    switch (how->damage.kind) {
    case UNCLIP_DAMAGE_CLIP:
        return fabs(sample) > how->level ? copysign(how->level, sample) : sample;
    case UNCLIP_DAMAGE_QUANTIZE:
        return quantized(sample, how->damage.bits);
    case UNCLIP_DAMAGE_SIGN:
        return sample == 0 ? 0 : copysign(SIGN_LEVEL, sample);
    case UNCLIP_DAMAGE_DROPOUT:
        return how->frames % how->period >= how->period - how->gap ? 0 : sample;
    case UNCLIP_DAMAGE_NOISE:
        return sample + how->damage.noise_level * gaussian(&how->random);
    }
    return sample;
}

void apply_damage(degrader *how, double *samples, size_t frames, uint32_t channels)
{
    for (size_t frame = 0; frame < frames; frame++, how->frames++) {
        for (double *sample = samples + frame * channels; sample < samples + (frame + 1) * channels;
             sample++) {
            const double clean = *sample;
            *sample = damaged(how, clean);
            how->energy += clean * clean;
            how->error += (*sample - clean) * (*sample - clean);
            how->changed_samples += *sample != clean;
        }
    }
}

#include "monitor/loudness.h"

#include "base/decibels.h"
#include "base/sums.h"

#include <stdbool.h>
#include <string.h>

enum {
    BLOCKS_PER_SECOND = 10,
    MOMENTARY_BLOCKS = 4,
    CHUNK = 256
};

#define AT_REST 1e-15

/* The standard gives its two filters for 48 kHz. These are their analogue prototypes, for any rate. */
static biquad from_prototype(double corner_hz, double q, const double gains[3], uint32_t rate_hz)
{
    const double k = tan(M_PI * corner_hz / rate_hz);
    const double a0 = 1 + k / q + k * k;
    const double high = gains[0];
    const double band = gains[1] * k / q;
    const double low = gains[2] * k * k;
    return (biquad){{(high + band + low) / a0, 2 * (low - high) / a0, (high - band + low) / a0},
                    {2 * (k * k - 1) / a0, (1 - k / q + k * k) / a0}};
}

void loudness_init(loudness *meter, uint32_t channels, uint32_t rate_hz)
{
    *meter = (loudness){.channels = channels,
                        .block_frames = rate_hz / BLOCKS_PER_SECOND,
                        .phases = rate_hz < 96000    ? TRUE_PEAK_PHASES
                                  : rate_hz < 192000 ? 2
                                                     : 1};
    meter->weighting[0] =
        from_prototype(1681.97445, 0.70717524, (double[]){1.58486470, 1.25872093, 1}, rate_hz);
    meter->weighting[1] = from_prototype(38.13547, 0.50032704, (double[]){1, 0, 0}, rate_hz);
    memcpy(meter->weighting[1].b, (double[]){1, -2, 1}, sizeof meter->weighting[1].b);
    for (uint32_t phase = 1; phase < meter->phases; phase++) {
        for (int tap = 0; tap < TRUE_PEAK_TAPS; tap++) {
            const double angle = M_PI * (tap + (double)phase / meter->phases - TRUE_PEAK_TAPS / 2.0);
            meter->taps[phase][tap] = (float)(sin(angle) / angle * pow(cos(angle / TRUE_PEAK_TAPS), 2));
        }
    }
}

/* Five and six channels are taken for 5.0 and 5.1. */
static double weight_of(uint32_t channel, uint32_t channels)
{
    const bool is_surround = channels == 5 || channels == 6;
    return !is_surround || channel < 3 ? 1 : channel + 2 >= channels ? 1.41 : 0;
}

static inline double filter(const biquad *f, double state[2], double in)
{
    const double out = f->b[0] * in + state[0];
    state[0] = f->b[1] * in + state[1] - f->a[0] * out;
    state[1] = f->b[2] * in - f->a[1] * out;
    return out;
}

static double weighted_energy(loudness *meter, uint32_t c, const float *samples, uint32_t count)
{
    double state[2][2];
    memcpy(state, meter->past[c].state, sizeof state);
    double energy = 0;
    for (uint32_t i = 0; i < count; i++) {
        const double out =
            filter(&meter->weighting[1], state[1], filter(&meter->weighting[0], state[0], samples[i]));
        energy += out * out;
    }
    memcpy(meter->past[c].state, state, sizeof state);
    return energy;
}

/* `count` is at most CHUNK. */
static float true_peak(loudness *meter, uint32_t c, const float *samples, uint32_t count)
{
    float line[TRUE_PEAK_TAPS + CHUNK] = {0};
    memcpy(line, meter->past[c].recent, sizeof meter->past[c].recent);
    memcpy(line + TRUE_PEAK_TAPS, samples, count * sizeof(float));
    memcpy(meter->past[c].recent, line + count, sizeof meter->past[c].recent);
    float peaks[CHUNK];
    for (size_t i = 0; i < CHUNK; i++) {
        peaks[i] = fabsf(line[TRUE_PEAK_TAPS + i]);
    }
    for (uint32_t phase = 1; phase < meter->phases; phase++) {
        for (size_t i = 0; i < CHUNK; i++) {
            float between = 0;
#pragma GCC unroll 12
            for (size_t tap = 0; tap < TRUE_PEAK_TAPS; tap++) {
                between += meter->taps[phase][tap] * line[i + tap];
            }
            peaks[i] = fabsf(between) > peaks[i] ? fabsf(between) : peaks[i];
        }
    }
    return unclip_peak(peaks, count);
}

void loudness_measure(loudness *meter, const float *samples, uint32_t frames, float *true_peaks)
{
    for (uint32_t done = 0, span = 0; done < frames; done += span) {
        span = (uint32_t)fmin(fmin(frames - done, CHUNK), meter->block_frames - meter->filled);
        for (uint32_t c = 0; c < meter->channels; c++) {
            const float *channel = samples + (size_t)c * frames + done;
            /* Most inputs of a wide feed carry digital silence. */
            if (fabs(meter->past[c].state[1][0]) + fabs(meter->past[c].state[1][1]) < AT_REST &&
                unclip_peak(channel, span) == 0) {
                continue;
            }
            meter->energy += weight_of(c, meter->channels) * weighted_energy(meter, c, channel, span);
            true_peaks[c] = fmaxf(true_peaks[c], true_peak(meter, c, channel, span));
        }
        meter->filled += span;
        if (meter->filled == meter->block_frames) {
            memmove(meter->blocks + 1, meter->blocks, sizeof meter->blocks - sizeof meter->blocks[0]);
            meter->blocks[0] = meter->energy / meter->block_frames;
            meter->energy = meter->filled = 0;
        }
    }
}

static double over_blocks(const loudness *meter, int count)
{
    double sum = 0;
    for (int block = 0; block < count; block++) {
        sum += meter->blocks[block];
    }
    return fmax(decibels(sqrt(sum / count)) - 0.691, FLOOR_DB);
}

double loudness_momentary(const loudness *meter)
{
    return over_blocks(meter, MOMENTARY_BLOCKS);
}

double loudness_short_term(const loudness *meter)
{
    return over_blocks(meter, LOUDNESS_BLOCKS);
}

#include "monitor/severity.h"

#include <math.h>
#include <string.h>

enum {
    MOST_BANDS = 24,        /* of one Bark each, up to 16 kHz */
    WINDOWS_PER_SECOND = 64 /* at most */
};

/* These four are fitted to PEAQ; docs/monitoring.md has the figures. */
#define DEEPER_CUT 0.9F
#define QUIETEST_BAND 1e-7 /* as power, beside that of a sine at the clip level */
#define ANNOYING_DISTORTION 0.047
#define STEEPNESS 1.8
/* The share of samples sets a floor, and decides alone where no clip level is known. */
#define ALWAYS_ANNOYING_PERCENT 10
#define USUAL_ANNOYING_PERCENT 3

void severity_init(severity_meter *meter, severity_channel *channels, uint32_t count, uint32_t rate_hz,
                   unclip_arena *arena)
{
    size_t size = UNCLIP_FFT_SMALLEST;
    while (size * WINDOWS_PER_SECOND < rate_hz) {
        size *= 2;
    }
    meter->kernels = unclip_fft_init(&meter->fft, arena, size, unclip_kernels_chosen());
    meter->rate_hz = rate_hz;
    meter->window = unclip_arena_floats(arena, size);
    meter->windowed = unclip_arena_floats(arena, size);
    meter->spectrum = unclip_arena_floats(arena, size);
    for (size_t n = 0; meter->window && n < size; n++) {
        meter->window[n] = (float)pow(sin(M_PI * ((double)n + 0.5) / (double)size), 2);
    }
    for (uint32_t c = 0; c < count; c++) {
        channels[c] = (severity_channel){unclip_arena_floats(arena, size), 0};
    }
}

/* Adds those of `meter->windowed`. */
static void measure_bands(const severity_meter *meter, double power[MOST_BANDS])
{
    const size_t bins = meter->fft.size / 2;
    const float *real = meter->spectrum;
    const float *imaginary = real + bins;
    meter->kernels->forward(&meter->fft, meter->windowed, meter->spectrum);
    for (size_t band = 0, k = 0; band < MOST_BANDS; band++) {
        const double top_hz = 600 * sinh((double)(band + 1) / 6);
        const size_t end =
            (size_t)fmin(round(top_hz / meter->rate_hz * (double)meter->fft.size), (double)bins);
        for (; k < end; k++) {
            power[band] += real[k] * real[k] + imaginary[k] * imaginary[k];
        }
    }
}

static float distortion_of(const severity_meter *meter, const float *samples, float upper, float lower)
{
    const float top = upper > 0 ? DEEPER_CUT * upper : INFINITY;
    const float bottom = lower > 0 ? -DEEPER_CUT * lower : -INFINITY;
    const size_t size = meter->fft.size;
    bool is_cut = false;
    for (size_t n = 0; n < size; n++) {
        const float cut = samples[n] > top ? samples[n] - top : samples[n] < bottom ? samples[n] - bottom : 0;
        meter->windowed[n] = cut * meter->window[n];
        is_cut |= cut != 0;
    }
    if (!is_cut) {
        return 0;
    }
    double added[MOST_BANDS] = {0};
    double programme[MOST_BANDS] = {0};
    measure_bands(meter, added);
    meter->kernels->multiply(meter->windowed, samples, meter->window, size);
    measure_bands(meter, programme);
    const double quietest = QUIETEST_BAND * pow(fmaxf(upper, lower) * (double)size / 4, 2);
    double sum = 0;
    double bands = 0; /* those with sound, which are fewer on a call */
    for (size_t band = 0; band < MOST_BANDS; band++) {
        sum += fmin(added[band], programme[band]) / (programme[band] + quietest);
        bands += programme[band] / (programme[band] + quietest);
    }
    return (float)(sum / fmax(bands, 1));
}

void severity_add(const severity_meter *meter, severity_channel *channel, const float *samples, size_t count,
                  float upper, float lower, severity_sums *sums)
{
    const size_t size = meter->fft.size;
    for (size_t span = 0; count > 0; samples += span, count -= span) {
        span = count < size - channel->filled ? count : size - channel->filled;
        memcpy(channel->samples + channel->filled, samples, span * sizeof(float));
        channel->filled = (channel->filled + span) % size;
        if (channel->filled == 0) {
            sums->distortion +=
                upper > 0 || lower > 0 ? distortion_of(meter, channel->samples, upper, lower) : 0;
            sums->windows++;
        }
    }
}

/* 2 where `value` is `half_way`, and towards 4 above that. */
static double on_scale(double value, double half_way, double steepness)
{
    return value > 0 ? 4 / (1 + pow(half_way / value, steepness)) : 0;
}

double severity_of(severity_sums sums, double clipped_percent)
{
    if (clipped_percent == 0 || sums.distortion == 0) {
        return on_scale(clipped_percent, USUAL_ANNOYING_PERCENT, 1);
    }
    return fmax(on_scale(sums.distortion / sums.windows, ANNOYING_DISTORTION, STEEPNESS),
                on_scale(clipped_percent, ALWAYS_ANNOYING_PERCENT, 1));
}

const char *severity_grade(double severity)
{
    static const char *const grades[] = {"inaudible", "audible", "annoying", "severe"};
    return grades[(int)fmin(round(10 * severity) / 10, 3)];
}

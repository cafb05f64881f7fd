#include "loudness.h"

#include <ebur128.h>
#include <math.h>

/* Bits of a WAV file's speaker mask. */
enum {
    LOW_FREQUENCY = 0x8,
    REAR = 0x30,
    SIDE = 0x600
};

/* Left alone, libebur128 would take any six channels as 5.1, and leave out the fourth. */
static void weigh_channels(ebur128_state *state, uint32_t mask)
{
    const uint32_t surround = mask & SIDE ? SIDE : REAR;
    for (unsigned channel = 0; channel < state->channels; channel++) {
        const uint32_t speaker = mask & -mask;
        mask ^= speaker;
        ebur128_set_channel(state, channel,
                            speaker == LOW_FREQUENCY ? EBUR128_UNUSED
                            : speaker & surround     ? EBUR128_LEFT_SURROUND
                                                     : EBUR128_CENTER);
    }
}

loudness *loudness_new(const audio_format *format, bool with_true_peak)
{
    ebur128_state *state =
        ebur128_init(format->channels, format->rate_hz,
                     EBUR128_MODE_I | EBUR128_MODE_HISTOGRAM | (with_true_peak ? EBUR128_MODE_TRUE_PEAK : 0));
    if (state) {
        weigh_channels(state, format->speaker_mask);
    }
    return (loudness *)state;
}

void loudness_add(loudness *meter, const double *samples, size_t frames)
{
    ebur128_add_frames_double((ebur128_state *)meter, samples, frames);
}

double loudness_lufs(loudness *meter)
{
    double lufs = -INFINITY;
    ebur128_loudness_global((ebur128_state *)meter, &lufs);
    return lufs;
}

double loudness_true_peak(loudness *meter)
{
    ebur128_state *state = (ebur128_state *)meter;
    double highest = 0;
    for (unsigned channel = 0; channel < state->channels; channel++) {
        double peak = 0;
        ebur128_true_peak(state, channel, &peak);
        highest = fmax(highest, peak);
    }
    return highest;
}

void loudness_free(loudness *meter)
{
    if (meter) {
        ebur128_destroy(&(ebur128_state *){(ebur128_state *)meter});
    }
}

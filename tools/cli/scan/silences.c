#include "silences.h"

#include <math.h>

static double now_of(const silence_finder *finder)
{
    return (double)finder->frames / finder->rate_hz;
}

static void end_silence(silence_finder *finder, double at)
{
    const passage silence = {finder->last_sound, at, 0, UINT64_MAX >> (64 - finder->channels)};
    if (at - finder->last_sound >= finder->rule.seconds) {
        g_array_append_val(finder->silences, silence);
    }
    finder->last_sound = at;
}

static void end_dead_channel(silence_finder *finder, uint32_t channel, double at)
{
    const passage dead = {finder->channel_last_sound[channel], at, 0, (uint64_t)1 << channel};
    if (finder->missed[channel] >= finder->rule.seconds) {
        g_array_append_val(finder->dead_channels, dead);
    }
    finder->channel_last_sound[channel] = at;
    finder->missed[channel] = 0;
}

void silences_add(silence_finder *finder, float *const *planes, size_t frames)
{
    const double seconds = (double)frames / finder->rate_hz;
    finder->frames += frames;
    double shortest = INFINITY;
    for (uint32_t c = 0; c < finder->channels; c++) {
        silence_tracker *tracker = &finder->trackers[c];
        silence_add(tracker, planes[c], frames, finder->rate_hz, finder->rule.level);
        if (tracker->has_sounded && tracker->quiet_seconds < seconds) {
            end_dead_channel(finder, c, now_of(finder));
            end_silence(finder, now_of(finder));
        }
        shortest = fmin(shortest, tracker->has_sounded ? tracker->quiet_seconds : INFINITY);
    }
    for (uint32_t c = 0; c < finder->channels; c++) {
        finder->missed[c] += shortest < SHORTEST_SILENCE_SECONDS ? seconds : 0;
    }
}

void silences_finish(silence_finder *finder)
{
    end_silence(finder, now_of(finder));
    for (uint32_t c = 0; c < finder->channels; c++) {
        end_dead_channel(finder, c, now_of(finder));
    }
}

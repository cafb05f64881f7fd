#include "safety.h"

#include <math.h>

/* The hold spans the crests of a bass note, so that the gain does not follow its waveform. */
#define RELEASE ((unclip_release){.hold_seconds = 0.015, .db_per_second = 100})
/* 24 dB, so that one wild sample cannot duck the programme for long. */
#define LEAST_GAIN 0.0625

void unclip_safety_init(unclip_safety *safety, unclip_arena *arena, uint32_t rate_hz, uint32_t channels,
                        uint32_t lookahead)
{
    *safety = (unclip_safety){
        .channels = channels, .lookahead = lookahead, .least_gain = {.value = 1, .target = 1}};
    safety->channel = unclip_arena_take(arena, channels, sizeof *safety->channel);
    safety->entering = unclip_arena_take(arena, channels, sizeof *safety->entering);
    unclip_true_peak_init(&safety->true_peak, lookahead * 3 / 4);
    for (uint32_t c = 0; safety->channel && c < channels; c++) {
        unclip_limiter_init(&safety->channel[c].limiter, rate_hz, lookahead, RELEASE);
    }
}

void unclip_safety_reset(unclip_safety *safety)
{
    unclip_ramp_aim(&safety->least_gain, safety->least_gain.target, 0);
    safety->is_limiting = false;
    for (uint32_t c = 0; c < safety->channels; c++) {
        unclip_safety_channel *channel = &safety->channel[c];
        channel->cut_db = 0;
        unclip_ramp_aim(&channel->cut, 1, 0);
        unclip_limiter_reset(&channel->limiter);
        channel->true_peak = (unclip_true_peak_track){0};
    }
}

static void aim_cut(unclip_safety_channel *channel, float cut_db, uint32_t frames)
{
    if (cut_db != channel->cut_db) {
        channel->cut_db = cut_db;
        unclip_ramp_aim(&channel->cut, pow(10, -cut_db / 20.0), frames);
    }
}

void unclip_safety_apply(unclip_safety *safety, const unclip_settings *settings, uint32_t fade_frames)
{
    const float *value = settings->value;
    safety->is_fitting = value[UNCLIP_LIMIT] != 0 && value[UNCLIP_FIT] != 0;
    safety->wants_true_peak = value[UNCLIP_LIMIT] != 0 && value[UNCLIP_TRUE_PEAK] != 0;
    safety->is_on = safety->is_fitting || safety->wants_true_peak;
    safety->is_linked = value[UNCLIP_LINK] != 0;
    unclip_ramp_aim(&safety->least_gain, safety->is_on ? LEAST_GAIN : 1, safety->is_on ? 0 : fade_frames);
    for (uint32_t c = 0; c < safety->channels; c++) {
        /* Finding a true peak leaves less of the look-ahead for getting the gain down. */
        safety->channel[c].limiter.lookahead =
            safety->lookahead - (safety->wants_true_peak ? safety->true_peak.delay : 0);
        if (!safety->is_fitting) {
            aim_cut(&safety->channel[c], 0, fade_frames);
        }
        if (!safety->wants_true_peak) {
            safety->channel[c].true_peak = (unclip_true_peak_track){0};
        }
    }
}

void unclip_safety_set_cuts(unclip_safety *safety, const float *cuts_db, uint32_t frames)
{
    /* Pairs are fitted apart. A deeper cut than a pair was fitted for only leaves it further under the
     * ceiling. */
    float shared_db = 0;
    for (uint32_t c = 0; safety->is_linked && c < safety->channels; c++) {
        shared_db = fmaxf(shared_db, cuts_db[c]);
    }
    for (uint32_t c = 0; safety->is_fitting && c < safety->channels; c++) {
        aim_cut(&safety->channel[c], fmaxf(shared_db, cuts_db[c]), frames);
    }
}

void unclip_safety_watch(unclip_safety *safety)
{
    const double least_gain = unclip_ramp_next(&safety->least_gain);
    double *peaks = safety->entering;
    double largest = 0;
    for (uint32_t c = 0; c < safety->channels; c++) {
        const double between =
            safety->wants_true_peak
                ? unclip_true_peak_next(&safety->true_peak, &safety->channel[c].true_peak, peaks[c])
                : 0;
        peaks[c] = fabs(peaks[c]) > between ? fabs(peaks[c]) : between;
        largest = peaks[c] > largest ? peaks[c] : largest;
    }
    if (!safety->is_limiting && !(safety->is_on && largest > 1)) {
        return;
    }
    safety->is_limiting = false;
    for (uint32_t c = 0; c < safety->channels; c++) {
        unclip_limiter *limiter = &safety->channel[c].limiter;
        unclip_limiter_follow_input(limiter, safety->is_linked ? largest : peaks[c], least_gain);
        unclip_limiter_keep_above(limiter, least_gain);
        safety->is_limiting |= !unclip_limiter_is_idle(limiter);
    }
}

bool unclip_safety_is_idle(const unclip_safety *safety)
{
    bool is_idle = !safety->is_limiting && !safety->wants_true_peak;
    for (uint32_t c = 0; c < safety->channels; c++) {
        is_idle &= safety->channel[c].cut_db == 0;
    }
    return is_idle;
}

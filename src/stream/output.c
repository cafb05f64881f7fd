/* All arithmetic is in double, and denormals are told by their bits, so the caller's flush-to-zero mode
 * changes no result and denormals cost no time. */
#include "output.h"

#include "base/samples.h"
#include "limiter.h"
#include "ramp.h"
#include "safety.h"

#include <float.h>
#include <math.h>

#define FADE_SECONDS 0.008
/* Of the slow limiter, for `fit off`. A gain that moved with the peaks would flatten them again. */
#define SLOW_RELEASE ((unclip_release){.hold_seconds = 2, .db_per_second = 1})

/* The controls travel through the look-ahead with their frame, so a change cannot outrun the limiter. */
typedef struct {
    double gain;
    double least_gain;      /* the slow limiter's, from `headroom`; 1 when it is off */
    double inverse_ceiling; /* 0 when `limit` is off */
    bool is_guarded;        /* by the safety limiter */
} frame_controls;

typedef struct {
    float input; /* with its bits */
    double correction;
    double cut; /* the fit's, as a gain */
} waiting_sample;

typedef struct {
    double last_correction;  /* as it was applied */
    double tail_step;        /* of the correction that is dying away */
    uint32_t tail_left;      /* frames */
    uint32_t fade_in_frames; /* since corrections came back, up to the look-ahead */
} channel_state;

struct unclip_output {
    uint32_t channels, lookahead, fade_frames, longest_delay;
    bool started;

    float *history; /* interleaved frames */
    uint32_t history_mask, newest;
    uint32_t wanted_delay, delay, old_delay, crossfade_left;

    waiting_sample *waiting; /* lookahead + 1 interleaved frames */
    frame_controls *controls;
    uint32_t entering;
    uint32_t
        calm_frames; /* in a row, with no correction, peak or moving control; it stops past the look-ahead */

    unclip_ramp gain, least_gain, inverse_ceiling, wet;
    bool is_slow; /* `fit` is off */
    unclip_limiter limiter;
    unclip_safety safety;
    channel_state *channel;
};

uint32_t unclip_output_lookahead(uint32_t rate_hz)
{
    return (rate_hz + 500) / 1000;
}

unclip_output *unclip_output_new(unclip_arena *arena, uint32_t rate_hz, uint32_t channels,
                                 uint32_t longest_delay)
{
    const uint32_t lookahead = unclip_output_lookahead(rate_hz);
    uint32_t history_frames = 1;
    while (history_frames <= longest_delay) {
        history_frames *= 2;
    }
    unclip_output *output = unclip_arena_take(arena, 1, sizeof(*output));
    unclip_output built = {
        .channels = channels,
        .lookahead = lookahead,
        .fade_frames = (uint32_t)(FADE_SECONDS * rate_hz),
        .longest_delay = longest_delay,
        .history = unclip_arena_floats(arena, (size_t)history_frames * channels),
        .history_mask = history_frames - 1,
        .wanted_delay = longest_delay,
        .waiting = unclip_arena_take(arena, (size_t)(lookahead + 1) * channels, sizeof(waiting_sample)),
        .controls = unclip_arena_take(arena, lookahead + 1, sizeof(frame_controls)),
        .channel = unclip_arena_take(arena, channels, sizeof(channel_state)),
    };
    unclip_safety_init(&built.safety, arena, rate_hz, channels, lookahead);
    if (unclip_arena_measuring(arena)) {
        return NULL;
    }
    *output = built;
    unclip_limiter_init(&output->limiter, rate_hz, lookahead, SLOW_RELEASE);
    unclip_output_reset(output);
    unclip_settings defaults;
    unclip_settings_init(&defaults, 1);
    unclip_output_apply(output, &defaults);
    return output;
}

void unclip_output_reset(unclip_output *output)
{
    const size_t slots = output->lookahead + 1;
    memset(output->history, 0, ((size_t)output->history_mask + 1) * output->channels * sizeof(float));
    memset(output->waiting, 0, slots * output->channels * sizeof(waiting_sample));
    memset(output->controls, 0, slots * sizeof(frame_controls));
    for (uint32_t c = 0; c < output->channels; c++) {
        output->channel[c] = (channel_state){.fade_in_frames = output->lookahead};
    }
    unclip_ramp *const ramps[] = {&output->gain, &output->least_gain, &output->inverse_ceiling, &output->wet};
    for (size_t i = 0; i < sizeof(ramps) / sizeof(ramps[0]); i++) {
        unclip_ramp_aim(ramps[i], ramps[i]->target, 0);
    }
    unclip_limiter_reset(&output->limiter);
    unclip_safety_reset(&output->safety);
    output->delay = output->wanted_delay;
    output->crossfade_left = 0;
    output->calm_frames = 0;
    output->started = false;
}

void unclip_output_set_delay(unclip_output *output, uint32_t delay)
{
    output->wanted_delay = delay < output->longest_delay ? delay : output->longest_delay;
    if (!output->started) {
        output->delay = output->wanted_delay;
    }
}

static double from_decibels(double decibels)
{
    return pow(10, decibels / 20);
}

static float float_at_most(double value)
{
    const float nearest = (float)value;
    return nearest > value ? nextafterf(nearest, 0) : nearest;
}

void unclip_output_apply(unclip_output *output, const unclip_settings *settings)
{
    const float *value = settings->value;
    const uint32_t frames = output->started ? output->fade_frames : 0;
    const bool limiting = value[UNCLIP_LIMIT] != 0;
    const double ceiling = float_at_most(from_decibels(value[UNCLIP_CEILING]));
    output->is_slow = value[UNCLIP_FIT] == 0;
    unclip_safety_apply(&output->safety, settings, frames);
    unclip_ramp_aim(&output->gain, from_decibels(value[UNCLIP_GAIN]), frames);
    unclip_ramp_aim(&output->least_gain,
                    limiting && output->is_slow ? from_decibels(-value[UNCLIP_HEADROOM]) : 1, frames);
    unclip_ramp_aim(&output->inverse_ceiling, limiting ? 1 / ceiling : 0, frames);
    unclip_ramp_aim(&output->wet, value[UNCLIP_BYPASS] != 0 ? 0 : 1, frames);
}

void unclip_output_set_cuts(unclip_output *output, const float *cuts_db, uint32_t hop)
{
    unclip_safety_set_cuts(&output->safety, cuts_db, hop);
}

/* The lower of the two limiters' gains, for the frame that leaves now. */
static inline double limiter_gain(const unclip_output *output, uint32_t c)
{
    const double slow = unclip_limiter_gain(&output->limiter);
    const double fast = unclip_limiter_gain(&output->safety.channel[c].limiter);
    return slow < fast ? slow : fast;
}

float unclip_output_channel_reduction_db(const unclip_output *output, uint32_t channel)
{
    const double gain = limiter_gain(output, channel) * output->safety.channel[channel].cut.value;
    return gain < 1 ? (float)(-20 * log10(gain)) : 0;
}

float unclip_output_reduction_db(const unclip_output *output)
{
    float deepest = 0;
    for (uint32_t c = 0; c < output->channels; c++) {
        deepest = fmaxf(deepest, unclip_output_channel_reduction_db(output, c));
    }
    return deepest;
}

static inline uint32_t magnitude_bits(float sample)
{
    uint32_t bits = 0;
    memcpy(&bits, &sample, sizeof(bits));
    return bits & 0x7FFFFFFFU;
}

/* NaN and infinity have larger bits than any number. */
static inline float audio_or_zero(float sample)
{
    return magnitude_bits(sample) <= magnitude_bits(UNCLIP_LARGEST_SAMPLE) ? sample : 0;
}

static inline double widened(float sample)
{
    return magnitude_bits(sample) >= magnitude_bits(FLT_MIN) ? sample : 0;
}

static inline float narrowed(double sample)
{
    return fabs(sample) >= FLT_MIN ? (float)sample : 0;
}

static inline float *history_frame(const unclip_output *output, uint32_t age)
{
    return output->history + (size_t)((output->newest - age) & output->history_mask) * output->channels;
}

static inline float delayed_input(const unclip_output *output, uint32_t c)
{
    const float input = history_frame(output, output->delay)[c];
    if (output->crossfade_left == 0) {
        return input;
    }
    const double old_weight = (double)output->crossfade_left / (output->fade_frames + 1);
    const double old = widened(history_frame(output, output->old_delay)[c]);
    return narrowed(old * old_weight + widened(input) * (1 - old_weight));
}

/* `offered` is NULL where the worker is late. */
static inline double smoothed_correction(channel_state *channel, const float *offered, uint32_t fade_frames)
{
    double correction = 0;
    if (offered) {
        correction = widened(audio_or_zero(*offered));
        if (channel->fade_in_frames < fade_frames) {
            correction *= (double)++channel->fade_in_frames / fade_frames;
        }
    } else if (channel->fade_in_frames > 0) {
        channel->fade_in_frames = 0;
        channel->tail_step = widened(narrowed(channel->last_correction)) / fade_frames;
        channel->tail_left = fade_frames;
    }
    if (channel->tail_left > 0) {
        correction += channel->tail_step * --channel->tail_left;
    }
    channel->last_correction = correction;
    return correction;
}

static void advance_delay(unclip_output *output)
{
    output->newest++;
    if (output->crossfade_left > 0) {
        output->crossfade_left--;
    }
    if (output->crossfade_left == 0 && output->delay != output->wanted_delay) {
        output->old_delay = output->delay;
        output->delay = output->wanted_delay;
        output->crossfade_left = output->fade_frames;
    }
}

static inline bool controls_rest(const unclip_output *output)
{
    return (output->gain.frames_left | output->least_gain.frames_left | output->inverse_ceiling.frames_left |
            output->wet.frames_left | output->safety.least_gain.frames_left | output->crossfade_left) == 0 &&
           output->delay == output->wanted_delay;
}

/* Takes frame `at` of the block into the look-ahead, and shows it to the limiter. */
static void enter_frame(unclip_output *output, const unclip_output_block *block, size_t at)
{
    bool is_calm = controls_rest(output);
    const frame_controls controls = {.gain = unclip_ramp_next(&output->gain),
                                     .least_gain = unclip_ramp_next(&output->least_gain),
                                     .inverse_ceiling = unclip_ramp_next(&output->inverse_ceiling),
                                     .is_guarded = output->safety.least_gain.value < 1};
    output->controls[output->entering] = controls;
    waiting_sample *waiting = output->waiting + (size_t)output->entering * output->channels;
    const double scale = controls.gain * controls.inverse_ceiling;

    advance_delay(output);
    float *newest = history_frame(output, 0);
    unclip_peaks peaks = {0};
    const double wet = unclip_ramp_after(&output->wet, output->lookahead + 1);
    for (uint32_t c = 0; c < output->channels; c++) {
        channel_state *channel = &output->channel[c];
        newest[c] = audio_or_zero(block->in[c][at]);
        /* A correction fits neither half of a crossfade. */
        const bool usable = block->corrections && block->corrections[c] && output->crossfade_left == 0;
        const double correction =
            smoothed_correction(channel, usable ? &block->corrections[c][at] : NULL, output->lookahead);
        waiting[c] = (waiting_sample){delayed_input(output, c), correction,
                                      unclip_ramp_next(&output->safety.channel[c].cut)};
        is_calm &= correction == 0 && waiting[c].cut == 1 && channel->tail_left == 0 &&
                   channel->fade_in_frames == output->lookahead;

        const double input = widened(waiting[c].input);
        output->safety.entering[c] = (input + correction * wet) * waiting[c].cut * scale;
        const double repaired = correction != 0 ? fabs(input + correction) * scale : 0;
        peaks.input = fabs(input) * scale > peaks.input ? fabs(input) * scale : peaks.input;
        peaks.repaired = repaired > peaks.repaired ? repaired : peaks.repaired;
    }
    unclip_safety_watch(&output->safety);
    if (output->is_slow || !unclip_limiter_is_idle(&output->limiter)) {
        unclip_limiter_watch(&output->limiter, output->is_slow ? peaks : (unclip_peaks){0},
                             controls.least_gain);
    }
    is_calm &= peaks.input <= 1;
    output->calm_frames = is_calm ? output->calm_frames + (output->calm_frames <= output->lookahead) : 0;
}

/* The clamp catches rounding, and input that is over the ceiling by more than the headroom. */
static inline float finished(float input, double correction, double gain, double inverse_ceiling)
{
    const double sample = (widened(input) + correction) * gain;
    if (fabs(sample) * inverse_ceiling > 1) {
        return (float)copysign(1 / inverse_ceiling, sample);
    }
    return correction == 0 && gain == 1 ? input : narrowed(sample);
}

/* Writes the oldest frame in the look-ahead to frame `at` of the block. */
static void leave_frame(unclip_output *output, const unclip_output_block *block, size_t at)
{
    const uint32_t slot = output->entering == output->lookahead ? 0 : output->entering + 1;
    const frame_controls controls = output->controls[slot];
    const waiting_sample *waiting = output->waiting + (size_t)slot * output->channels;
    /* While the headroom grows, frames still in the look-ahead may already ask for more of it. */
    const double least_gain =
        controls.least_gain < output->least_gain.value ? controls.least_gain : output->least_gain.value;
    if (unclip_limiter_gain(&output->limiter) < 1) {
        unclip_limiter_keep_above(&output->limiter, least_gain);
    }
    const double scale = controls.gain * controls.inverse_ceiling;
    const double wet = unclip_ramp_next(&output->wet);
    for (uint32_t c = 0; c < output->channels; c++) {
        const double gain = controls.gain * waiting[c].cut * limiter_gain(output, c);
        double correction = waiting[c].correction;
        if (correction != 0 && !controls.is_guarded) {
            correction = unclip_limiter_fit(&output->limiter, widened(waiting[c].input), correction, scale);
        }
        block->out[c][at] = finished(waiting[c].input, correction * wet, gain, controls.inverse_ceiling);
        if (block->dry && block->dry[c]) {
            block->dry[c][at] = finished(waiting[c].input, 0, gain, controls.inverse_ceiling);
        }
        if (block->repair && block->repair[c]) {
            block->repair[c][at] = finished(0, correction, gain, controls.inverse_ceiling);
        }
    }
    output->entering = slot;
}

/* The first frame from `at` on that has a correction, or lacks one. */
static size_t next_correction(const unclip_output *output, const unclip_output_block *block, size_t at,
                              size_t end)
{
    for (uint32_t c = 0; c < output->channels; c++) {
        const float *corrections = block->corrections ? block->corrections[c] : NULL;
        size_t next = at;
        while (corrections && next < end && magnitude_bits(corrections[next]) == 0) {
            next++;
        }
        end = next;
    }
    return end;
}

/* What enter_frame() and leave_frame() come to while the audio is only delayed, as clean audio mostly is.
 * Returns the first frame that needs more. */
static size_t pass_calm_frames(unclip_output *output, const unclip_output_block *block, size_t first,
                               size_t end)
{
    const uint32_t channels = output->channels;
    const uint32_t lookahead = output->lookahead;
    const double inverse_ceiling = output->inverse_ceiling.value;
    unclip_output ring = {.channels = channels,
                          .history = output->history,
                          .history_mask = output->history_mask,
                          .newest = output->newest};
    uint32_t entering = output->entering;
    double power = output->limiter.power;
    size_t at = first;
    for (; at < end; at++) {
        const float *delayed = history_frame(&ring, output->delay - 1);
        float peak = 0;
        for (uint32_t c = 0; c < channels; c++) {
            peak = fabsf(delayed[c]) > peak ? fabsf(delayed[c]) : peak;
        }
        const double level = widened(peak) * inverse_ceiling;
        if (level > 1) {
            break;
        }
        power = unclip_limiter_power_after(&output->limiter, power, level);
        ring.newest++;
        float *newest = history_frame(&ring, 0);
        waiting_sample *entered = output->waiting + (size_t)entering * channels;
        entering = entering == lookahead ? 0 : entering + 1;
        const waiting_sample *leaving = output->waiting + (size_t)entering * channels;
        for (uint32_t c = 0; c < channels; c++) {
            entered[c].input = delayed[c];
            newest[c] = audio_or_zero(block->in[c][at]);
        }
        for (uint32_t c = 0; c < channels; c++) {
            block->out[c][at] = leaving[c].input;
        }
    }
    output->newest = ring.newest;
    output->entering = entering;
    output->limiter.power = power;
    for (uint32_t c = 0; c < channels; c++) {
        if (block->dry && block->dry[c]) {
            memcpy(block->dry[c] + first, block->out[c] + first, (at - first) * sizeof(float));
        }
        if (block->repair && block->repair[c]) {
            memset(block->repair[c] + first, 0, (at - first) * sizeof(float));
        }
    }
    return at;
}

static bool only_delays(const unclip_output *output)
{
    return output->calm_frames > output->lookahead && controls_rest(output) && output->gain.value == 1 &&
           output->delay > 0 && unclip_limiter_is_idle(&output->limiter) &&
           unclip_safety_is_idle(&output->safety);
}

void unclip_output_process(unclip_output *output, const unclip_output_block *block, size_t frames)
{
    output->started |= frames > 0;
    for (size_t at = 0; at < frames; at++) {
        if (only_delays(output)) {
            at = pass_calm_frames(output, block, at, next_correction(output, block, at, frames));
        }
        if (at < frames) {
            enter_frame(output, block, at);
            leave_frame(output, block, at);
        }
    }
}

#include "repair.h"

#include "base/decibels.h"
#include "base/flush.h"
#include "base/samples.h"
#include "base/sums.h"
#include "cut.h"
#include "fit.h"
#include "solve/solver.h"

typedef struct {
    float *ring;  /* the input, with the repair added as far as it was pulled */
    float *sound; /* the fit's window on it */
    unclip_cut cut;
    unclip_fit_track track;
} channel_state;

struct unclip_repair {
    unclip_declipper *declipper;
    uint32_t channels; /* 0 where it only detects */
    uint32_t hop, lookahead;
    float hop_seconds;

    unclip_settings settings;
    float bound;  /* the ceiling, before gain and cut */
    float amount; /* from 0 to 1, at the end of the last hop; negative before the first */
    bool is_skipped;

    unclip_fit fit;
    uint32_t ring_size, pushed;
    uint32_t loud_hops; /* for which input over the bound is still in the look-ahead */
    channel_state channel[UNCLIP_GROUP_CHANNELS];
};

uint32_t unclip_repair_iterations(const unclip_dictionary *dictionary, unclip_damage damage)
{
    return unclip_solver_iterations(dictionary, damage);
}

uint32_t unclip_repair_other_rate(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    const uint32_t own =
        unclip_dictionary_is_dense(dictionary) ? unclip_dictionary_dense_facts(dictionary).rate_hz : 0;
    return own == rate_hz ? 0 : own;
}

unclip_repair *unclip_repair_new(unclip_arena *arena, const unclip_repair_config *config)
{
    const unclip_geometry geometry = unclip_dictionary_geometry(config->dictionary, config->rate_hz);
    unclip_repair *repair = unclip_arena_take(arena, 1, sizeof *repair);
    unclip_repair built = {.declipper = unclip_declipper_new(arena, config),
                           .channels = config->detect_only ? 0 : config->channels,
                           .hop = geometry.hop,
                           .lookahead = geometry.lookahead,
                           .hop_seconds = (float)geometry.hop / (float)config->rate_hz,
                           .amount = -1,
                           .ring_size = geometry.hop};
    if (!config->detect_only) {
        unclip_fit_init(&built.fit, arena, unclip_dictionary_framing(config->dictionary, config->rate_hz),
                        config->rate_hz);
    }
    while (built.ring_size < built.lookahead + built.fit.past) {
        built.ring_size *= 2;
    }
    for (uint32_t c = 0; c < built.channels; c++) {
        built.channel[c].ring = unclip_arena_floats(arena, built.ring_size);
        built.channel[c].sound = unclip_arena_floats(arena, built.fit.size);
        unclip_fit_track_init(&built.fit, &built.channel[c].track, arena);
    }
    return repair ? memcpy(repair, &built, sizeof built) : NULL;
}

void unclip_repair_reset(unclip_repair *repair)
{
    unclip_declipper_reset(repair->declipper);
    for (uint32_t c = 0; c < repair->channels; c++) {
        memset(repair->channel[c].ring, 0, repair->ring_size * sizeof(float));
        repair->channel[c].cut = (unclip_cut){0};
        unclip_fit_track_reset(&repair->fit, &repair->channel[c].track);
    }
    repair->amount = -1;
    repair->loud_hops = 0;
}

static bool is_fitting(const unclip_settings *settings)
{
    return settings->value[UNCLIP_LIMIT] != 0 && settings->value[UNCLIP_FIT] != 0;
}

/* Returns whether any sample is over `bound`. */
static bool store_hop(float *restrict to, const float *restrict from, uint32_t count, float bound)
{
    int is_over = 0;
    for (uint32_t n = 0; n < count; n++) {
        to[n] = unclip_sample_or_zero(from[n]);
        is_over |= fabsf(from[n]) > bound;
    }
    return is_over;
}

void unclip_repair_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                        uint32_t most_iterations)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_declipper_push(repair->declipper, hop, settings, most_iterations);
    repair->settings = *settings;
    repair->is_skipped = most_iterations == 0;
    repair->bound = is_fitting(settings)
                        ? powf(10, (settings->value[UNCLIP_CEILING] - settings->value[UNCLIP_GAIN]) / 20)
                        : UNCLIP_FIT_UNBOUNDED;
    repair->loud_hops -= repair->loud_hops > 0;
    for (uint32_t c = 0; c < repair->channels; c++) {
        if (store_hop(repair->channel[c].ring + repair->pushed % repair->ring_size, hop[c], repair->hop,
                      repair->bound)) {
            repair->loud_hops = repair->lookahead / repair->hop + 1;
        }
    }
    repair->pushed += repair->hop;
    unclip_flush_end(caller);
}

void unclip_repair_prime(unclip_repair *repair, const unclip_clip_prior *priors)
{
    unclip_declipper_prime(repair->declipper, priors);
}

void unclip_repair_solve(unclip_repair *repair, float share)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_declipper_solve(repair->declipper, share);
    unclip_flush_end(caller);
}

static void apply_amount(unclip_repair *repair, float *const *corrections)
{
    const float to = repair->settings.value[UNCLIP_AMOUNT] / 100;
    const float from = repair->amount < 0 ? to : repair->amount;
    for (uint32_t c = 0; c < repair->channels && (from < 1 || to < 1); c++) {
        for (uint32_t n = 0; n < repair->hop; n++) {
            corrections[c][n] *= to + (from - to) * (float)(repair->hop - 1 - n) / (float)repair->hop;
        }
    }
    repair->amount = to;
}

/* Fills the channel's window with the repaired sound, and returns the peak of its hop and preview. */
static float look_ahead(const unclip_repair *repair, uint32_t c, const float *corrections)
{
    const unclip_fit *fit = &repair->fit;
    const channel_state *channel = &repair->channel[c];
    const uint32_t mask = repair->ring_size - 1;
    const uint32_t first = (repair->pushed - repair->lookahead - fit->past) & mask;
    for (uint32_t n = 0; n < fit->hop; n++) {
        channel->ring[(first + fit->past + n) & mask] += corrections[n];
    }
    const uint32_t unwrapped = repair->ring_size - first < fit->size ? repair->ring_size - first : fit->size;
    memcpy(channel->sound, channel->ring + first, unwrapped * sizeof(float));
    memcpy(channel->sound + unwrapped, channel->ring, (fit->size - unwrapped) * sizeof(float));
    unclip_declipper_preview(repair->declipper, c, fit->work, fit->ahead);
    unclip_add_scaled(channel->sound + fit->past + fit->hop, fit->work, repair->amount, fit->ahead);
    float peak = 0;
    for (uint32_t n = fit->past; n < fit->size; n++) {
        peak = fabsf(channel->sound[n]) > peak ? fabsf(channel->sound[n]) : peak;
    }
    return peak;
}

static void fit_under_ceiling(unclip_repair *repair, float *const *corrections,
                              const unclip_hop_report *reports)
{
    const bool fitting = is_fitting(&repair->settings);
    float peaks[UNCLIP_GROUP_CHANNELS] = {0};
    for (uint32_t c = 0; c < repair->channels; c++) {
        const bool may_pass = repair->loud_hops > 0 || reports[c].damaged_samples > 0 ||
                              reports[c].detection.kind != UNCLIP_KIND_NONE;
        if ((fitting && may_pass) || repair->channel[c].track.is_active) {
            peaks[c] = look_ahead(repair, c, corrections[c]);
        }
    }
    for (uint32_t c = 0; c < repair->channels; c++) {
        channel_state *channel = &repair->channel[c];
        const uint32_t partner = repair->settings.value[UNCLIP_LINK] != 0 ? repair->channels - 1 - c : c;
        const float peak = fmaxf(peaks[c], peaks[partner]);
        if (peak <= repair->bound && channel->cut.db == 0 && !channel->track.is_active) {
            continue;
        }
        unclip_fit_bound bound = {.before = repair->bound * powf(10, channel->cut.db / 20)};
        unclip_cut_follow(
            &channel->cut,
            (unclip_cut_demand){.over_db = (float)decibels(peak / repair->bound),
                                .is_repaired =
                                    reports[c].damaged_samples + reports[partner].damaged_samples > 0,
                                .headroom_db = fitting ? repair->settings.value[UNCLIP_HEADROOM] : 0,
                                .seconds = repair->hop_seconds});
        bound.after = repair->bound * powf(10, channel->cut.db / 20);
        if (repair->is_skipped) {
            unclip_fit_track_reset(&repair->fit, &channel->track);
        } else {
            unclip_fit_hop(&repair->fit, &channel->track, channel->sound, peaks[c], bound, corrections[c]);
        }
    }
}

void unclip_repair_pull(unclip_repair *repair, float *const *corrections, unclip_hop_report *reports)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_declipper_pull(repair->declipper, corrections, reports);
    apply_amount(repair, corrections);
    fit_under_ceiling(repair, corrections, reports);
    unclip_flush_end(caller);
}

float unclip_repair_cut_db(const unclip_repair *repair, uint32_t channel)
{
    return repair->channel[channel].cut.db;
}

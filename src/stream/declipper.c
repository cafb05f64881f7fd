#include "declipper.h"

#include "detect/unfilter.h"
#include "solve/backward.h"

#include <math.h>

/* What is known of one channel's hop. */
typedef struct {
    unclip_hop_report report;
    unclip_inverse inverse; /* that its boxes have passed through */
} hop_facts;

struct unclip_declipper {
    size_t channels;
    unclip_damage damage;
    unclip_framing framing;
    unclip_bounds_source *sources[UNCLIP_GROUP_CHANNELS];
    /* With other damage, these watch for clipping, so that meters and alarms mean what they always do. */
    unclip_detector *watchers[UNCLIP_GROUP_CHANNELS];
    /* For clipping. Where one is in use, its boxes go before the source's. */
    unclip_unfilter *unfilters[UNCLIP_GROUP_CHANNELS];
    bool is_unfiltered[UNCLIP_GROUP_CHANNELS];
    unclip_refilter refilters[UNCLIP_GROUP_CHANNELS];
    unclip_bank bank;
    unclip_pass *forward;      /* NULL to detect only */
    unclip_backward *backward; /* NULL without a backward pass */
    /* Facts wait in this ring, [hop][channel], as long as the corrections wait for a backward pass. */
    hop_facts *waiting;
    size_t waiting_count, next_waiting;
};

static void add_passes(unclip_declipper *self, unclip_arena *arena, const unclip_repair_config *config)
{
    const unclip_solver_config solver = {config->dictionary, config->damage, config->rate_hz,
                                         config->channels};
    self->forward = unclip_pass_new(arena, &solver);
    if (self->framing.backward_block) {
        self->backward = unclip_backward_new(arena, &solver);
    }
}

unclip_declipper *unclip_declipper_new(unclip_arena *arena, const unclip_repair_config *config)
{
    const unclip_framing framing = unclip_dictionary_framing(config->dictionary, config->rate_hz);
    const uint32_t lookahead = unclip_dictionary_geometry(config->dictionary, config->rate_hz).lookahead;
    unclip_declipper *self = unclip_arena_take(arena, 1, sizeof *self);
    unclip_declipper built = {.channels = config->channels,
                              .damage = config->damage.kind,
                              .framing = framing,
                              .bank = unclip_bank_for(config->rate_hz),
                              .waiting_count =
                                  (size_t)(lookahead - framing.lookahead) / framing.hop * config->channels};
    built.waiting = unclip_arena_take(arena, built.waiting_count, sizeof *built.waiting);
    if (!config->detect_only) {
        add_passes(&built, arena, config);
    }
    const float step = built.damage == UNCLIP_DAMAGE_QUANTIZE
                           ? fmaxf(unclip_quantizer_step(config->damage.bits), config->input_step)
                           : config->input_step;
    for (size_t channel = 0; channel < config->channels; channel++) {
        built.sources[channel] = unclip_bounds_source_new(arena, &config->damage, config->rate_hz,
                                                          framing.frame, framing.hop, step);
        if (self) {
            unclip_bounds_source_favour_likely(built.sources[channel]);
        }
        if (built.damage == UNCLIP_DAMAGE_CLIP && !config->skips_unfilter) {
            built.unfilters[channel] =
                unclip_unfilter_new(arena, config->rate_hz, framing.frame, framing.hop);
        }
        /* Signs are all plateau, and tell nothing of clipping. */
        if (built.damage != UNCLIP_DAMAGE_CLIP && built.damage != UNCLIP_DAMAGE_SIGN) {
            built.watchers[channel] =
                unclip_detector_new(arena, config->rate_hz, framing.frame, framing.hop, step);
        }
    }
    return self ? memcpy(self, &built, sizeof built) : NULL;
}

void unclip_declipper_prime(unclip_declipper *self, const unclip_clip_prior *priors)
{
    for (size_t channel = 0; channel < self->channels && self->damage == UNCLIP_DAMAGE_CLIP; channel++) {
        unclip_detector_prime(unclip_bounds_source_detector(self->sources[channel]), &priors[channel].plain);
        if (self->unfilters[channel]) {
            unclip_unfilter_prime(self->unfilters[channel], &priors[channel].filter);
        }
    }
}

void unclip_declipper_reset(unclip_declipper *self)
{
    for (size_t channel = 0; channel < self->channels; channel++) {
        unclip_bounds_source_reset(self->sources[channel]);
        if (self->watchers[channel]) {
            unclip_detector_reset(self->watchers[channel]);
        }
        if (self->unfilters[channel]) {
            unclip_unfilter_reset(self->unfilters[channel]);
        }
        self->refilters[channel] = (unclip_refilter){0};
    }
    if (self->forward) {
        unclip_pass_reset(self->forward);
    }
    if (self->backward) {
        unclip_backward_reset(self->backward);
    }
    memset(self->waiting, 0, self->waiting_count * sizeof *self->waiting);
}

static unclip_boxes bound(unclip_declipper *self, size_t channel, const float *hop,
                          const unclip_settings *settings)
{
    unclip_bounds_source *source = self->sources[channel];
    unclip_unfilter *unfilter = self->unfilters[channel];
    unclip_bounds_source_push(source, hop, settings);
    if (self->watchers[channel]) {
        unclip_detector_push(self->watchers[channel], hop, settings);
    }
    self->is_unfiltered[channel] =
        unfilter && unclip_unfilter_push(unfilter, hop, settings,
                                         unclip_detector_state(unclip_bounds_source_detector(source)));
    /* What the detector made of that clipping was a poorer guess, and must not outlast it. */
    if (unfilter && unclip_unfilter_has_lapsed(unfilter)) {
        unclip_detector_let_go(unclip_bounds_source_detector(source));
    }
    return self->is_unfiltered[channel] ? unclip_unfilter_boxes(unfilter)
                                        : unclip_bounds_source_boxes(source);
}

void unclip_declipper_push(unclip_declipper *self, const float *const *hop, const unclip_settings *settings,
                           uint32_t most_iterations)
{
    unclip_boxes boxes[UNCLIP_GROUP_CHANNELS] = {{0}};
    for (size_t channel = 0; channel < self->channels; channel++) {
        boxes[channel] = bound(self, channel, hop[channel], settings);
    }
    if (!self->forward) {
        return;
    }
    const uint32_t iterations = (uint32_t)settings->value[UNCLIP_ITERATIONS];
    const unclip_pass_options options = {
        .schedule = {iterations < most_iterations ? iterations : most_iterations,
                     unclip_solver_bend(self->damage, settings->value[UNCLIP_LAMBDA])},
        .most_lift =
            self->damage == UNCLIP_DAMAGE_CLIP ? powf(10, settings->value[UNCLIP_MAX_LIFT] / 20) : INFINITY,
        .link = settings->value[UNCLIP_LINK] != 0};
    unclip_pass_begin(self->forward, boxes, options);
}

void unclip_declipper_solve(unclip_declipper *self, float share)
{
    if (self->forward) {
        unclip_pass_solve(self->forward, share);
    }
}

static hop_facts facts_of(const unclip_declipper *self, size_t channel)
{
    const size_t first = self->framing.frame - self->framing.lookahead;
    if (self->is_unfiltered[channel]) {
        const unclip_unfilter *unfilter = self->unfilters[channel];
        const uint32_t open = unclip_boxes_damaged(unclip_unfilter_boxes(unfilter), first, self->framing.hop);
        return (hop_facts){{open, open, unclip_unfilter_state(unfilter)}, unclip_unfilter_inverse(unfilter)};
    }
    const unclip_bounds_source *source = self->sources[channel];
    const unclip_detector *detector =
        self->watchers[channel] ? self->watchers[channel] : unclip_bounds_source_detector(source);
    unclip_hop_report report = {.damaged_samples = unclip_boxes_damaged(unclip_bounds_source_boxes(source),
                                                                        first, self->framing.hop)};
    if (detector) {
        report.clipped_samples = unclip_detector_count(detector, first, self->framing.hop);
        report.detection = unclip_detector_state(detector);
    }
    if (self->unfilters[channel] && unclip_unfilter_sees_overload(self->unfilters[channel])) {
        report.detection.kind = UNCLIP_KIND_OVERLOAD;
    }
    return (hop_facts){.report = report};
}

static hop_facts wait_in_turn(unclip_declipper *self, hop_facts facts)
{
    const hop_facts waited = self->waiting[self->next_waiting];
    self->waiting[self->next_waiting] = facts;
    self->next_waiting = (self->next_waiting + 1) % self->waiting_count;
    return waited;
}

void unclip_declipper_pull(unclip_declipper *self, float *const *corrections, unclip_hop_report *reports)
{
    if (self->forward) {
        unclip_pass_play(self->forward, corrections);
    }
    if (self->backward) {
        unclip_backward_exchange(self->backward, self->forward, corrections);
    }
    for (size_t channel = 0; channel < self->channels; channel++) {
        const hop_facts newest = facts_of(self, channel);
        const hop_facts facts = self->waiting_count ? wait_in_turn(self, newest) : newest;
        reports[channel] = facts.report;
        if (self->forward) {
            unclip_refilter_run(&self->refilters[channel], &facts.inverse, &self->bank, corrections[channel],
                                self->framing.hop);
        } else {
            memset(corrections[channel], 0, self->framing.hop * sizeof(float));
        }
    }
}

void unclip_declipper_preview(const unclip_declipper *self, size_t channel, float *corrections, size_t count)
{
    if (self->backward) {
        unclip_backward_preview(self->backward, channel, corrections, count);
    } else {
        unclip_estimate_preview(&self->forward->estimates[channel], self->forward->options.most_lift,
                                corrections, count);
    }
    unclip_refilter ahead = self->refilters[channel];
    unclip_refilter_run(&ahead, &self->refilters[channel].inverse, &self->bank, corrections, count);
}

#include "repair.h"

#include "base/flush.h"
#include "solve/backward.h"
#include "solve/dense/batch_pass.h"
#include "solve/formula/formula.h"

#include <math.h>

struct unclip_repair {
    size_t channels;
    unclip_damage damage;
    unclip_bounds_source *boxers[UNCLIP_GROUP_CHANNELS];
    /* With other damage, these watch for clipping, so that meters and alarms mean what they always do. */
    unclip_detector *watchers[UNCLIP_GROUP_CHANNELS];
    uint32_t hop, first_played;

    bool is_dense, detects_only;
    unclip_batch_pass batches;
    unclip_model model;
    unclip_solver solver;
    unclip_pass forward;
    unclip_backward backward;
};

uint32_t unclip_repair_iterations(const unclip_dictionary *dictionary, unclip_damage damage)
{
    if (unclip_dictionary_is_dense(dictionary)) {
        return unclip_dense_constants_for(damage)->iterations;
    }
    /* The trained count is the same at every rate. */
    return damage == UNCLIP_DAMAGE_CLIP ? unclip_dictionary_geometry(dictionary, UNCLIP_MAX_RATE).iterations
                                        : unclip_formula_constants_for(damage)->iterations;
}

uint32_t unclip_repair_other_rate(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    const uint32_t own =
        unclip_dictionary_is_dense(dictionary) ? unclip_dictionary_dense_facts(dictionary).rate_hz : 0;
    return own == rate_hz ? 0 : own;
}

/* Returns the sizes of a single pass. */
static unclip_geometry init_passes(unclip_repair *repair, unclip_arena *arena,
                                   const unclip_repair_config *config)
{
    if (repair->is_dense) {
        if (!config->detect_only) {
            unclip_batch_pass_init(&repair->batches, arena, config);
        }
        return unclip_dictionary_geometry(config->dictionary, config->rate_hz);
    }
    unclip_model_init(&repair->model, arena, config->dictionary, config->rate_hz);
    const unclip_shape *shape = &repair->model.shape;
    unclip_solver *solver = config->detect_only ? NULL : &repair->solver;
    if (solver) {
        unclip_solver_init(solver, arena, &repair->model, unclip_kernels_chosen(), config->channels);
    }
    if (solver && repair->damage != UNCLIP_DAMAGE_CLIP) {
        unclip_light_attach(solver, arena, &config->damage, config->channels);
    }
    unclip_pass_init(&repair->forward, arena, &repair->model, solver, config->channels);
    if (shape->backward_block) {
        unclip_backward_init(&repair->backward, arena, &repair->model, solver, config->channels);
    }
    return (unclip_geometry){.frame = shape->frame, .hop = shape->hop, .lookahead = shape->lookahead};
}

unclip_repair *unclip_repair_new(unclip_arena *arena, const unclip_repair_config *config)
{
    unclip_repair measured = {0};
    unclip_repair *built = unclip_arena_take(arena, 1, sizeof *built);
    unclip_repair *repair = built ? built : &measured;
    repair->channels = config->channels;
    repair->damage = config->damage.kind;
    repair->is_dense = unclip_dictionary_is_dense(config->dictionary);
    repair->detects_only = config->detect_only;
    const unclip_geometry sizes = init_passes(repair, arena, config);
    repair->hop = sizes.hop;
    repair->first_played = sizes.frame - sizes.lookahead;
    const float step = repair->damage == UNCLIP_DAMAGE_QUANTIZE
                           ? fmaxf(unclip_quantizer_step(config->damage.bits), config->input_step)
                           : config->input_step;
    for (size_t channel = 0; channel < config->channels; channel++) {
        repair->boxers[channel] =
            unclip_bounds_source_new(arena, &config->damage, config->rate_hz, sizes.frame, sizes.hop, step);
        if (built) {
            unclip_bounds_source_favour_likely(repair->boxers[channel]);
        }
        /* Signs are all plateau, and tell nothing of clipping. */
        if (repair->damage != UNCLIP_DAMAGE_CLIP && repair->damage != UNCLIP_DAMAGE_SIGN) {
            repair->watchers[channel] =
                unclip_detector_new(arena, config->rate_hz, sizes.frame, sizes.hop, step);
        }
    }
    return built;
}

void unclip_repair_reset(unclip_repair *repair)
{
    for (size_t channel = 0; channel < repair->channels; channel++) {
        unclip_bounds_source_reset(repair->boxers[channel]);
        if (repair->watchers[channel]) {
            unclip_detector_reset(repair->watchers[channel]);
        }
    }
    if (repair->is_dense) {
        unclip_batch_pass_reset(&repair->batches);
    } else {
        unclip_pass_reset(&repair->forward);
    }
    if (repair->model.shape.backward_block) {
        unclip_backward_reset(&repair->backward);
    }
}

static float bend_for(unclip_damage damage, float lambda)
{
    const float ratio = lambda / UNCLIP_DEFAULT_LAMBDA;
    if (damage != UNCLIP_DAMAGE_CLIP && damage != UNCLIP_DAMAGE_DROPOUT) {
        /* Lambda is tied to the size of the error, and only a tenth to ten times that is of any use. */
        return cbrtf(ratio);
    }
    /* The networks spare strong partials far more than lambda alone would. So it takes a steeper rise to
     * reach the point, at a lambda of 1, where nothing survives. */
    return ratio > 1 ? ratio * sqrtf(ratio) : ratio;
}

void unclip_repair_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                        uint32_t most_iterations)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_boxes boxes[UNCLIP_GROUP_CHANNELS] = {{0}};
    for (size_t channel = 0; channel < repair->channels; channel++) {
        unclip_bounds_source_push(repair->boxers[channel], hop[channel], settings);
        boxes[channel] = unclip_bounds_source_boxes(repair->boxers[channel]);
        if (repair->watchers[channel]) {
            unclip_detector_push(repair->watchers[channel], hop[channel], settings);
        }
    }
    const uint32_t iterations = (uint32_t)settings->value[UNCLIP_ITERATIONS];
    const unclip_pass_options options = {
        .schedule = {iterations < most_iterations ? iterations : most_iterations,
                     bend_for(repair->damage, settings->value[UNCLIP_LAMBDA])},
        .most_lift =
            repair->damage == UNCLIP_DAMAGE_CLIP ? powf(10, settings->value[UNCLIP_MAX_LIFT] / 20) : INFINITY,
        .link = settings->value[UNCLIP_LINK] != 0};
    if (repair->is_dense) {
        unclip_batch_pass_begin(&repair->batches, boxes, options);
    } else {
        unclip_pass_begin(&repair->forward, boxes, options);
    }
    unclip_flush_end(caller);
}

void unclip_repair_solve(unclip_repair *repair, float share)
{
    if (repair->forward.jobs_done < repair->forward.job_count ||
        repair->batches.jobs_done < repair->batches.job_count) {
        const unclip_float_mode caller = unclip_flush_begin();
        if (repair->is_dense) {
            unclip_batch_pass_solve(&repair->batches, share);
        } else {
            unclip_pass_solve(&repair->forward, share);
        }
        unclip_flush_end(caller);
    }
}

static uint32_t open_in_hop(const unclip_repair *repair, unclip_boxes boxes)
{
    return unclip_boxes_damaged(boxes, repair->first_played, repair->hop);
}

static unclip_hop_report report_on(const unclip_repair *repair, size_t channel)
{
    const unclip_bounds_source *boxer = repair->boxers[channel];
    const unclip_detector *watcher = repair->watchers[channel];
    unclip_hop_report report = {.damaged_samples = open_in_hop(repair, unclip_bounds_source_boxes(boxer))};
    if (watcher) {
        report.clipped_samples = open_in_hop(repair, unclip_detector_boxes(watcher));
        report.detection = unclip_detector_state(watcher);
    } else if (repair->damage == UNCLIP_DAMAGE_CLIP) {
        report.clipped_samples = report.damaged_samples;
        report.detection = unclip_detector_state(unclip_bounds_source_detector(boxer));
    }
    return report;
}

void unclip_repair_pull(unclip_repair *repair, float *const *corrections, unclip_hop_report *reports)
{
    const unclip_float_mode caller = unclip_flush_begin();
    for (size_t channel = 0; channel < repair->channels; channel++) {
        reports[channel] = report_on(repair, channel);
        if (repair->detects_only) {
            memset(corrections[channel], 0, repair->hop * sizeof(float));
        }
    }
    if (repair->is_dense) {
        unclip_batch_pass_play(&repair->batches, corrections);
    } else {
        unclip_pass_play(&repair->forward, corrections);
    }
    if (repair->model.shape.backward_block) {
        unclip_backward_exchange(&repair->backward, &repair->forward, corrections, reports);
    }
    unclip_flush_end(caller);
}

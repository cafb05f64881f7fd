#include "file.h"

#include "aligned_stream.h"
#include "splice.h"
#include "stream/stream.h"
#include "support/first_pass.h"
#include "support/loudness.h"

#include <math.h>
#include <stdlib.h>

/* The output of a dequantizer needs this many levels within each step of its input. */
#define LEVELS_PER_STEP 8
/* The solver settles in this time before a selected passage. Elsewhere its work would be thrown away. */
#define RUN_UP_SECONDS 10

typedef struct {
    const restore_order *order;
    restore_result *result;
    tuning tune;
    source from;
    double *block;
    aligned_stream repair;
    sink *to;

    clip_stats *found;
    uint64_t clipped[UNCLIP_MAX_CHANNELS]; /* the meters' last readings */
    double damaged;
    double damaged_samples; /* within the selection */

    /* These are NULL unless the order needs them. */
    unclip_first_pass *first_pass;
    analysis *scan;
    splicer *splice;
    leveller *level;
    loudness *input_meter;
} run;

static void read_meters(run *state, bool is_selected)
{
    const unclip *stream = state->repair.stream;
    double damaged = 0;
    for (uint32_t c = 0; c < state->repair.channels; c++) {
        const uint64_t clipped = (uint64_t)unclip_read_meter(stream, UNCLIP_METER_CLIPPED_SAMPLES, c);
        if (is_selected) {
            clip_stats_add(state->found, c, clipped - state->clipped[c], unclip_stream_detection(stream, c));
            state->result->limiter_cut_db = fmax(state->result->limiter_cut_db,
                                                 fabs(unclip_read_meter(stream, UNCLIP_METER_REDUCTION, c)));
        }
        state->clipped[c] = clipped;
        damaged += unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, c);
    }
    state->damaged_samples += is_selected ? damaged - state->damaged : 0;
    state->damaged = damaged;
}

static void after_hop(void *context)
{
    run *state = context;
    const GArray *selection = state->order->selection;
    const double rate = state->from.format.rate_hz;
    const double played = ((double)state->repair.fed - state->repair.latency) / rate;
    read_meters(state, selection_touches(selection, played, played + state->repair.hop / rate));
    if (selection) {
        const bool is_near = selection_touches(selection, played - 1, played + RUN_UP_SECONDS);
        unclip_set(state->repair.stream, UNCLIP_ITERATIONS,
                   is_near ? state->tune.settings.value[UNCLIP_ITERATIONS] : 1);
    }
}

static bool deliver(run *state, size_t frames, failure *why)
{
    if (state->input_meter) {
        loudness_add(state->input_meter, state->repair.input, frames);
    }
    if (state->splice) {
        frames = splicer_add(state->splice, state->block, state->repair.input, frames);
    }
    return state->level ? leveller_add(state->level, state->block, frames, why)
                        : sink_write(state->to, state->block, frames, why);
}

static bool pass_all(run *state, job *progress, failure *why)
{
    for (size_t read = 1, given = 0; read + given > 0;) {
        if (read > 0 && !source_read(&state->from, state->block, BLOCK_FRAMES, &read, why)) {
            return false;
        }
        if (state->scan) {
            analysis_add(state->scan, state->block, read);
        }
        given = aligned_process(&state->repair, state->block, read);
        if (!deliver(state, given, why)) {
            return false;
        }
        job_advance(progress, &state->from);
    }
    return !state->splice ||
           sink_write(state->to, state->block, splicer_finish(state->splice, state->block), why);
}

static bool choose_output(const source *from, const restore_order *order, audio_format *output, failure *why)
{
    const unclip_damage_spec *damage = &order->tune->damage;
    const double step =
        damage->kind == UNCLIP_DAMAGE_QUANTIZE ? unclip_quantizer_step(damage->bits) / LEVELS_PER_STEP : 1;
    audio_format wanted = from->format;
    wanted.encoding = encoding_as_fine_as(wanted.encoding, step);
    if (!choose_format(&wanted, order->format, order->out, output, why)) {
        return false;
    }
    if (encoding_step(output->encoding) > step) {
        say_warning(order->out, "%s samples will round away much of the repair",
                    encoding_name(output->encoding));
    }
    if (order->selection && output->encoding == ENCODING_LOSSY) {
        say_warning(order->out, "lossy coding changes the samples outside the passages too");
    }
    return true;
}

static bool open_output(run *state, failure *why)
{
    const restore_order *order = state->order;
    const audio_format *input = &state->from.format;
    const encoding type = state->result->format.encoding;
    unclip_settings *settings = &state->tune.settings;
    /* The samples around a passage cannot be turned down to make room for its peaks. */
    if (order->selection && type < ENCODING_FLOAT) {
        unclip_settings_set(settings, UNCLIP_LIMIT, 1);
    }
    const bool has_overs = order->selection && !encoding_is_integer(input->encoding);
    const bool is_levelled = order->loudness != LOUDNESS_AS_REPAIRED;
    state->from.is_copied = true;
    state->to = sink_open(order->out, &state->result->format, &state->from,
                          (settings->value[UNCLIP_LIMIT] != 0 && !has_overs) || is_levelled, why);
    if (state->to && (order->selection || is_levelled)) {
        sink_keep_level(state->to);
    }
    if (state->to && is_levelled) {
        unclip_settings_set(settings, UNCLIP_LIMIT, 0);
        state->level = leveller_open(order->out, input, why);
    }
    return state->to && (state->level || !is_levelled);
}

static bool start_repair(run *state, bool wants_scan, failure *why)
{
    const restore_order *order = state->order;
    const source *from = &state->from;
    const bool keeps_loudness = order->loudness == LOUDNESS_OF_INPUT;
    state->repair = (aligned_stream){
        .keeps_input = order->selection || keeps_loudness, .after_hop = after_hop, .context = state};
    if (!aligned_open(&state->repair, &from->format, &state->tune, why) ||
        !run_first_pass(from, &state->tune, &state->first_pass, why)) {
        return false;
    }
    warn_of_other_rate(&state->tune, from->name, from->format.rate_hz);
    state->block = new_block(from);
    state->found = clip_stats_new(from->format.channels, &state->tune.settings);
    state->scan = wants_scan ? analysis_new(from->name, &from->format, order->tune, false) : NULL;
    state->splice = order->selection ? splicer_new(order->selection, &from->format) : NULL;
    state->input_meter = keeps_loudness ? loudness_new(&from->format, false) : NULL;
    if (state->first_pass) {
        unclip_stream_prime(state->repair.stream, unclip_first_pass_priors(state->first_pass));
    }
    if (state->first_pass && state->scan) {
        analysis_prime(state->scan, unclip_first_pass_priors(state->first_pass));
    }
    return (state->block && state->found && (state->scan || !wants_scan) &&
            (state->input_meter || !keeps_loudness)) ||
           FAIL_MEMORY(why);
}

static bool set_loudness(run *state, failure *why)
{
    const restore_order *order = state->order;
    const double target = state->input_meter ? loudness_lufs(state->input_meter) : order->target_lufs;
    unclip_settings limits = order->tune->settings;
    if (state->result->format.encoding == ENCODING_LOSSY) {
        unclip_settings_set(&limits, UNCLIP_CEILING, fmin(limits.value[UNCLIP_CEILING], LOSSY_CEILING_DB));
    }
    levelling *result = &state->result->levelled;
    if (!leveller_finish(state->level, (loudness_target){target, state->input_meter}, &limits, state->to,
                         result, why)) {
        return false;
    }
    if (!isfinite(result->lufs)) {
        say_warning(state->from.name, "it is silent or under 400 ms long, so it has no loudness to set");
    } else if (isfinite(target) && fabs(result->lufs - target) > LOUDNESS_TOLERANCE_LU) {
        say_warning(state->from.name, "%.1f LUFS does not fit under the ceiling; the output has %.1f", target,
                    result->lufs);
    }
    return true;
}

static bool restore(run *state, bool wants_scan, job *progress, failure *why)
{
    const restore_order *order = state->order;
    restore_result *result = state->result;
    source *from = &state->from;
    if (!source_open(from, order->in, why) || !choose_output(from, order, &result->format, why) ||
        !open_output(state, why) || !start_repair(state, wants_scan, why) ||
        !pass_all(state, progress, why)) {
        return false;
    }
    result->name = from->name;
    result->seconds = (double)from->position / from->format.rate_hz;
    if (!check_selection(order->selection, from->name, result->seconds, why) ||
        (state->level && !set_loudness(state, why)) || !sink_finish(state->to, why)) {
        return false;
    }
    const double samples = (double)from->position * from->format.channels;
    result->judged = clip_stats_verdict(state->found, ALL_CHANNELS, from->position);
    result->damaged_percent = samples > 0 ? fmin(100 * state->damaged_samples / samples, 100) : 0;
    result->invalid_samples = state->repair.invalid_samples;
    result->peak = sink_peak(state->to);
    result->gain_db = sink_gain_db(state->to);
    return true;
}

bool restore_file(const restore_order *order, job *progress, restore_result *result, scan_result **scanned,
                  failure *why)
{
    *result = (restore_result){0};
    run state = {.order = order, .result = result, .tune = *order->tune};
    const bool is_done = restore(&state, scanned, progress, why);
    if (scanned && state.scan) {
        *scanned = analysis_finish(state.scan);
    }
    sink_close(state.to);
    source_close(&state.from);
    aligned_close(&state.repair);
    leveller_close(state.level);
    loudness_free(state.input_meter);
    g_free(state.splice);
    free(state.first_pass);
    free(state.block);
    free(state.found);
    return is_done;
}

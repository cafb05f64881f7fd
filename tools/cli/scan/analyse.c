#include "analyse.h"

#include "base/heap_arena.h"
#include "stream/repair.h"
#include "support/first_pass.h"
#include "support/hop_cutter.h"
#include "support/loudness.h"

#include <math.h>

#define MOST_GROUPS (UNCLIP_MAX_CHANNELS / UNCLIP_GROUP_CHANNELS)

struct analysis {
    const tuning *tune;
    scan_result *result;
    double step; /* between integer samples */
    uint32_t lookahead;
    hop_cutter hops;
    unclip_repair *groups[MOST_GROUPS];
    float *corrections[UNCLIP_GROUP_CHANNELS];
    double *block, *valid; /* as it was read, and without its invalid samples */
    void *memory;
    clip_stats *stats;
    loudness *meter;
    silence_finder silences;
};

static void add_passage(GArray *passages, passage next)
{
    passage *last = passages->len > 0 ? passage_at(passages, passages->len - 1) : NULL;
    if (last && next.start - last->end < PASSAGE_GAP_SECONDS) {
        last->end = next.end;
        last->clipped_samples += next.clipped_samples;
        last->channels |= next.channels;
    } else {
        g_array_append_val(passages, next);
    }
}

static void detect_hop(void *context)
{
    analysis *self = context;
    const hop_cutter *hops = &self->hops;
    if (hops->cut - hops->hop < hops->added) {
        silences_add(&self->silences, hops->planes, MIN(hops->hop, hops->added + hops->hop - hops->cut));
    }
    unclip_hop_report reports[UNCLIP_MAX_CHANNELS];
    for (uint32_t first = 0; first < hops->channels; first += UNCLIP_GROUP_CHANNELS) {
        unclip_repair *group = self->groups[first / UNCLIP_GROUP_CHANNELS];
        unclip_repair_push(group, (const float *const *)&hops->planes[first], &self->tune->settings,
                           UINT32_MAX);
        unclip_repair_pull(group, self->corrections, &reports[first]);
    }
    const double first_frame = (double)hops->cut - self->lookahead;
    const double end_frame = fmin(first_frame + hops->hop, (double)hops->added);
    passage clipped = {fmax(first_frame, 0) / self->result->rate_hz, end_frame / self->result->rate_hz, 0, 0};
    for (uint32_t c = 0; c < hops->channels; c++) {
        clip_stats_add(self->stats, c, reports[c].clipped_samples, reports[c].detection);
        clipped.clipped_samples += reports[c].clipped_samples;
        clipped.channels |= (uint64_t)(reports[c].clipped_samples > 0) << c;
    }
    if (clipped.clipped_samples > 0) {
        add_passage(self->result->passages, clipped);
    }
}

/* See arena.h. */
static void build(analysis *self, unclip_arena *arena)
{
    const uint32_t channels = self->hops.channels;
    hop_cutter_init(&self->hops, arena);
    for (uint32_t first = 0; first < channels; first += UNCLIP_GROUP_CHANNELS) {
        const unclip_repair_config config = {.dictionary = self->tune->dictionary,
                                             .rate_hz = self->result->rate_hz,
                                             .channels = MIN(channels - first, UNCLIP_GROUP_CHANNELS),
                                             .input_step = (float)self->step,
                                             .detect_only = true};
        self->groups[first / UNCLIP_GROUP_CHANNELS] = unclip_repair_new(arena, &config);
    }
    for (uint32_t c = 0; c < UNCLIP_GROUP_CHANNELS; c++) {
        self->corrections[c] = unclip_arena_floats(arena, self->hops.hop);
    }
    self->block = unclip_arena_take(arena, BLOCK_FRAMES * channels, sizeof(double));
    self->valid = unclip_arena_take(arena, BLOCK_FRAMES * channels, sizeof(double));
}

static void analysis_free(analysis *self)
{
    free(self->memory);
    free(self->stats);
    loudness_free(self->meter);
    g_free(self);
}

analysis *analysis_new(const char *name, const audio_format *format, const tuning *tune, bool wants_outlines)
{
    const unclip_geometry geometry = unclip_dictionary_geometry(tune->dictionary, format->rate_hz);
    analysis *self = g_new(analysis, 1);
    *self = (analysis){
        .tune = tune,
        .result = g_new(scan_result, 1),
        .step = sample_step(format),
        .lookahead = geometry.lookahead,
        .hops = {.channels = format->channels, .hop = geometry.hop, .take = detect_hop, .context = self},
        .stats = clip_stats_new(format->channels, &tune->settings),
        .meter = loudness_new(format, true)};
    *self->result = (scan_result){.name = name,
                                  .rate_hz = format->rate_hz,
                                  .channels = format->channels,
                                  .passages = g_array_new(FALSE, FALSE, sizeof(passage)),
                                  .silences = g_array_new(FALSE, FALSE, sizeof(passage)),
                                  .dead_channels = g_array_new(FALSE, FALSE, sizeof(passage)),
                                  .outlines = wants_outlines ? g_new0(envelope, format->channels) : NULL};
    self->silences = (silence_finder){.rule = DEFAULT_SILENCE,
                                      .rate_hz = format->rate_hz,
                                      .channels = format->channels,
                                      .silences = self->result->silences,
                                      .dead_channels = self->result->dead_channels};
    unclip_arena arena = {0};
    build(self, &arena);
    if (!self->stats || !self->meter || !unclip_arena_allocate(&arena)) {
        scan_result_free(self->result);
        analysis_free(self);
        return NULL;
    }
    self->memory = arena.block;
    build(self, &arena);
    return self;
}

void analysis_prime(analysis *self, const unclip_clip_prior *priors)
{
    for (uint32_t first = 0; first < self->hops.channels; first += UNCLIP_GROUP_CHANNELS) {
        unclip_repair_prime(self->groups[first / UNCLIP_GROUP_CHANNELS], priors + first);
    }
}

void analysis_add(analysis *self, const double *samples, size_t frames)
{
    scan_result *result = self->result;
    for (uint32_t c = 0; c < result->channels; c++) {
        channel_result channel = result->channel[c];
        for (size_t n = c; n < frames * result->channels; n += result->channels) {
            const bool is_valid = fabs(samples[n]) <= UNCLIP_LARGEST_SAMPLE;
            self->valid[n] = is_valid ? samples[n] : 0;
            channel.invalid_samples += !is_valid;
            channel.full_scale_samples += fabs(self->valid[n]) >= 1 - self->step;
            channel.peak = MAX(channel.peak, fabs(self->valid[n]));
        }
        result->channel[c] = channel;
        if (result->outlines) {
            envelope_add(&result->outlines[c], samples + c, frames, result->channels);
        }
    }
    loudness_add(self->meter, self->valid, frames);
    hop_cutter_add(&self->hops, samples, frames);
}

scan_result *analysis_finish(analysis *self)
{
    hop_cutter_finish(&self->hops, self->lookahead - self->hops.hop);
    silences_finish(&self->silences);
    scan_result *result = self->result;
    result->seconds = (double)self->hops.added / result->rate_hz;
    result->lufs = loudness_lufs(self->meter);
    result->true_peak = loudness_true_peak(self->meter);
    result->all.judged = clip_stats_verdict(self->stats, ALL_CHANNELS, self->hops.added);
    for (uint32_t c = 0; c < result->channels; c++) {
        channel_result *channel = &result->channel[c];
        channel->judged = clip_stats_verdict(self->stats, c, self->hops.added);
        result->all.peak = fmax(result->all.peak, channel->peak);
        result->all.full_scale_samples += channel->full_scale_samples;
        result->all.invalid_samples += channel->invalid_samples;
    }
    analysis_free(self);
    return result;
}

static scan_result *scan_source(source *from, const tuning *tune, silence_rule silence, bool wants_outlines,
                                job *progress, failure *why)
{
    g_autofree unclip_first_pass *first_pass = NULL;
    if (!run_first_pass(from, tune, &first_pass, why)) {
        return NULL;
    }
    analysis *self = analysis_new(from->name, &from->format, tune, wants_outlines);
    if (!self) {
        (void)FAIL_MEMORY(why);
        return NULL;
    }
    self->silences.rule = silence;
    if (first_pass) {
        analysis_prime(self, unclip_first_pass_priors(first_pass));
    }
    for (size_t frames = 1; frames > 0;) {
        if (!source_read(from, self->block, BLOCK_FRAMES, &frames, why)) {
            scan_result_free(analysis_finish(self));
            return NULL;
        }
        analysis_add(self, self->block, frames);
        job_advance(progress, from);
    }
    return analysis_finish(self);
}

scan_result *scan_file(const char *path, const tuning *tune, silence_rule silence, bool wants_outlines,
                       job *progress, failure *why)
{
    source from;
    scan_result *result = source_open(&from, path, why)
                              ? scan_source(&from, tune, silence, wants_outlines, progress, why)
                              : NULL;
    source_close(&from);
    return result;
}

void scan_result_free(scan_result *result)
{
    if (result) {
        g_array_unref(result->passages);
        g_array_unref(result->silences);
        g_array_unref(result->dead_channels);
        g_free(result->outlines);
        g_free(result);
    }
}

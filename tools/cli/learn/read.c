#include "read.h"

#include "base/flush.h"
#include "base/heap_arena.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "support/batch.h"
#include "support/clip_stats.h"
#include "support/hop_cutter.h"
#include "trial.h"

#include <stdatomic.h>
#include <stdlib.h>

/* Frames that cover each sample. With few, atoms learn where the frames happened to start. */
#define OVERLAP 16

typedef struct {
    read_totals found; /* without files, if it was left out */
    const char *name;
    verdict judged;
    bool has_failed;
    failure why;
} file_result;

typedef struct {
    const learning_plan *plan;
    examples *drawn, *excerpts;
    file_result *results;
    atomic_bool has_failed;
    /* The reports, which come in order, keep these. */
    read_totals *total;
    const char *first_name;
    failure *why;
    bool has_cause;
} all_files;

typedef struct {
    const all_files *all;
    size_t file;
    source from;
    uint32_t frame, span;
    hop_cutter hops;
    unsigned char *memory;
    unclip_bounds_source *sources[UNCLIP_MAX_CHANNELS];
    double *block;
    clip_stats *found;
    uint64_t next_frame;
} reading;

/* Boxes are revised while they are in the span, so they are taken from its oldest hop. */
static void take_hop(void *context)
{
    reading *self = context;
    const uint32_t channels = self->from.format.channels;
    const uint64_t stride = (self->frame + OVERLAP - 1) / OVERLAP;
    const unclip_float_mode caller = unclip_flush_begin();
    const uint64_t oldest = self->hops.cut - self->span;
    uint64_t next = self->next_frame;
    for (uint32_t c = 0; c < channels; c++) {
        unclip_bounds_source_push(self->sources[c], self->hops.planes[c], self->all->plan->settings);
        const unclip_boxes boxes = unclip_bounds_source_boxes(self->sources[c]);
        if (self->hops.cut < self->span) {
            continue;
        }
        uint64_t damaged = 0;
        for (size_t n = 0; n < self->hops.hop && oldest + n < self->hops.added; n++) {
            damaged += boxes.lo[n] != boxes.hi[n];
        }
        self->all->results[self->file].found.damaged_samples += damaged;
        const unclip_detector *detector = unclip_bounds_source_detector(self->sources[c]);
        if (detector) {
            clip_stats_add(self->found, c, damaged, unclip_detector_state(detector));
        }
        for (next = self->next_frame;
             next * stride < oldest + self->hops.hop && next * stride + self->frame <= self->hops.added;
             next++) {
            examples_offer(self->all->drawn, (frame_place){self->file, next * channels + c}, &boxes,
                           (size_t)(next * stride - oldest));
            if (self->all->excerpts && next % OVERLAP == 0 &&
                next * stride + (uint64_t)EXCERPT_FRAMES * self->frame <= self->hops.added) {
                examples_offer(self->all->excerpts, (frame_place){self->file, next * channels + c}, &boxes,
                               (size_t)(next * stride - oldest));
            }
        }
    }
    self->next_frame = next;
    unclip_flush_end(caller);
}

/* See arena.h. */
static void build(reading *self, unclip_arena *arena)
{
    const audio_format *format = &self->from.format;
    hop_cutter_init(&self->hops, arena);
    for (uint32_t c = 0; c < format->channels; c++) {
        self->sources[c] =
            unclip_bounds_source_new(arena, &self->all->plan->damage, format->rate_hz, self->span,
                                     self->hops.hop, (float)encoding_step(format->encoding));
    }
}

static bool start(reading *self, failure *why)
{
    const learning_plan *plan = self->all->plan;
    /* The damage is found as for a restore with the default preset. */
    const unclip_geometry geometry =
        unclip_dictionary_geometry(unclip_dictionary_preset("studio"), self->from.format.rate_hz);
    self->frame = unclip_dictionary_dense_facts(plan->start).frame;
    self->hops = (hop_cutter){
        .channels = self->from.format.channels, .hop = geometry.hop, .take = take_hop, .context = self};
    for (self->span = geometry.frame;
         self->span < 2 * ((self->all->excerpts ? EXCERPT_FRAMES : 1) * self->frame + self->hops.hop);) {
        self->span *= 2;
    }
    unclip_arena arena = {0};
    build(self, &arena);
    self->memory = unclip_arena_allocate(&arena) ? arena.block : NULL;
    self->block = new_block(&self->from);
    self->found = clip_stats_new(self->from.format.channels, plan->settings);
    if (!self->memory || !self->block || !self->found) {
        return FAIL_MEMORY(why);
    }
    build(self, &arena);
    return true;
}

static bool read_file(reading *self, job *progress, file_result *result)
{
    const learning_plan *plan = self->all->plan;
    source *from = &self->from;
    if (!source_open(from, plan->inputs->files[self->file].path, &result->why)) {
        return false;
    }
    result->name = from->name;
    result->found.rate_hz = from->format.rate_hz;
    if (plan->rate_hz && plan->rate_hz != from->format.rate_hz) {
        return true;
    }
    if (!start(self, &result->why)) {
        return false;
    }
    for (size_t frames = 1; frames > 0 && !atomic_load(&self->all->has_failed);) {
        if (!source_read_valid(from, self->block, BLOCK_FRAMES, &frames, &result->why)) {
            return false;
        }
        hop_cutter_add(&self->hops, self->block, frames);
        job_advance(progress, from);
    }
    hop_cutter_finish(&self->hops, self->span);
    result->found.files = 1;
    result->found.seconds = (double)from->position / from->format.rate_hz;
    result->found.samples = from->position * from->format.channels;
    result->judged = clip_stats_verdict(self->found, ALL_CHANNELS, from->position);
    return true;
}

static void work(size_t index, job *progress, void *context)
{
    all_files *all = context;
    if (atomic_load(&all->has_failed)) {
        return;
    }
    reading self = {.all = all, .file = index};
    if (!read_file(&self, progress, &all->results[index])) {
        all->results[index].has_failed = true;
        atomic_store(&all->has_failed, true);
    }
    source_close(&self.from);
    free(self.memory);
    free(self.block);
    free(self.found);
}

/* The first rate that it is given is the one that the others must have. */
static bool check_rate(all_files *all, const char *name, uint32_t rate_hz)
{
    if (!all->first_name) {
        all->first_name = name;
        all->total->rate_hz = rate_hz;
    }
    return rate_hz == all->total->rate_hz ||
           FAIL_ABOUT(all->why, name,
                      "this is at %u Hz and %.200s at %u Hz, but a dictionary is "
                      "for one rate; choose it with --rate, "
                      "which leaves the other files out",
                      rate_hz, all->first_name, all->total->rate_hz);
}

static void report(size_t index, void *context)
{
    all_files *all = context;
    const file_result *result = &all->results[index];
    if (result->has_failed && !all->has_cause) {
        *all->why = result->why;
        all->has_cause = true;
    }
    if (atomic_load(&all->has_failed)) {
        return;
    }
    if (result->found.files == 0) {
        say_warning(result->name, "left out, since it is at %u Hz", result->found.rate_hz);
    } else if (check_rate(all, result->name, result->found.rate_hz)) {
        warn_of_missed_threshold(result->name, &result->judged);
        all->total->files++;
        all->total->seconds += result->found.seconds;
        all->total->samples += result->found.samples;
        all->total->damaged_samples += result->found.damaged_samples;
    } else {
        all->has_cause = true;
        atomic_store(&all->has_failed, true);
    }
}

/* So that a wrong file is refused before hours of audio are read. A pipe can be opened only once. */
static bool check_headers(all_files *all)
{
    const input_list *inputs = all->plan->inputs;
    bool is_fine = true;
    for (size_t i = 0; i < inputs->count && inputs->count > 1 && is_fine; i++) {
        if (!is_stream_path(inputs->files[i].path)) {
            source from;
            is_fine = source_open(&from, inputs->files[i].path, all->why) &&
                      (all->plan->rate_hz || check_rate(all, from.name, from.format.rate_hz));
            source_close(&from);
        }
    }
    return is_fine;
}

bool read_examples(const learning_plan *plan, examples *drawn, examples *excerpts, read_totals *total,
                   failure *why)
{
    *total = (read_totals){0};
    all_files all = {.plan = plan,
                     .drawn = drawn,
                     .excerpts = excerpts,
                     .results = calloc(plan->inputs->count, sizeof(file_result)),
                     .total = total,
                     .why = why};
    const bool can_start = (all.results || FAIL_MEMORY(why)) && check_headers(&all);
    if (can_start) {
        run_batch(plan->inputs, plan->jobs, (batch_task){work, report, &all});
    }
    free(all.results);
    return can_start && !all.has_cause &&
           (total->files > 0 || FAIL(why, "no file is at %u Hz", plan->rate_hz));
}

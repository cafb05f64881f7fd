#include "read.h"

#include "base/flush.h"
#include "base/heap_arena.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "support/batch.h"
#include "support/clip_stats.h"

#include <stdatomic.h>
#include <stdlib.h>

/* Frames that cover each sample. With few, atoms learn where the frames happened to start. */
#define OVERLAP 16

typedef struct {
    harvest found; /* without files, if it was left out */
    const char *name;
    verdict judged;
    bool has_failed;
    failure why;
} file_result;

typedef struct {
    const lesson *plan;
    examples *drawn;
    file_result *results;
    atomic_bool has_failed;
    /* The reports, which come in order, keep these. */
    harvest *total;
    const char *first_name;
    failure *why;
    bool has_cause;
} gathering;

typedef struct {
    const gathering *all;
    size_t file;
    source from;
    uint32_t frame, span, hop;
    unsigned char *memory;
    unclip_bounds_source *boxers[UNCLIP_MAX_CHANNELS];
    float *planes[UNCLIP_MAX_CHANNELS];
    double *block;
    findings *found;
    uint64_t pushed, next_frame;
} reading;

/* See arena.h. */
static void build(reading *self, unclip_arena *arena)
{
    const audio_format *format = &self->from.format;
    for (uint32_t c = 0; c < format->channels; c++) {
        self->planes[c] = unclip_arena_floats(arena, self->hop);
        self->boxers[c] =
            unclip_bounds_source_new(arena, &self->all->plan->damage, format->rate_hz, self->span, self->hop,
                                     (float)encoding_step(format->encoding));
    }
}

static bool start(reading *self, failure *why)
{
    const lesson *plan = self->all->plan;
    /* The damage is found as for a restore with the default preset. */
    const unclip_geometry geometry =
        unclip_dictionary_geometry(unclip_dictionary_preset("studio"), self->from.format.rate_hz);
    self->frame = unclip_dictionary_dense_facts(plan->start).frame;
    self->hop = geometry.hop;
    for (self->span = geometry.frame; self->span < 2 * (self->frame + self->hop);) {
        self->span *= 2;
    }
    unclip_arena arena = {0};
    build(self, &arena);
    self->memory = unclip_arena_allocate(&arena) ? arena.block : NULL;
    self->block = new_block(&self->from);
    self->found = findings_new(self->from.format.channels, plan->settings);
    if (!self->memory || !self->block || !self->found) {
        return FAIL_MEMORY(why);
    }
    build(self, &arena);
    return true;
}

/* Silence follows the end of the file. */
static bool read_hop(reading *self, failure *why)
{
    const uint32_t channels = self->from.format.channels;
    for (uint32_t c = 0; c < channels; c++) {
        memset(self->planes[c], 0, self->hop * sizeof(float));
    }
    size_t frames = self->from.position == self->pushed;
    for (size_t filled = 0; filled < self->hop && frames > 0; filled += frames) {
        const size_t room = self->hop - filled < BLOCK_FRAMES ? self->hop - filled : BLOCK_FRAMES;
        if (!source_read_valid(&self->from, self->block, room, &frames, why)) {
            return false;
        }
        for (size_t n = 0; n < frames * channels; n++) {
            self->planes[n % channels][filled + n / channels] = (float)self->block[n];
        }
    }
    return true;
}

/* Boxes are revised while they are in the span, so they are taken from its oldest hop. */
static void take_hop(reading *self, harvest *found)
{
    const uint32_t channels = self->from.format.channels;
    const uint64_t stride = (self->frame + OVERLAP - 1) / OVERLAP;
    const unclip_float_mode caller = unclip_flush_begin();
    self->pushed += self->hop;
    const uint64_t oldest = self->pushed - self->span;
    uint64_t next = self->next_frame;
    for (uint32_t c = 0; c < channels; c++) {
        unclip_bounds_source_push(self->boxers[c], self->planes[c], self->all->plan->settings);
        const unclip_boxes boxes = unclip_bounds_source_boxes(self->boxers[c]);
        if (self->pushed < self->span) {
            continue;
        }
        uint64_t damaged = 0;
        for (size_t n = 0; n < self->hop && oldest + n < self->from.position; n++) {
            damaged += boxes.lo[n] != boxes.hi[n];
        }
        found->damaged_samples += damaged;
        const unclip_detector *detector = unclip_bounds_source_detector(self->boxers[c]);
        if (detector) {
            findings_add(self->found, c, damaged, unclip_detector_state(detector));
        }
        for (next = self->next_frame;
             next * stride < oldest + self->hop && next * stride + self->frame <= self->from.position;
             next++) {
            examples_offer(self->all->drawn, (frame_place){self->file, next * channels + c}, &boxes,
                           (size_t)(next * stride - oldest));
        }
    }
    self->next_frame = next;
    unclip_flush_end(caller);
}

static bool read_file(reading *self, job *progress, file_result *result)
{
    const lesson *plan = self->all->plan;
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
    while (self->pushed < from->position + self->span && !atomic_load(&self->all->has_failed)) {
        if (!read_hop(self, &result->why)) {
            return false;
        }
        take_hop(self, &result->found);
        job_advance(progress, from);
    }
    result->found.files = 1;
    result->found.seconds = (double)from->position / from->format.rate_hz;
    result->found.samples = from->position * from->format.channels;
    result->judged = findings_verdict(self->found, ALL_CHANNELS, from->position);
    return true;
}

static void work(size_t index, job *progress, void *context)
{
    gathering *all = context;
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
static bool check_rate(gathering *all, const char *name, uint32_t rate_hz)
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
    gathering *all = context;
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
static bool check_headers(gathering *all)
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

bool gather_examples(const lesson *plan, examples *drawn, harvest *total, failure *why)
{
    *total = (harvest){0};
    gathering all = {.plan = plan,
                     .drawn = drawn,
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

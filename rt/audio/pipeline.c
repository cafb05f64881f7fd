#include "audio/pipeline.h"

#include "audio/channel_group.h"
#include "base/clock.h"
#include "detect/detector.h"
#include "stream/latency.h"

#include <errno.h>
#include <link.h>
#include <math.h>
#include <sys/mman.h>

enum {
    MOST_GROUPS = UNCLIP_MAX_CHANNELS / UNCLIP_GROUP_CHANNELS,
    FADES_PER_SECOND = 100, /* of the cue, and from one pipeline to the next */
    BACKUP_FADES_PER_SECOND = 10,
    MOST_NARROW_CHANNELS = 8
};

struct pipeline {
    size_t size;
    uint32_t rate_hz, channels, group_count, group_channels;
    unclip_geometry geometry;
    uint32_t shortest_delay, pinned_slack;
    channel_group *groups[MOST_GROUPS];
    unclip_output *output; /* NULL for a monitor-only feed */
    ring *taps;
    tap_slot *spare_tap; /* filled in place of a slot while that ring is full */
    const float *silence;
    tuning_mailbox mailbox;
    _Atomic uint64_t frames;
    atomic_bool backup_wanted;
    _Atomic uint32_t frames_taken_over; /* it stops at the end of the fade */

    /* The callback's own */
    tuning tuning;
    uint64_t position; /* of the next input frame; it jumps ahead to start a new stream */
    uint64_t origin;   /* where this stream started */
    uint32_t slack;    /* the part of the delay that the workers have for a hop */
    uint32_t freewheel;
    tap_slot *tap;
    float cue_weights[CUE_SOURCE_COUNT];
    uint32_t frames_into_backup; /* from 0 for the main input to the length of the fade */
    float *mixed;                /* a period of each channel, during that fade */
};

static uint32_t lesser(uint64_t a, uint32_t b)
{
    return a < b ? (uint32_t)a : b;
}

static uint32_t natural_slack(uint32_t hop, uint32_t period)
{
    return period > hop ? lesser(period, LONGEST_PERIOD) : hop;
}

static uint32_t slack_for(const pipeline *p, uint32_t period)
{
    return p->pinned_slack ? p->pinned_slack : natural_slack(p->geometry.hop, period);
}

uint32_t pipeline_least_delay(const pipeline_config *config, uint32_t period)
{
    return unclip_latency_of(config->dictionary, config->rate_hz, lesser(period, LONGEST_PERIOD));
}

uint32_t pipeline_delay(const pipeline *p, uint32_t period)
{
    return p->output ? p->shortest_delay - p->geometry.hop + slack_for(p, period) : 0;
}

/* Building */

/* Such a feed is spared what memory it can do without. */
static bool is_wide(const pipeline_config *config)
{
    return config->channels > MOST_NARROW_CHANNELS;
}

/* How far the meters may fall behind. */
static uint32_t tapped_frames(const pipeline_config *config)
{
    const uint32_t least = config->rate_hz / 10 > LONGEST_PERIOD ? config->rate_hz / 10 : LONGEST_PERIOD;
    return is_wide(config) ? least : config->rate_hz / 2 + LONGEST_PERIOD;
}

/* Watching takes so little that one worker does it for the whole feed. */
static uint32_t group_channels(const pipeline_config *config)
{
    return config->monitor_only ? config->channels : UNCLIP_GROUP_CHANNELS;
}

unclip_repair_config pipeline_repair_config(const pipeline_config *config, uint32_t first)
{
    return (unclip_repair_config){.dictionary = config->dictionary,
                                  .rate_hz = config->rate_hz,
                                  .channels = lesser(config->channels - first, group_channels(config)),
                                  .damage = config->damage,
                                  .detect_only = config->monitor_only,
                                  .skips_unfilter = config->monitor_only && is_wide(config)};
}

/* Fills in the fixed part of `p`, whether the arena is measuring or not. */
static void lay_out(pipeline *p, unclip_arena *arena, const pipeline_config *config)
{
    p->rate_hz = config->rate_hz;
    p->channels = config->channels;
    p->geometry = unclip_dictionary_geometry(config->dictionary, config->rate_hz);
    const uint32_t hop = p->geometry.hop;
    p->shortest_delay = pipeline_least_delay(config, 0);
    p->pinned_slack = config->pinned_delay ? config->pinned_delay - p->shortest_delay + hop : 0;
    p->pinned_slack = config->monitor_only ? hop : p->pinned_slack;
    const uint32_t longest_slack = slack_for(p, LONGEST_PERIOD);

    p->group_channels = group_channels(config);
    for (uint32_t first = 0; first < p->channels; first += p->group_channels) {
        const unclip_repair_config repair = pipeline_repair_config(config, first);
        p->groups[p->group_count++] = channel_group_new(arena, &repair, longest_slack + LONGEST_PERIOD);
    }
    p->mixed = unclip_arena_floats(arena, config->has_backup ? (size_t)p->channels * LONGEST_PERIOD : 0);
    if (!config->monitor_only) {
        p->output = unclip_output_new(arena, p->rate_hz, p->channels, p->geometry.lookahead + longest_slack);
    }
    const size_t tap_count = config->monitor_only ? 1 : TAP_COUNT;
    const size_t tap_size = sizeof(tap_slot) + tap_count * p->channels * hop * sizeof(float);
    p->taps = ring_new(arena, tapped_frames(config) / hop + 2, tap_size);
    p->spare_tap = unclip_arena_take(arena, 1, tap_size);
    p->silence = unclip_arena_floats(arena, (size_t)hop * UNCLIP_GROUP_CHANNELS);
}

/* The gap in positions makes each worker forget the old stream when it gets there. */
static void start_stream(pipeline *p)
{
    p->position = p->origin = (p->position / p->geometry.hop + 2) * p->geometry.hop;
    if (p->output) {
        unclip_output_reset(p->output);
    }
}

pipeline *pipeline_create(const pipeline_config *config, const tuning *initial, failure *why)
{
    unclip_arena arena = {0};
    unclip_arena_take(&arena, 1, sizeof(pipeline));
    lay_out(&(pipeline){0}, &arena, config);
    /* Pages of its own, so that locking them touches no other feed and freeing them leaves no hole. */
    void *block = mmap(NULL, arena.used, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED || !block) {
        failure_set(why, "cannot get %zu MiB of memory: %s", arena.used >> 20, strerror(errno));
        return NULL;
    }
    arena = (unclip_arena){.block = block};
    pipeline *p = unclip_arena_take(&arena, 1, sizeof(pipeline));
    lay_out(p, &arena, config);
    p->size = arena.used;
    p->position = config->first_position;
    p->cue_weights[initial->cue] = 1;
    start_stream(p);
    tuning_mailbox_init(&p->mailbox);
    pipeline_tune(p, initial);
    for (uint32_t g = 0; g < p->group_count; g++) {
        const int error = worker_start(p->groups[g]->worker, config->budget);
        if (error) {
            failure_set(why, "cannot start a worker thread: %s", strerror(error));
            pipeline_destroy(p);
            return NULL;
        }
    }
    return p;
}

void pipeline_destroy(pipeline *p)
{
    if (!p) {
        return;
    }
    for (uint32_t g = 0; g < p->group_count; g++) {
        worker_stop(p->groups[g]->worker);
    }
    munmap(p, p->size);
}

/* A worker that only watches has no deadline, and stays out of the real-time threads' share. */
void pipeline_set_priority(pipeline *p, int priority)
{
    for (uint32_t g = 0; p->output && g < p->group_count; g++) {
        worker_set_priority(p->groups[g]->worker, priority);
    }
}

bool pipeline_lock_memory(pipeline *p)
{
    bool granted = mlock(p, p->size) == 0;
    for (uint32_t g = 0; p->output && g < p->group_count; g++) {
        granted &= worker_lock_stack(p->groups[g]->worker);
    }
    return granted;
}

static int lock_object(struct dl_phdr_info *object, size_t size, void *unused)
{
    (void)size, (void)unused;
    const char *name = object->dlpi_name;
    const bool wanted = !*name || strstr(name, "/libm.so") || strstr(name, "/libc.so");
    for (size_t i = 0; wanted && i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *part = &object->dlpi_phdr[i];
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
        const void *start = (const void *)(object->dlpi_addr + part->p_vaddr);
        if (part->p_type == PT_LOAD && mlock(start, part->p_filesz) != 0) {
            return 1;
        }
    }
    return 0;
}

bool pipeline_lock_code(void)
{
    return dl_iterate_phdr(lock_object, NULL) == 0;
}

/* Other threads' view */

void pipeline_tune(pipeline *p, const tuning *value)
{
    tuning_mailbox_post(&p->mailbox, value);
}

ring *pipeline_taps(pipeline *p)
{
    return p->taps;
}

channel_totals pipeline_totals(const pipeline *p, uint32_t channel)
{
    const channel_group *group = p->groups[channel / p->group_channels];
    channel_totals totals = worker_totals(group->worker, channel % p->group_channels);
    totals.samples = p->frames;
    totals.hops = totals.samples / p->geometry.hop;
    totals.late_hops = group->late_hops;
    return totals;
}

unclip_detection pipeline_detection(const pipeline *p, uint32_t channel)
{
    return worker_detection(p->groups[channel / p->group_channels]->worker, channel % p->group_channels);
}

void pipeline_use_backup(pipeline *p, bool on)
{
    p->backup_wanted = on;
}

bool pipeline_is_primed(const pipeline *p, uint32_t period)
{
    return p->frames >= pipeline_delay(p, period);
}

bool pipeline_has_taken_over(const pipeline *p)
{
    return !p->output || p->frames_taken_over >= p->rate_hz / FADES_PER_SECOND;
}

bool pipeline_is_idle(const pipeline *p)
{
    bool idle = true;
    for (uint32_t g = 0; g < p->group_count; g++) {
        idle &= worker_finished(p->groups[g]->worker) >= p->groups[g]->submitted;
    }
    return idle;
}

/* The callback */

static uint32_t rest_of_hop(const pipeline *p, uint64_t position)
{
    return p->geometry.hop - (uint32_t)(position % p->geometry.hop);
}

/* When the cycle starts that first plays the corrections stamped `end`. */
static double deadline_for(const pipeline *p, const pipeline_cycle *cycle, uint64_t end, double now)
{
    const uint64_t cycles_ahead = (end + p->slack - p->position) / cycle->frames;
    return cycle->freewheel ? INFINITY : now + (double)(cycles_ahead * cycle->frames) / p->rate_hz;
}

/* Exact where the two are equal, and at either end. */
static float faded(float from, float to, uint32_t step, uint32_t steps)
{
    return step >= steps ? to : from + (to - from) * (float)step / (float)steps;
}

/* The main input, the backup, or the fade between them. */
static void choose_input(pipeline *p, const pipeline_cycle *cycle, const float **in)
{
    const uint32_t steps = p->rate_hz / BACKUP_FADES_PER_SECOND;
    const uint32_t goal = cycle->backup && p->backup_wanted ? steps : 0;
    /* A new pipeline starts where the one that it replaces is. */
    const bool fades = cycle->backup && cycle->frames <= LONGEST_PERIOD && p->frames > 0;
    const uint32_t start = fades ? p->frames_into_backup : goal;
    p->frames_into_backup = start;
    for (uint32_t c = 0; c < p->channels; c++) {
        in[c] = goal ? cycle->backup[c] : cycle->in[c];
        if (start == goal) {
            continue;
        }
        float *mixed = p->mixed + (size_t)c * LONGEST_PERIOD;
        uint32_t step = start;
        for (uint32_t i = 0; i < cycle->frames; i++) {
            step = step < goal ? step + 1 : step - (step > goal);
            mixed[i] = faded(unclip_sample_or_zero(cycle->in[c][i]),
                             unclip_sample_or_zero(cycle->backup[c][i]), step, steps);
        }
        p->frames_into_backup = step;
        in[c] = mixed;
    }
}

static void push_input(pipeline *p, const pipeline_cycle *cycle, const float *const *in)
{
    const double now = steady_seconds();
    for (uint32_t done = 0, frames = 0; done < cycle->frames; done += frames) {
        const uint64_t position = p->position + done;
        frames = lesser(cycle->frames - done, rest_of_hop(p, position));
        const double deadline = deadline_for(p, cycle, position + frames, now);
        for (uint32_t g = 0; g < p->group_count; g++) {
            channel_group_push(p->groups[g], in + (size_t)g * p->group_channels, done, position, frames,
                               &p->tuning.settings, deadline);
        }
    }
}

static void find_corrections(pipeline *p, const pipeline_cycle *cycle, uint64_t position,
                             const float **corrections)
{
    const uint32_t hop = p->geometry.hop;
    const bool before_first_hop = position < p->origin + hop + p->slack;
    const uint64_t source = before_first_hop ? 0 : position - p->slack;
    const uint64_t end = source - source % hop;
    float cuts_db[UNCLIP_MAX_CHANNELS];
    for (size_t g = 0; g < p->group_count; g++) {
        channel_group *group = p->groups[g];
        if (cycle->freewheel) {
            channel_group_wait(group, end);
        }
        const float *found = before_first_hop ? p->silence : channel_group_corrections(group, end);
        for (size_t c = 0; c < group->channels; c++) {
            corrections[g * UNCLIP_GROUP_CHANNELS + c] = found ? found + c * hop + source % hop : NULL;
            cuts_db[g * UNCLIP_GROUP_CHANNELS + c] = before_first_hop ? 0 : group->cuts_db[c];
        }
    }
    unclip_output_set_cuts(p->output, cuts_db, hop);
}

/* Moves the weights one frame on towards the chosen source. False if they are there already. */
static bool fade_cue(pipeline *p)
{
    float *weights = p->cue_weights;
    const cue_source chosen = p->tuning.cue;
    const float others = 1 - weights[chosen];
    if (others <= 0) {
        return false;
    }
    const float left = fmaxf(others - (float)FADES_PER_SECOND / (float)p->rate_hz, 0);
    for (int source = 0; source < CUE_SOURCE_COUNT; source++) {
        weights[source] *= left / others;
    }
    weights[chosen] = 1 - left;
    return true;
}

static void play_cue(pipeline *p, const unclip_output_block *block, float *const *cue, uint32_t done,
                     uint32_t frames)
{
    float *const *const sources[] = {
        [CUE_INPUT] = block->dry, [CUE_OUTPUT] = block->out, [CUE_REPAIR] = block->repair};
    uint32_t i = 0;
    for (; i < frames && fade_cue(p); i++) {
        for (uint32_t c = 0; c < p->channels; c++) {
            cue[c][done + i] = 0;
            for (int source = 0; source < CUE_SOURCE_COUNT; source++) {
                cue[c][done + i] += p->cue_weights[source] * sources[source][c][i];
            }
        }
    }
    for (uint32_t c = 0; c < p->channels; c++) {
        memcpy(cue[c] + done + i, sources[p->tuning.cue][c] + i, (frames - i) * sizeof(float));
    }
}

static void play_out(pipeline *p, const pipeline_cycle *cycle, float *const *own, uint32_t done,
                     uint32_t frames)
{
    const uint32_t steps = p->rate_hz / FADES_PER_SECOND;
    const uint32_t step = p->frames_taken_over;
    for (uint32_t c = 0; c < p->channels; c++) {
        float *out = cycle->out[c] + done;
        if (c >= cycle->shared_outputs) {
            memcpy(out, own[c], frames * sizeof(float));
        }
        for (uint32_t i = 0; c < cycle->shared_outputs && cycle->taking_over && i < frames; i++) {
            out[i] = faded(out[i], own[c][i], step + i + 1, steps);
        }
    }
    if (cycle->taking_over) {
        p->frames_taken_over = lesser(step + frames, steps);
    }
}

/* Plays a span that stays inside one hop of input and one of corrections. */
static void play_span(pipeline *p, const pipeline_cycle *cycle, const float *const *input, uint32_t done,
                      uint32_t frames)
{
    const float *corrections[UNCLIP_MAX_CHANNELS];
    find_corrections(p, cycle, p->position + done, corrections);
    const size_t offset = (size_t)((p->position + done) % p->geometry.hop);
    const float *in[UNCLIP_MAX_CHANNELS];
    float *taps[TAP_COUNT][UNCLIP_MAX_CHANNELS];
    for (uint32_t c = 0; c < p->channels; c++) {
        for (tap which = 0; which < TAP_COUNT; which++) {
            taps[which][c] = tap_samples(p->tap, which, c) + offset;
        }
        in[c] = input[c] + done;
    }
    const unclip_output_block block = {in, corrections, taps[TAP_OUT], taps[TAP_DRY], taps[TAP_REPAIR]};
    unclip_output_process(p->output, &block, frames);
    play_out(p, cycle, taps[TAP_OUT], done, frames);
    if (cycle->cue) {
        play_cue(p, &block, cycle->cue, done, frames);
    }
    p->tap->reduction_db = unclip_output_reduction_db(p->output);
}

static void open_tap(pipeline *p, uint32_t period)
{
    tap_slot *slot = ring_claim(p->taps);
    p->tap = slot ? slot : p->spare_tap;
    p->tap->frames = p->geometry.hop;
    p->tap->channels = p->channels;
    p->tap->delay = pipeline_delay(p, period);
}

static void play(pipeline *p, const pipeline_cycle *cycle, const float *const *in)
{
    const uint32_t hop = p->geometry.hop;
    for (uint32_t done = 0, frames = 0; done < cycle->frames; done += frames) {
        const uint64_t position = p->position + done;
        const uint32_t offset = (uint32_t)(position % hop);
        frames = lesser(cycle->frames - done, hop - offset);
        frames = lesser(frames, rest_of_hop(p, position + hop - p->slack % hop));
        if (offset == 0) {
            open_tap(p, cycle->frames);
        }
        for (uint32_t c = 0; c < p->channels; c++) {
            memcpy(tap_samples(p->tap, TAP_IN, c) + offset, cycle->in[c] + done, frames * sizeof(float));
        }
        if (p->output) {
            play_span(p, cycle, in, done, frames);
        }
        if (offset + frames == hop && p->tap != p->spare_tap) {
            ring_publish(p->taps);
        }
    }
}

static void follow_changes(pipeline *p, const pipeline_cycle *cycle)
{
    if (cycle->freewheel && cycle->freewheel != p->freewheel) {
        start_stream(p);
    }
    p->freewheel = cycle->freewheel;
    const tuning *posted = tuning_mailbox_fetch(&p->mailbox);
    if (posted) {
        p->tuning = *posted;
    }
    const uint32_t slack = slack_for(p, cycle->frames);
    if (p->output && posted) {
        unclip_output_apply(p->output, &p->tuning.settings);
    }
    if (p->output && slack != p->slack) {
        unclip_output_set_delay(p->output, p->geometry.lookahead + slack);
    }
    p->slack = slack;
}

void pipeline_process(pipeline *p, const pipeline_cycle *cycle)
{
    if (cycle->frames == 0) {
        return;
    }
    follow_changes(p, cycle);
    const uint64_t behind = (uint64_t)p->slack + p->geometry.hop;
    for (uint32_t g = 0; g < p->group_count; g++) {
        if (cycle->freewheel) {
            /* Makes room in the ring, which a backlog from real time may have filled. */
            channel_group_wait(p->groups[g],
                               p->position < p->origin + behind ? p->origin : p->position - behind);
        }
        channel_group_collect(p->groups[g]);
    }
    const float *in[UNCLIP_MAX_CHANNELS];
    choose_input(p, cycle, in);
    push_input(p, cycle, in);
    play(p, cycle, in);
    p->position += cycle->frames;
    p->frames += cycle->frames;
    for (uint32_t g = 0; g < p->group_count; g++) {
        worker_set_stale(p->groups[g]->worker, p->position > behind ? p->position - behind : 0);
    }
}

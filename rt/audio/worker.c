#include "audio/worker.h"

#include "base/clock.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/mman.h>
#include <unistd.h>

/* The part of the time left that a solve may plan to use. */
#define PLANNED_SHARE 0.8
/* Small enough to lock in memory. */
#define STACK_BYTES (256 << 10)

typedef struct {
    _Atomic uint64_t examined_samples, clipped_samples, damaged_samples, invalid_samples;
    _Atomic float upper, lower, corner_hz;
    _Atomic unclip_kind kind;
    atomic_bool threshold_missed;
} channel_facts;

struct worker {
    unclip_repair *repairs[UNCLIP_MAX_CHANNELS / UNCLIP_GROUP_CHANNELS];
    uint32_t channels, hop;
    bool detect_only;
    ring *hops, *results;
    float *discarded; /* takes the corrections that nobody needs */
    hop_cost cost;
    budget own, *shared;

    pthread_t thread;
    bool started;
    sem_t wake, progress;
    atomic_bool stopping, awaited;
    _Atomic uint64_t stale, finished, shortened_hops;
    _Atomic double busy_seconds;
    channel_facts *facts;
};

static uint32_t pair_size(const worker *w, uint32_t first)
{
    return first + 1 < w->channels ? UNCLIP_GROUP_CHANNELS : 1;
}

worker *worker_new(unclip_arena *arena, const unclip_repair_config *config, size_t backlog)
{
    worker measured = {0};
    worker *built = unclip_arena_take(arena, 1, sizeof(worker));
    worker *w = built ? built : &measured;
    w->channels = config->channels;
    w->hop = unclip_dictionary_geometry(config->dictionary, config->rate_hz).hop;
    w->detect_only = config->detect_only;
    for (uint32_t first = 0; first < w->channels; first += UNCLIP_GROUP_CHANNELS) {
        unclip_repair_config pair = *config;
        pair.channels = pair_size(w, first);
        w->repairs[first / UNCLIP_GROUP_CHANNELS] = unclip_repair_new(arena, &pair);
    }
    const size_t slot_size = sizeof(hop_slot) + (size_t)w->hop * w->channels * sizeof(float);
    w->hops = ring_new(arena, backlog, slot_size);
    /* Between two visits of the callback, the worker can answer a full backlog and one cycle's hops. */
    w->results = ring_new(arena, w->detect_only ? 0 : 2 * backlog, slot_size);
    w->discarded = unclip_arena_floats(arena, (size_t)w->hop * UNCLIP_GROUP_CHANNELS);
    w->facts = unclip_arena_take(arena, w->channels, sizeof(channel_facts));
    return built;
}

/* The longest that the oldest hop may take, if each waiting hop takes as long and all are to be on time. */
static double seconds_available(worker *w, double now)
{
    double seconds = INFINITY;
    const hop_slot *slot = NULL;
    for (size_t i = 0; (slot = ring_peek(w->hops, i)) != NULL; i++) {
        seconds = fmin(seconds, (slot->deadline - now) / (double)(i + 1));
    }
    return seconds;
}

static bool is_budgeted(const worker *w, const hop_slot *slot)
{
    return w->shared && !w->detect_only && !isinf(slot->deadline);
}

static uint32_t affordable_iterations(worker *w, const hop_slot *slot, uint32_t wanted)
{
    if (isinf(slot->deadline) || w->detect_only) {
        return wanted;
    }
    const double now = steady_seconds();
    const double share = w->shared ? fmin(budget_share(w->shared, now), budget_share(&w->own, now)) : 1;
    if (slot->end <= w->stale || share <= 0) {
        return 0;
    }
    const double in_time = hop_cost_effort(&w->cost, PLANNED_SHARE * seconds_available(w, now));
    return (uint32_t)fmax(1, fmin(in_time * slot->settings.trained_iterations, ceil(share * wanted)));
}

static void note_facts(channel_facts *facts, const unclip_hop_report *report, const float *in,
                       uint32_t frames)
{
    uint32_t invalid = 0;
    for (uint32_t i = 0; i < frames; i++) {
        invalid += isfinite(in[i]) ? 0U : 1U;
    }
    facts->examined_samples += frames;
    facts->invalid_samples += invalid;
    facts->clipped_samples += report->clipped_samples;
    facts->damaged_samples += report->damaged_samples;
    facts->upper = report->detection.upper;
    facts->lower = report->detection.lower;
    facts->corner_hz = report->detection.corner_hz;
    facts->kind = report->detection.kind;
    facts->threshold_missed = report->detection.threshold_missed;
}

/* Says whether the pair was damaged. `result` may be NULL. */
static bool repair_pair(worker *w, const hop_slot *slot, uint32_t first, uint32_t most_iterations,
                        hop_slot *result)
{
    unclip_repair *repair = w->repairs[first / UNCLIP_GROUP_CHANNELS];
    if (slot->end != w->finished + w->hop) {
        unclip_repair_reset(repair);
    }
    const uint32_t channels = pair_size(w, first);
    const size_t last = channels > 1 ? w->hop : 0;
    const float *samples = slot->samples + (size_t)first * w->hop;
    float *answer = result ? result->samples : w->discarded;
    unclip_hop_report reports[UNCLIP_GROUP_CHANNELS] = {{0}};
    unclip_repair_push(repair, (const float *[]){samples, samples + last}, &slot->settings, most_iterations);
    unclip_repair_pull(repair, (float *[]){answer, answer + last}, reports);
    for (uint32_t c = 0; c < channels; c++) {
        note_facts(&w->facts[first + c], &reports[c], samples + c * last, w->hop);
        if (result) {
            result->cuts_db[c] = unclip_repair_cut_db(repair, c);
        }
    }
    return reports[0].damaged_samples + reports[1].damaged_samples > 0;
}

/* Where detection alone overdraws the budget, only a rest keeps the kernel from stopping JACK. */
static void pay(worker *w, double seconds)
{
    const double now = steady_seconds();
    budget_spend(&w->own, seconds, now);
    budget_spend(w->shared, seconds, now);
    const double rest = fmax(budget_overdraft(&w->own, now), budget_overdraft(w->shared, now));
    if (rest > 0) {
        usleep((useconds_t)(1e6 * rest));
    }
}

static void repair_hop(worker *w, const hop_slot *slot)
{
    const double started = thread_cpu_seconds();
    const uint32_t wanted = (uint32_t)slot->settings.value[UNCLIP_ITERATIONS];
    const uint32_t iterations = affordable_iterations(w, slot, wanted);
    hop_slot *result = iterations > 0 ? ring_claim(w->results) : NULL;
    bool had_work = false;
    for (uint32_t first = 0; first < w->channels; first += UNCLIP_GROUP_CHANNELS) {
        had_work |= repair_pair(w, slot, first, iterations < wanted ? iterations : UINT32_MAX, result);
    }
    if (result) {
        result->end = slot->end;
        ring_publish(w->results);
    }
    const double seconds = thread_cpu_seconds() - started;
    w->busy_seconds = w->busy_seconds + seconds;
    w->shortened_hops += had_work && iterations < wanted;
    if (had_work && iterations > 0) {
        hop_cost_learn(&w->cost, (double)iterations / slot->settings.trained_iterations, seconds);
    }
    if (is_budgeted(w, slot)) {
        pay(w, seconds);
    }
}

static void *run(void *context)
{
    worker *w = context;
    sem_post(&w->progress);
    while (!w->stopping) {
        const hop_slot *slot = sem_wait(&w->wake) == 0 ? ring_peek(w->hops, 0) : NULL;
        if (!slot) {
            continue;
        }
        repair_hop(w, slot);
        const uint64_t end = slot->end;
        ring_release(w->hops);
        w->finished = end;
        if (atomic_exchange(&w->awaited, false)) {
            sem_post(&w->progress);
        }
    }
    return NULL;
}

int worker_start(worker *w, budget *shared)
{
    w->shared = shared;
    w->own.cores = shared ? budget_worker_cores() : 0;
    if (sem_init(&w->wake, 0, 0) != 0 || sem_init(&w->progress, 0, 0) != 0) {
        return errno;
    }
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    const int error = pthread_create(&w->thread, &attributes, run, w);
    pthread_attr_destroy(&attributes);
    w->started = error == 0;
    if (w->started) {
        pthread_setname_np(w->thread, "unclip-worker");
        /* Whatever a new thread sets up is then done before the first hop. */
        while (sem_wait(&w->progress) != 0 && errno == EINTR) {
        }
    }
    return error;
}

static bool schedule(pthread_t thread, int priority)
{
    const struct sched_param wanted = {.sched_priority = priority};
    return pthread_setschedparam(thread, priority > 0 ? SCHED_FIFO : SCHED_OTHER, &wanted) == 0;
}

void worker_set_priority(worker *w, int priority)
{
    schedule(w->thread, priority);
}

bool worker_may_have_priority(int priority)
{
    return schedule(pthread_self(), priority) && schedule(pthread_self(), 0);
}

static bool lock_stack(worker *w, bool locked)
{
    pthread_attr_t attributes;
    if (pthread_getattr_np(w->thread, &attributes) != 0) {
        return false;
    }
    void *stack = NULL;
    size_t size = 0;
    pthread_attr_getstack(&attributes, &stack, &size);
    pthread_attr_destroy(&attributes);
    return (locked ? mlock : munlock)(stack, size) == 0;
}

bool worker_lock_stack(worker *w)
{
    return lock_stack(w, true);
}

void worker_stop(worker *w)
{
    if (!w->started) {
        return;
    }
    /* The C library keeps the stack for a later thread, and it would go on counting against the limit. */
    lock_stack(w, false);
    w->stopping = true;
    sem_post(&w->wake);
    pthread_join(w->thread, NULL);
    sem_destroy(&w->wake);
    sem_destroy(&w->progress);
    w->started = false;
}

channel_totals worker_totals(const worker *w, uint32_t channel)
{
    const channel_facts *facts = &w->facts[channel];
    return (channel_totals){.clipped_samples = facts->clipped_samples,
                            .damaged_samples = facts->damaged_samples,
                            .examined_samples = facts->examined_samples,
                            .invalid_samples = facts->invalid_samples,
                            .shortened_hops = w->shortened_hops,
                            .busy_seconds = w->busy_seconds};
}

unclip_detection worker_detection(const worker *w, uint32_t channel)
{
    const channel_facts *facts = &w->facts[channel];
    return (unclip_detection){.kind = facts->kind,
                              .upper = facts->upper,
                              .lower = facts->lower,
                              .corner_hz = facts->corner_hz,
                              .threshold_missed = facts->threshold_missed};
}

uint64_t worker_finished(const worker *w)
{
    return w->finished;
}

hop_slot *worker_claim(worker *w)
{
    return ring_claim(w->hops);
}

void worker_submit(worker *w)
{
    ring_publish(w->hops);
    sem_post(&w->wake);
}

ring *worker_results(worker *w)
{
    return w->results;
}

void worker_set_stale(worker *w, uint64_t end)
{
    w->stale = end;
}

void worker_await(worker *w, uint64_t end)
{
    w->awaited = true;
    if (w->finished < end) {
        const double until = unix_seconds() + 0.01;
        const struct timespec time = {(time_t)until, (long)(fmod(until, 1) * 1e9)};
        sem_timedwait(&w->progress, &time);
    }
}

#include "audio/worker.h"

#include "base/clock.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <semaphore.h>

/* The part of the time left that a solve may plan to use. */
#define PLANNED_SHARE 0.8
/* The estimate of an iteration's cost rises fast and falls slowly, since a clean hop costs almost nothing. */
#define COST_RISE 0.25
#define COST_FALL 0.01

typedef struct {
    _Atomic uint64_t clipped_samples, damaged_samples;
    _Atomic float upper, lower;
    _Atomic unclip_kind kind;
    atomic_bool threshold_missed;
} channel_facts;

struct worker {
    unclip_repair *repair;
    uint32_t channels, hop;
    bool detect_only;
    ring *hops, *results;
    float *discarded; /* takes the corrections that nobody needs */
    double iteration_seconds;

    pthread_t thread;
    bool started;
    sem_t wake, progress;
    atomic_bool stopping, awaited;
    _Atomic uint64_t stale, finished, shortened_hops;
    _Atomic double busy_seconds;
    channel_facts facts[UNCLIP_GROUP_CHANNELS];
};

worker *worker_new(unclip_arena *arena, const unclip_repair_config *config, size_t backlog)
{
    const uint32_t hop = unclip_dictionary_geometry(config->dictionary, config->rate_hz).hop;
    const size_t samples = (size_t)hop * config->channels;
    const size_t slot_size = sizeof(hop_slot) + samples * sizeof(float);
    worker *w = unclip_arena_take(arena, 1, sizeof(worker));
    unclip_repair *repair = unclip_repair_new(arena, config);
    ring *hops = ring_new(arena, backlog, slot_size);
    /* Between two visits of the callback, the worker can answer a full backlog and one cycle's hops. */
    ring *results = ring_new(arena, 2 * backlog, slot_size);
    float *discarded = unclip_arena_floats(arena, samples);
    if (!w) {
        return NULL;
    }
    w->repair = repair;
    w->channels = config->channels;
    w->hop = hop;
    w->detect_only = config->detect_only;
    w->hops = hops;
    w->results = results;
    w->discarded = discarded;
    return w;
}

/* The longest that the oldest hop may take, if each waiting hop takes as long and all are to be on time. */
static double seconds_available(worker *w)
{
    const double now = steady_seconds();
    double seconds = INFINITY;
    const hop_slot *slot = NULL;
    for (size_t i = 0; (slot = ring_peek(w->hops, i)) != NULL; i++) {
        seconds = fmin(seconds, (slot->deadline - now) / (double)(i + 1));
    }
    return seconds;
}

static uint32_t affordable_iterations(worker *w, const hop_slot *slot, uint32_t wanted)
{
    if (isinf(slot->deadline) || w->detect_only) {
        return wanted;
    }
    if (slot->end <= w->stale) {
        return 0;
    }
    const double affordable = PLANNED_SHARE * seconds_available(w) / fmax(w->iteration_seconds, 1e-9);
    return (uint32_t)fmax(1, fmin(affordable, wanted));
}

static void account(worker *w, double seconds, uint32_t iterations, const unclip_hop_report *reports)
{
    w->busy_seconds = w->busy_seconds + seconds;
    if (iterations > 0) {
        const double surprise = seconds / iterations - w->iteration_seconds;
        w->iteration_seconds += surprise * (surprise > 0 ? COST_RISE : COST_FALL);
    }
    for (uint32_t c = 0; c < w->channels; c++) {
        channel_facts *facts = &w->facts[c];
        facts->clipped_samples += reports[c].clipped_samples;
        facts->damaged_samples += reports[c].damaged_samples;
        facts->upper = reports[c].detection.upper;
        facts->lower = reports[c].detection.lower;
        facts->kind = reports[c].detection.kind;
        facts->threshold_missed = reports[c].detection.threshold_missed;
    }
}

static void repair_hop(worker *w, const hop_slot *slot)
{
    const double started = thread_cpu_seconds();
    if (slot->end != w->finished + w->hop) {
        unclip_repair_reset(w->repair);
    }
    const uint32_t wanted = (uint32_t)slot->settings.value[UNCLIP_ITERATIONS];
    const uint32_t iterations = affordable_iterations(w, slot, wanted);
    hop_slot *result = iterations > 0 && !w->detect_only ? ring_claim(w->results) : NULL;
    float *answer = result ? result->samples : w->discarded;

    const size_t last = (size_t)(w->channels - 1) * w->hop;
    const float *const in[UNCLIP_GROUP_CHANNELS] = {slot->samples, slot->samples + last};
    float *const corrections[UNCLIP_GROUP_CHANNELS] = {answer, answer + last};
    unclip_hop_report reports[UNCLIP_GROUP_CHANNELS] = {{0}};
    unclip_repair_push(w->repair, in, &slot->settings, iterations < wanted ? iterations : UINT32_MAX);
    unclip_repair_pull(w->repair, corrections, reports);
    if (result) {
        result->end = slot->end;
        ring_publish(w->results);
    }
    const bool had_work = reports[0].damaged_samples + reports[1].damaged_samples > 0;
    w->shortened_hops += had_work && iterations < wanted;
    account(w, thread_cpu_seconds() - started, iterations, reports);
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

int worker_start(worker *w)
{
    if (sem_init(&w->wake, 0, 0) != 0 || sem_init(&w->progress, 0, 0) != 0) {
        return errno;
    }
    const int error = pthread_create(&w->thread, NULL, run, w);
    w->started = error == 0;
    if (w->started) {
        pthread_setname_np(w->thread, "unclip-worker");
        /* Whatever a new thread sets up is then done before the first hop. */
        while (sem_wait(&w->progress) != 0 && errno == EINTR) {
        }
    }
    return error;
}

bool worker_raise_priority(worker *w, int priority)
{
    struct sched_param wanted = {.sched_priority = priority};
    int policy = SCHED_OTHER;
    return pthread_setschedparam(w->thread, SCHED_FIFO, &wanted) == 0 &&
           pthread_getschedparam(w->thread, &policy, &wanted) == 0 && policy == SCHED_FIFO;
}

void worker_stop(worker *w)
{
    if (!w->started) {
        return;
    }
    w->stopping = true;
    sem_post(&w->wake);
    pthread_join(w->thread, NULL);
    sem_destroy(&w->wake);
    sem_destroy(&w->progress);
    w->started = false;
}

worker_report worker_read(const worker *w)
{
    worker_report report = {.finished = w->finished};
    report.shortened_hops = w->shortened_hops;
    report.busy_seconds = w->busy_seconds;
    for (uint32_t c = 0; c < w->channels; c++) {
        const channel_facts *facts = &w->facts[c];
        report.clipped_samples[c] = facts->clipped_samples;
        report.damaged_samples[c] = facts->damaged_samples;
        report.detection[c] = (unclip_detection){.kind = facts->kind,
                                                 .upper = facts->upper,
                                                 .lower = facts->lower,
                                                 .threshold_missed = facts->threshold_missed};
    }
    return report;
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

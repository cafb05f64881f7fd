#include "audio/pipeline.h"

#include "heap_watch.h"
#include "signals.h"
#include "stream/stream.h"
#include "testing.h"

#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A low rate keeps the solves small. Three channels make a pair and a single. */
enum {
    RATE = 8000,
    FRAMES = 4096,
    CHANNELS = 3,
    ITERATIONS = 8
};
#define LEVEL 0.25F

typedef struct {
    pipeline_config config;
    pipeline *pipeline;
    tuning tuning;
    float *clean[CHANNELS], *in[CHANNELS], *out[CHANNELS], *cue[CHANNELS];
    size_t at;
    uint32_t hop;
} rig;

/* The linker sends the workers' pushes here, so that a test can hold them up. */
static atomic_bool stalled, on_time;
static atomic_uint shortened_pushes, skipped_pushes;
void real_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
               uint32_t most_iterations) __asm__("__real_unclip_repair_push");
void gated_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                uint32_t most_iterations) __asm__("__wrap_unclip_repair_push");

void gated_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                uint32_t most_iterations)
{
    while (stalled) {
        usleep(100);
    }
    skipped_pushes += most_iterations == 0;
    shortened_pushes += most_iterations > 0 && most_iterations < ITERATIONS;
    /* A busy machine must not shorten the schedule of a test that is about something else. */
    real_push(repair, hop, settings, on_time && most_iterations ? UINT32_MAX : most_iterations);
}

static int set_up(void **state)
{
    static rig r;
    r = (rig){.config = {.dictionary = unclip_dictionary_preset("broadcast"),
                         .rate_hz = RATE,
                         .channels = CHANNELS}};
    const unclip_geometry geometry = unclip_dictionary_geometry(r.config.dictionary, RATE);
    r.hop = geometry.hop;
    unclip_settings_init(&r.tuning.settings, geometry.iterations);
    unclip_settings_set(&r.tuning.settings, UNCLIP_THRESHOLD, 20 * log10f(LEVEL));
    unclip_settings_set(&r.tuning.settings, UNCLIP_ITERATIONS, ITERATIONS);
    unclip_settings_set(&r.tuning.settings, UNCLIP_LIMIT, 0);
    for (uint32_t c = 0; c < CHANNELS; c++) {
        r.clean[c] = new_music(FRAMES, RATE, c + 2);
        for (size_t i = 0; i < FRAMES; i++) {
            r.clean[c][i] /= 2;
        }
        r.in[c] = new_clipped(r.clean[c], FRAMES, LEVEL);
        r.out[c] = new_samples(FRAMES);
        r.cue[c] = new_samples(FRAMES);
    }
    stalled = false;
    on_time = true;
    *state = &r;
    return 0;
}

static int tear_down(void **state)
{
    rig *r = *state;
    stalled = false;
    pipeline_destroy(r->pipeline);
    for (uint32_t c = 0; c < CHANNELS; c++) {
        free(r->clean[c]);
        free(r->in[c]);
        free(r->out[c]);
        free(r->cue[c]);
    }
    return 0;
}

static void start(rig *r)
{
    failure why;
    pipeline_destroy(r->pipeline);
    r->pipeline = pipeline_create(&r->config, &r->tuning, &why);
    assert_non_null(r->pipeline);
    r->at = 0;
}

static void let_workers_finish(const rig *r)
{
    while (!stalled && !pipeline_is_idle(r->pipeline)) {
        usleep(50);
    }
}

/* Plays whole periods up to frame `end`. In real time the workers get all the time between two cycles. */
static void play(rig *r, size_t end, uint32_t period, uint32_t freewheel)
{
    for (; r->at + period <= end; r->at += period) {
        const float *in[CHANNELS];
        float *out[CHANNELS];
        float *cue[CHANNELS];
        for (size_t c = 0; c < CHANNELS; c++) {
            in[c] = r->in[c] + r->at;
            out[c] = r->out[c] + r->at;
            cue[c] = r->cue[c] + r->at;
        }
        pipeline_process(
            r->pipeline,
            &(pipeline_cycle){.in = in, .out = out, .cue = cue, .frames = period, .freewheel = freewheel});
        if (!freewheel) {
            let_workers_finish(r);
        }
    }
}

static void assert_equal_to_stream(const rig *r, uint32_t period)
{
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &(unclip_config)UNCLIP_CONFIG(RATE, CHANNELS)), UNCLIP_OK);
    unclip_stream_apply(stream, &r->tuning.settings);
    static float expected[CHANNELS][FRAMES];
    unclip_process(stream, (const float *const *)r->in, (float *[]){expected[0], expected[1], expected[2]},
                   r->at);
    const size_t delay = pipeline_delay(r->pipeline, period);
    for (size_t c = 0; c < CHANNELS; c++) {
        const size_t bytes = (r->at - delay) * sizeof(float);
        assert_memory_equal(r->out[c] + delay, expected[c] + unclip_latency(stream), bytes);
        assert_memory_not_equal(r->out[c] + delay, r->in[c], bytes);
        assert_int_equal(pipeline_totals(r->pipeline, (uint32_t)c).late_hops, 0);
    }
    unclip_destroy(stream);
}

/* Of the output from `from` to `to`, over all channels. */
static double gain_db(const rig *r, size_t from, size_t to, size_t delay)
{
    double sum = 0;
    for (size_t c = 0; c < CHANNELS; c++) {
        const float *clean = r->clean[c] + from - delay;
        sum += sdr_db(clean, r->out[c] + from, to - from) - sdr_db(clean, r->in[c] + from - delay, to - from);
    }
    return sum / CHANNELS;
}

TEST(freewheel_equals_the_stream_at_any_period_whatever_came_before)
{
    rig *r = *state;
    start(r);
    const uint32_t periods[] = {7, 64, 100, 1024};
    for (uint32_t i = 0; i < COUNT(periods); i++) {
        r->at = 300;
        play(r, 500, 50, 0);
        r->at = 0;
        play(r, FRAMES / 2, periods[i], i + 1);
        assert_equal_to_stream(r, periods[i]);
    }
}

TEST(real_time_equals_the_stream_while_the_position_passes_2_to_the_32)
{
    rig *r = *state;
    r->config.first_position = UINT32_MAX - FRAMES / 4;
    const uint32_t periods[] = {16, 120};
    for (size_t i = 0; i < COUNT(periods); i++) {
        start(r);
        play(r, FRAMES / 2, periods[i], 0);
        assert_equal_to_stream(r, periods[i]);
    }
}

TEST(a_pinned_delay_is_exact_and_the_same_at_every_period)
{
    rig *r = *state;
    r->config.pinned_delay = 777;
    start(r);
    play(r, 1024, 32, 0);
    play(r, FRAMES / 2, 256, 0);
    assert_int_equal(pipeline_delay(r->pipeline, 32), 777);
    assert_int_equal(pipeline_delay(r->pipeline, 256), 777);
    assert_equal_to_stream(r, 256);
}

TEST(the_callback_and_the_workers_never_allocate)
{
    rig *r = *state;
    start(r);
    unclip_settings_set(&r->tuning.settings, UNCLIP_AUTO, 1);
    r->tuning.cue = CUE_REPAIR;

    const size_t before = heap_allocations();
    play(r, 1024, 64, 0);
    pipeline_tune(r->pipeline, &r->tuning);
    play(r, 2048, 256, 0);
    stalled = true;
    play(r, 2560, 64, 0);
    stalled = false;
    play(r, FRAMES, 64, 1);
    let_workers_finish(r);
    assert_int_equal(heap_allocations(), before);
    assert_true(pipeline_totals(r->pipeline, 0).clipped_samples > 0);

    /* The count does see what the C library allocates. */
    char *text = NULL;
    assert_true(asprintf(&text, "%zu", before) > 0);
    free(text);
    assert_true(heap_allocations() > before);
}

/* Runs on a thread that may only wake a worker and read the clock. A mutex that is free takes no system call,
 * so the linker sends those here. */
static _Thread_local bool in_callback;
static atomic_uint forbidden_calls;
int real_lock(pthread_mutex_t *mutex) __asm__("__real_pthread_mutex_lock");
int watched_lock(pthread_mutex_t *mutex) __asm__("__wrap_pthread_mutex_lock");

int watched_lock(pthread_mutex_t *mutex)
{
    forbidden_calls += in_callback;
    return real_lock(mutex);
}

static void note_system_call(int number)
{
    (void)number;
    forbidden_calls++;
}

static bool trap_system_calls(void)
{
#define ALLOW(number)                                                                                        \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
                                  ALLOW(SYS_exit),
                                  ALLOW(SYS_rt_sigreturn),
                                  ALLOW(SYS_clock_gettime),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 0, 3),
                                  BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
                                  ALLOW(FUTEX_WAKE_PRIVATE),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP)};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(rules), rules}) == 0;
}

static atomic_uint calls_while_playing;

static void *play_confined(void *context)
{
    rig *r = context;
    if (!trap_system_calls()) {
        return NULL;
    }
    in_callback = true;
    for (uint32_t turn = 0, period = 64; r->at + period <= FRAMES;
         r->at += period, period = 64 << ++turn % 3) {
        stalled = turn % 8 > 5;
        r->tuning.cue = turn % CUE_SOURCE_COUNT;
        pipeline_tune(r->pipeline, &r->tuning);
        pipeline_use_backup(r->pipeline, turn > 10);
        const float *in[] = {r->in[0] + r->at, r->in[1] + r->at, r->in[2] + r->at};
        pipeline_process(r->pipeline, &(pipeline_cycle){.in = in,
                                                        .backup = in,
                                                        .out = r->out,
                                                        .cue = r->cue,
                                                        .frames = period,
                                                        .shared_outputs = 1,
                                                        .taking_over = turn > 4});
        while (!stalled && !pipeline_is_idle(r->pipeline)) {
        }
    }
    calls_while_playing = forbidden_calls;
    /* Both kinds are seen. */
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    sched_yield();
    /* The C library would end a thread with more system calls. */
    syscall(SYS_exit, 0);
    return NULL;
}

TEST(the_callback_takes_no_lock_and_no_system_call_but_to_wake_a_worker)
{
#ifdef SANITIZED_HEAP
    skip();
#endif
    rig *r = *state;
    r->config.has_backup = true;
    unclip_settings_set(&r->tuning.settings, UNCLIP_LIMIT, 1);
    unclip_settings_set(&r->tuning.settings, UNCLIP_CEILING, -15);
    start(r);
    signal(SIGSYS, note_system_call);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, play_confined, r), 0);
    pthread_join(thread, NULL);
    if (r->at == 0) {
        skip();
    }
    assert_int_equal(calls_while_playing, 0);
    assert_int_equal(forbidden_calls, 2);
}

TEST(a_stalled_worker_leaves_the_delayed_input_and_repair_resumes)
{
    rig *r = *state;
    start(r);
    const size_t delay = pipeline_delay(r->pipeline, r->hop);
    play(r, 1024, r->hop, 0);
    stalled = true;
    play(r, 2048, r->hop, 0);
    const uint64_t late = pipeline_totals(r->pipeline, 0).late_hops;
    assert_int_equal(late, 1024 / r->hop - 2);
    for (size_t c = 0; c < CHANNELS; c++) {
        const size_t from = 1024 + 4 * r->hop;
        assert_memory_equal(r->out[c] + from, r->in[c] + from - delay, (2048 - from) * sizeof(float));
    }

    skipped_pushes = 0;
    stalled = false;
    let_workers_finish(r);
    assert_true(skipped_pushes >= 2 * (late - 2));
    play(r, FRAMES, r->hop, 0);
    assert_int_equal(pipeline_totals(r->pipeline, 0).late_hops, late);
    assert_int_equal(pipeline_delay(r->pipeline, r->hop), delay);
    assert_true(gain_db(r, 2560, FRAMES, delay) > 3);
}

TEST(the_fit_under_the_ceiling_equals_the_streams_and_late_hops_never_pass_it)
{
    rig *r = *state;
    unclip_settings_set(&r->tuning.settings, UNCLIP_LIMIT, 1);
    unclip_settings_set(&r->tuning.settings, UNCLIP_CEILING, -20);
    start(r);
    play(r, 1024, r->hop, 0);
    assert_equal_to_stream(r, r->hop);
    for (size_t end = 1280; end <= FRAMES; end += 256) {
        stalled = !stalled;
        let_workers_finish(r);
        play(r, end, r->hop, 0);
    }
    assert_true(pipeline_totals(r->pipeline, 0).late_hops > 10);
    for (size_t i = 0; i < (size_t)CHANNELS * FRAMES; i++) {
        assert_true(fabsf(r->out[i % CHANNELS][i / CHANNELS]) <= 0.1F);
    }
}

TEST(repair_resumes_after_a_stall_that_overflows_the_ring)
{
    rig *r = *state;
    start(r);
    stalled = true;
    for (size_t played = 0; played < (size_t)3 * LONGEST_PERIOD; played += FRAMES) {
        r->at = 0;
        play(r, FRAMES, 512, 0);
    }
    const size_t delay = pipeline_delay(r->pipeline, 512);
    assert_memory_equal(r->out[0] + delay, r->in[0], (FRAMES - delay) * sizeof(float));
    stalled = false;
    let_workers_finish(r);
    r->at = 0;
    play(r, FRAMES, 512, 0);
    assert_true(gain_db(r, 2048, FRAMES, delay) > 3);
}

TEST(a_worker_past_its_deadline_shortens_its_schedule)
{
    rig *r = *state;
    start(r);
    on_time = false;
    play(r, 1024, r->hop, 0);
    const uint64_t before = pipeline_totals(r->pipeline, 0).shortened_hops;
    stalled = true;
    play(r, 1024 + 512, 512, 0);
    shortened_pushes = 0;
    usleep(3 * 512 * (1000000 / RATE));
    stalled = false;
    let_workers_finish(r);
    assert_true(shortened_pushes >= 2 * (512 / r->hop - 2));
    assert_true(pipeline_totals(r->pipeline, 0).shortened_hops > before);
}

TEST(a_new_period_fades_to_its_delay_without_a_click_or_a_gap)
{
    rig *r = *state;
    const float step = 0.02F;
    for (size_t i = 0; i < FRAMES; i++) {
        r->in[0][i] = 0.15F + 0.05F * sinf(step * (float)i);
    }
    start(r);
    const uint32_t periods[] = {32, 512, 64, 256};
    for (size_t i = 0; i < COUNT(periods); i++) {
        play(r, (i + 1) * 1024, periods[i], 0);
        const size_t delay = pipeline_delay(r->pipeline, periods[i]);
        assert_int_equal(delay, pipeline_least_delay(&r->config, periods[i]));
        assert_memory_equal(r->out[0] + r->at - 512, r->in[0] + r->at - 512 - delay, 512 * sizeof(float));
        assert_true(gain_db(r, r->at - 512, r->at, delay) > 1);
    }
    for (size_t i = 512; i < FRAMES; i++) {
        assert_true(r->out[0][i] > 0.099F && fabsf(r->out[0][i] - r->out[0][i - 1]) < 0.004F);
    }
    assert_int_equal(pipeline_totals(r->pipeline, 0).late_hops, 0);
}

TEST(a_change_reaches_the_output_within_two_hops)
{
    rig *r = *state;
    start(r);
    play(r, 2048, r->hop, 0);
    static float steady[FRAMES];
    memcpy(steady, r->out[0], sizeof steady);
    size_t moment = 1024;
    while (steady[moment + 2 * (size_t)r->hop + RATE / 1000 + r->hop - 1] <= LEVEL) {
        moment += r->hop;
    }
    assert_true(moment < 1900);
    start(r);
    play(r, moment, r->hop, 0);
    unclip_settings_set(&r->tuning.settings, UNCLIP_LAMBDA, 1);
    pipeline_tune(r->pipeline, &r->tuning);
    play(r, 2048, r->hop, 0);
    /* Two hops on, and past the limiter's look-ahead, the first hop that was solved anew plays. */
    const size_t effect = moment + 2 * (size_t)r->hop + RATE / 1000;
    assert_memory_equal(r->out[0], steady, moment * sizeof(float));
    assert_memory_not_equal(r->out[0] + effect, steady + effect, r->hop * sizeof(float));
}

TEST(hostile_samples_give_finite_output_and_repair_resumes)
{
    rig *r = *state;
    const float hostile[] = {NAN, INFINITY, -INFINITY, 1e30F, 1e-42F};
    for (size_t i = 0; i < 500; i++) {
        r->in[i % CHANNELS][500 + i] = hostile[i % COUNT(hostile)];
    }
    start(r);
    play(r, FRAMES, 64, 1);
    for (size_t i = 0; i < (size_t)CHANNELS * FRAMES; i++) {
        assert_true(isfinite(r->out[i % CHANNELS][i / CHANNELS]) &&
                    isfinite(r->cue[i % CHANNELS][i / CHANNELS]));
    }
    assert_true(gain_db(r, 2048, FRAMES, pipeline_delay(r->pipeline, 64)) > 3);
}

TEST(cue_carries_input_output_or_repair_at_the_outputs_gain_and_fades_between_them)
{
    rig *r = *state;
    unclip_settings_set(&r->tuning.settings, UNCLIP_GAIN, -20);
    start(r);
    const size_t delay = pipeline_delay(r->pipeline, 64);
    for (cue_source source = 0; source < CUE_SOURCE_COUNT; source++) {
        r->tuning.cue = source;
        pipeline_tune(r->pipeline, &r->tuning);
        play(r, r->at + 1024, 64, 1);
        for (size_t i = r->at - 512; i < r->at; i++) {
            const float dry = 0.1F * r->in[0][i - delay];
            const float expected[] = {dry, r->out[0][i], r->out[0][i] - dry};
            assert_true(fabsf(r->cue[0][i] - expected[source]) < 1e-7F);
        }
    }
    assert_true(fabsf(r->cue[0][2048] - r->out[0][2048]) < 0.02 * 0.1 * LEVEL);
}

TEST(a_monitor_only_feed_counts_clipping_and_writes_nothing)
{
    rig *r = *state;
    r->config.monitor_only = true;
    start(r);
    play(r, FRAMES, 256, 0);
    size_t clipped = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        clipped += fabsf(r->in[2][i]) == LEVEL;
        assert_true(r->out[2][i] == 0);
    }
    assert_in_range(pipeline_totals(r->pipeline, 2).clipped_samples, clipped * 9 / 10, clipped * 21 / 20);
    assert_int_equal(pipeline_delay(r->pipeline, 256), 0);
}

int main(void)
{
#define RIGGED(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        RIGGED(freewheel_equals_the_stream_at_any_period_whatever_came_before),
        RIGGED(real_time_equals_the_stream_while_the_position_passes_2_to_the_32),
        RIGGED(a_pinned_delay_is_exact_and_the_same_at_every_period),
        RIGGED(the_callback_and_the_workers_never_allocate),
        RIGGED(the_callback_takes_no_lock_and_no_system_call_but_to_wake_a_worker),
        RIGGED(a_stalled_worker_leaves_the_delayed_input_and_repair_resumes),
        RIGGED(the_fit_under_the_ceiling_equals_the_streams_and_late_hops_never_pass_it),
        RIGGED(repair_resumes_after_a_stall_that_overflows_the_ring),
        RIGGED(a_worker_past_its_deadline_shortens_its_schedule),
        RIGGED(a_new_period_fades_to_its_delay_without_a_click_or_a_gap),
        RIGGED(a_change_reaches_the_output_within_two_hops),
        RIGGED(hostile_samples_give_finite_output_and_repair_resumes),
        RIGGED(cue_carries_input_output_or_repair_at_the_outputs_gain_and_fades_between_them),
        RIGGED(a_monitor_only_feed_counts_clipping_and_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

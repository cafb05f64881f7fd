/* The daemon's audio path without JACK: its callback's own time, and its workers on one core and on two. */
#include "audio/pipeline.h"
#include "base/clock.h"
#include "race.h"
#include "workload.h"

#include <sched.h>
#include <unistd.h>

enum {
    RATE = 48000,
    CYCLES_PER_ROUND = 100,
    FEEDS = 8,
    LONG_DELAY = 10 * RATE
};

static pipeline *open_feed(workload *work, uint32_t delay)
{
    const pipeline_config config = {.dictionary = unclip_dictionary_preset("broadcast"),
                                    .rate_hz = RATE,
                                    .channels = 2,
                                    .pinned_delay = delay};
    tuning initial = {0};
    unclip_settings_init(&initial.settings, unclip_dictionary_geometry(config.dictionary, RATE).iterations);
    failure why;
    pipeline *feed = pipeline_create(&config, &initial, &why);
    require(feed && workload_open(work, &(unclip_config)UNCLIP_CONFIG(RATE, 2)), "cannot make a feed");
    return feed;
}

static void cycle(pipeline *feed, workload *work)
{
    static float out[2][WORKLOAD_BLOCK];
    const float *in[2];
    workload_next(work, in);
    pipeline_process(
        feed, &(pipeline_cycle){.in = in, .out = (float *[]){out[0], out[1]}, .frames = WORKLOAD_BLOCK});
    /* The meters would take these. */
    while (ring_peek(pipeline_taps(feed), 0)) {
        ring_release(pipeline_taps(feed));
    }
}

static void wait_for_workers(const pipeline *feed)
{
    while (!pipeline_is_idle(feed)) {
        usleep(500);
    }
}

static void time_callback(void)
{
    static double seconds[MOST_ROUNDS * CYCLES_PER_ROUND];
    workload work;
    pipeline *feed = open_feed(&work, 0);
    for (size_t n = 0; n < rounds * CYCLES_PER_ROUND; n++) {
        const double start = thread_cpu_seconds();
        cycle(feed, &work);
        seconds[n] = thread_cpu_seconds() - start;
        wait_for_workers(feed);
    }
    print_result("callbacks", seconds, rounds * CYCLES_PER_ROUND);
    pipeline_destroy(feed);
    workload_close(&work);
}

/* Workers inherit the cores of the thread that starts them. With a long delay they solve each hop in full. */
static double seconds_for_feeds(const cpu_set_t *cores)
{
    require(sched_setaffinity(0, sizeof *cores, cores) == 0, "cannot choose cores");
    workload works[FEEDS];
    pipeline *feeds[FEEDS];
    for (size_t n = 0; n < FEEDS; n++) {
        feeds[n] = open_feed(&works[n], LONG_DELAY);
    }
    const double start = steady_seconds();
    for (size_t n = 0; n < (size_t)FEEDS * CYCLES_PER_ROUND; n++) {
        cycle(feeds[n % FEEDS], &works[n % FEEDS]);
    }
    for (size_t n = 0; n < FEEDS; n++) {
        wait_for_workers(feeds[n]);
    }
    const double seconds = steady_seconds() - start;
    for (size_t n = 0; n < FEEDS; n++) {
        const channel_totals totals = pipeline_totals(feeds[n], 0);
        require(totals.shortened_hops + totals.late_hops == 0, "a worker cut its work short");
        pipeline_destroy(feeds[n]);
        workload_close(&works[n]);
    }
    return seconds;
}

void time_daemon(void)
{
    time_callback();
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) < 2) {
        return;
    }
    cpu_set_t cores[2] = {0};
    for (size_t core = 0; CPU_COUNT(&cores[1]) < 2; core++) {
        if (CPU_ISSET(core, &allowed)) {
            cores[0] = cores[1];
            CPU_SET(core, &cores[1]);
        }
    }
    double seconds[2][MOST_ROUNDS];
    for (size_t n = 0; n < 2 * rounds; n++) {
        seconds[n % 2][n / 2] = seconds_for_feeds(&cores[n % 2]);
    }
    print_result("feeds on 1", seconds[0], rounds);
    print_result("feeds on 2", seconds[1], rounds);
}

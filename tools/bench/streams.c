/* Whole streams: by level of kernels, by audio, by channel count, and hop by hop. */
#include "base/clock.h"
#include "kernels/kernels.h"
#include "race.h"
#include "workload.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    RATE = 48000,
    RUN_BLOCKS = 16,
    HOPS_PER_ROUND = 500,
    HOP_PASSES = 3
};

static void run_stream(void *state)
{
    workload_play(state, RUN_BLOCKS);
}

static void run_whole_loop(void *state)
{
    workload *work = state;
    workload_play(work, work->frames / WORKLOAD_BLOCK);
}

static workload *open_broadcast(uint32_t channels)
{
    workload *work = unclip_arena_take(lasting_arena(), 1, sizeof *work);
    require(workload_open(work, &(unclip_config)UNCLIP_CONFIG(RATE, channels)), "cannot make a stream");
    workload_play(work, RUN_BLOCKS);
    require(unclip_read_meter(work->stream, UNCLIP_METER_CLIPPED_SAMPLES, 0) > 0,
            "the clipping was not found");
    return work;
}

/* Results are seconds of CPU for a second of one channel. */
static rival stream_rival(uint32_t channels, const char *name)
{
    return make_rival(run_stream, open_broadcast(channels),
                      (double)channels * RUN_BLOCKS * WORKLOAD_BLOCK / RATE, "stream %s", name);
}

static rival clean_rival(const char *path)
{
    workload *work = open_broadcast(2);
    FILE *file = fopen(path, "rbe");
    require(file && fseek(file, 0, SEEK_END) == 0, "cannot read the clean audio");
    work->frames = (size_t)ftell(file) / sizeof(float) / 2;
    free(work->audio);
    work->audio = malloc(2 * work->frames * sizeof(float));
    rewind(file);
    require(work->audio && work->frames >= WORKLOAD_BLOCK &&
                fread(work->audio, 2 * sizeof(float), work->frames, file) == work->frames,
            "cannot read the clean audio");
    fclose(file);
    unclip_reset(work->stream);
    return make_rival(run_whole_loop, work,
                      2.0 * (double)(work->frames - work->frames % WORKLOAD_BLOCK) / RATE, "stream clean");
}

void race_streams(const char *clean_path)
{
    rival rivals[MOST_RIVALS] = {stream_rival(2, "stereo"), stream_rival(UNCLIP_MAX_CHANNELS, "64"),
                                 clean_rival(clean_path)};
    size_t count = 3;
    const char *chosen = unclip_kernels_name();
    for (size_t level = 0; unclip_kernels_level(level); level++) {
        setenv("UNCLIP_KERNELS", unclip_kernels_level(level)->name, 1);
        rivals[count++] = stream_rival(2, unclip_kernels_name());
    }
    setenv("UNCLIP_KERNELS", chosen, 1);
    const size_t streams = count;
#ifdef HAVE_FFTW
    rivals[count++] = fftw_rival(2048, "fftw beside streams");
#endif
    race(rivals, count);
    for (size_t n = 0; n < streams; n++) {
        workload_close(rivals[n].state);
    }
    for (uint32_t channels = 1; channels <= 2; channels++) {
        const double bytes = (double)unclip_size(&(unclip_config)UNCLIP_CONFIG(RATE, channels)) / channels;
        print_result(channels == 1 ? "bytes mono" : "bytes stereo", &bytes, 1);
    }
}

/* A block is one hop of `broadcast`. Each pass does the same work, so a hop's least time is free of what
 * interrupts and other programs cost it. */
void time_hops(void)
{
    const size_t hops = rounds * HOPS_PER_ROUND;
    static double seconds[MOST_ROUNDS * HOPS_PER_ROUND];
    static double least[MOST_ROUNDS * HOPS_PER_ROUND];
    for (size_t pass = 0; pass < HOP_PASSES; pass++) {
        workload *work = open_broadcast(2);
        for (size_t hop = 0; hop < hops; hop++) {
            const double start = thread_cpu_seconds();
            workload_play(work, 1);
            seconds[hop] = thread_cpu_seconds() - start;
            least[hop] = pass == 0 ? seconds[hop] : fmin(least[hop], seconds[hop]);
        }
        workload_close(work);
    }
    print_result("hops", seconds, hops);
    print_result("least hops", least, hops);
}

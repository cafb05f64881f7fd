/* CPU time of each run() of the stereo plugins on audio that is clipped in every hop.
 * Fails if a plugin's 99.9th percentile is three times its mean or more. */
#include "base/clock.h"
#include "host.h"
#include "signals.h"
#include "unclip.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    RATE = 48000,
    BLOCK = 64,
    BLOCKS = 10 * RATE / BLOCK,
    FRAMES = BLOCKS * BLOCK,
    PASSES = 3
};
#define CLIP_LEVEL 0.1F
#define MOST_TIMES_THE_MEAN 3

static int ascending(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

static void time_pass(const char *uri, float *const *in, float *const *out, float *times)
{
    host *plugin = host_open(uri, RATE);
    for (size_t block = 0; block < BLOCKS; block++) {
        const double start = thread_cpu_seconds();
        host_run(plugin, in, out, block * BLOCK, BLOCK);
        times[block] = (float)(1e6 * (thread_cpu_seconds() - start));
    }
    host_close(plugin);
}

/* Prints a row, and returns the 99.9th percentile over the mean. */
static double report(const char *uri, const char *timing, float *times)
{
    qsort(times, BLOCKS, sizeof(float), ascending);
    double mean = 0;
    for (size_t block = 0; block < BLOCKS; block++) {
        mean += times[block] / BLOCKS;
    }
    const double percentile = times[BLOCKS - 1 - BLOCKS / 1000];
    printf("%-25s %-10s %8.1f %8.1f %8.1f %11.2f %7.1f %%\n", uri, timing, mean, percentile,
           times[BLOCKS - 1], percentile / mean, mean / 1e4 * RATE / BLOCK);
    return percentile / mean;
}

int main(void)
{
    static const char *const uris[] = {"urn:unclip:stereo-live", "urn:unclip:stereo",
                                       "urn:unclip:stereo-studio"};
    float *in[2];
    float *out[2];
    for (uint32_t c = 0; c < 2; c++) {
        out[c] = new_music(FRAMES, RATE, c + 1);
        in[c] = new_clipped(out[c], FRAMES, CLIP_LEVEL);
    }
    float *times = new_samples(BLOCKS);
    float *least = new_samples(BLOCKS);

    printf("Microseconds of CPU per %d-frame block at %d Hz, %s kernels\n", BLOCK, RATE,
           unclip_kernels_name());
    printf("%-25s %-10s %8s %8s %8s %11s %9s\n", "plugin", "timing", "mean", "99.9 %", "worst", "99.9 %/mean",
           "of a core");
    bool even = true;
    for (size_t i = 0; i < sizeof(uris) / sizeof(uris[0]); i++) {
        /* A block does the same work in every pass, so its least time is free of interrupts and of caches
         * that other programs emptied. */
        for (int pass = 0; pass < PASSES; pass++) {
            time_pass(uris[i], in, out, times);
            for (size_t block = 0; block < BLOCKS; block++) {
                least[block] = pass == 0 ? times[block] : fminf(least[block], times[block]);
            }
        }
        report(uris[i], "one pass", times);
        even &= report(uris[i], "least of 3", least) < MOST_TIMES_THE_MEAN;
    }
    for (uint32_t c = 0; c < 2; c++) {
        free(in[c]);
        free(out[c]);
    }
    free(least);
    free(times);
    return even ? 0 : 1;
}

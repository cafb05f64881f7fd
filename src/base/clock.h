/* Clocks, for the daemon and the tools. All of these are safe on the audio path. */
#ifndef UNCLIP_CLOCK_H
#define UNCLIP_CLOCK_H

#include <time.h>

static inline double clock_seconds(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

/* For intervals: setting the date does not move it. */
static inline double steady_seconds(void)
{
    return clock_seconds(CLOCK_MONOTONIC);
}

static inline double thread_cpu_seconds(void)
{
    return clock_seconds(CLOCK_THREAD_CPUTIME_ID);
}

static inline double unix_seconds(void)
{
    return clock_seconds(CLOCK_REALTIME);
}

#endif

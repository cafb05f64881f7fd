#include "audio/budget.h"

#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

/* Of the kernel's limit. The rest is for JACK, its other clients and the meters. */
#define TOTAL_SHARE 0.75
#define WORKER_SHARE 0.85
/* Seconds of debt. A long period's burst of hops stays under the first, and no second can hold the last on
 * top of the budget and reach the kernel's limit. */
#define DEBT_FREE 0.06
#define DEBT_SKIPPING 0.11
#define DEBT_RESTING 0.13
/* The estimate rises fast and falls slowly, since a late hop is worse than a short one. */
#define COST_RISE 0.25
#define COST_FALL 0.02

static double kernel_setting(const char *path)
{
    char text[32] = "";
    FILE *file = fopen(path, "re");
    if (file) {
        text[fread(text, 1, sizeof text - 1, file)] = 0;
        fclose(file);
    }
    return strtod(text, NULL);
}

static double real_time_limit(void)
{
    const double runtime = kernel_setting("/proc/sys/kernel/sched_rt_runtime_us");
    const double period = kernel_setting("/proc/sys/kernel/sched_rt_period_us");
    return runtime > 0 && period > 0 ? runtime / period : 1;
}

double budget_total_cores(void)
{
    cpu_set_t allowed;
    const int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    return TOTAL_SHARE * real_time_limit() * cores;
}

double budget_worker_cores(void)
{
    return WORKER_SHARE * real_time_limit();
}

void budget_spend(budget *b, double seconds, double now)
{
    double paid_at = b->paid_at;
    while (!atomic_compare_exchange_weak(&b->paid_at, &paid_at,
                                         fmax(paid_at, now - seconds) + seconds / b->cores)) {
    }
}

double budget_share(const budget *b, double now)
{
    return fmin(1, (DEBT_SKIPPING - (b->paid_at - now)) / (DEBT_SKIPPING - DEBT_FREE));
}

double budget_overdraft(const budget *b, double now)
{
    return fmax(0, b->paid_at - now - DEBT_RESTING);
}

double hop_cost_seconds(const hop_cost *cost, double effort)
{
    return cost->fixed + cost->scaled * effort;
}

/* Normalised least mean squares. Until the effort varies it takes the two parts as equal, as they about are.
 */
void hop_cost_learn(hop_cost *cost, double effort, double seconds)
{
    const double surprise = seconds - hop_cost_seconds(cost, effort);
    const double step = surprise * (surprise > 0 ? COST_RISE : COST_FALL) / (1 + effort * effort);
    cost->fixed = fmax(cost->fixed + step, 0);
    cost->scaled = fmax(cost->scaled + step * effort, 0);
}

double hop_cost_effort(const hop_cost *cost, double seconds)
{
    return (seconds - cost->fixed) / fmax(cost->scaled, 1e-9);
}

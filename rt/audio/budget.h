/* How much processor time workers may take. Linux stops all real-time threads, JACK's too, once they have had
 * 95 % of a second, so the workers share one budget below that, and each has its own for its core. */
#ifndef UNCLIP_BUDGET_H
#define UNCLIP_BUDGET_H

#include <stdatomic.h>
#include <stdint.h>

/* A leaky bucket, for any number of threads. */
typedef struct {
    double cores;
    _Atomic double paid_at; /* the steady time by which the work so far is paid for */
} budget;

/* The cores that all workers of this process may use, and the part of one that a single worker may. */
double budget_total_cores(void);
double budget_worker_cores(void);

void budget_spend(budget *b, double seconds, double now);
/* The part of its full work that a worker may do: 1 with time to spare, and 0 or less with none left. */
double budget_share(const budget *b, double now);
/* How long even a worker that solves nothing must rest, in seconds. */
double budget_overdraft(const budget *b, double now);

/* What a damaged hop costs: a fixed part, and a part that grows with the iterations. Starts zeroed. */
typedef struct {
    double fixed, scaled; /* seconds; the second at the dictionary's own count of iterations */
} hop_cost;

/* `effort` is the iterations done, as a multiple of the dictionary's own count. */
void hop_cost_learn(hop_cost *cost, double effort, double seconds);
double hop_cost_seconds(const hop_cost *cost, double effort);
/* The effort that fits in that time; negative if even the fixed part does not. */
double hop_cost_effort(const hop_cost *cost, double seconds);

#endif

/* Building and taking down what a feed has while it runs. For the supervisor's thread. */
#ifndef UNCLIP_FEED_RUN_H
#define UNCLIP_FEED_RUN_H

#include "station/supervisor.h"

/* The rate that the feed should run at now, or 0 while it cannot run. */
uint32_t feed_run_rate(const supervisor *e, const feed *f, const feed_config *wanted);

/* Whether a pinned delay is possible on the present server. */
bool feed_run_check_delay(const supervisor *e, const feed_config *c, failure *why);

/* Builds what `wanted` needs beside what `f` plays with now, and shares the rest. The feed plays on as it
 * was. Whatever the result, `next` or the run that it replaces must go to feed_run_release(). */
bool feed_run_prepare(supervisor *e, const config *c, const feed_config *wanted, const feed *f,
                      const tuning *live, feed_run *next, failure *why);
/* Takes down what `gone` does not share with `kept`. */
void feed_run_release(supervisor *e, const feed_run *gone, const feed_run *kept);

/* Logs and notes the delay, if it has changed. Inside the gate. */
void feed_run_note_delay(const supervisor *e, feed *f);

#endif

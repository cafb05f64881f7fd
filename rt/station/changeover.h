/* A change to the running feeds, as a transaction on the supervisor's thread. Preparing builds all that is
 * new beside the old, and lets it fill with programme. Committing cannot fail and does not wait. Finishing
 * takes down whichever side lost. */
#ifndef UNCLIP_CHANGEOVER_H
#define UNCLIP_CHANGEOVER_H

#include "station/supervisor.h"

/* Starts zeroed. After the commit, it holds what was there before. */
typedef struct {
    lineup lineup;
    feed_run runs[MOST_FEEDS]; /* in the order of the new feeds */
    size_t prepared;
    bool committed;
} changeover;

typedef enum {
    ALL_OR_NOTHING,
    WHAT_IT_CAN /* a feed that fails stays as it is, with a warning */
} changeover_terms;

/* Takes `c` over, unless it is the station's own. Whatever the result, finish the changeover. */
bool changeover_prepare(supervisor *e, changeover *change, config *c, changeover_terms terms, failure *why);
/* Inside the gate. */
void changeover_commit(supervisor *e, changeover *change);
void changeover_finish(supervisor *e, changeover *change);

#endif

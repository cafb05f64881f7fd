/* The small, steady cut in level that spares the fit the tallest peaks. It moves once a hop. */
#ifndef UNCLIP_CUT_H
#define UNCLIP_CUT_H

#include <stdbool.h>

/* All 0 for no cut. */
typedef struct {
    float db;
    float idle_seconds; /* since a peak last needed it */
} unclip_cut;

typedef struct {
    float over_db; /* how far the tallest peak in sight passes the ceiling, before the cut; may be negative */
    bool is_repaired; /* the hop has damage */
    float headroom_db, seconds;
} unclip_cut_demand;

void unclip_cut_follow(unclip_cut *cut, unclip_cut_demand demand);

#endif

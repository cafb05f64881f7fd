/* Weighs plateaus that may be clipping at a new height, or chance. */
#ifndef UNCLIP_CANDIDATE_H
#define UNCLIP_CANDIDATE_H

#include "level_tracker.h"

/* In unclipped audio about one loud crest in a hundred dwells longer than this. */
#define UNCLIP_CHANCE_DWELL 9.0F
#define UNCLIP_REMEMBERED_SHAPES 6

typedef struct {
    float length; /* of its crest */
    float duration, dwell, evidence;
} unclip_top_shape;

typedef struct {
    unclip_level_tracker tracker;
    float evidence; /* in nats */
    unclip_top_shape shapes[UNCLIP_REMEMBERED_SHAPES];
    uint32_t next_shape;
} unclip_candidate;

void unclip_candidate_age(unclip_candidate *candidate, float seconds);

/* For a crest that dwells longer than chance. */
void unclip_candidate_add_plateau(unclip_candidate *candidate, const unclip_crest *crest, float tilt);

/* For any other. */
void unclip_candidate_add_round_crest(unclip_candidate *candidate, const unclip_crest *crest, float tilt);

#endif

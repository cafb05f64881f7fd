/* Decides from its crests whether one sign of a channel clips: takes up a ceiling, holds it, lets it go. */
#ifndef UNCLIP_CLIP_DECISION_H
#define UNCLIP_CLIP_DECISION_H

#include "candidate.h"
#include "tilt.h"

typedef struct {
    unclip_level_tracker held; /* the ceiling in force */
    unclip_candidate candidate;
    float doubt;          /* from crests that deny the ceiling; at 1 it is let go */
    float idle;           /* seconds of programme since its latest clear plateau */
    uint32_t jump_length; /* of the latest crest, if it lay between jumps */
    float loudest;        /* a peak that fades slowly */
    float limit;          /* the highest recent peak, unfaded */
    float grazes;         /* a fading count of round crests that just reached it, as under a limiter */
    float familiarity;    /* 1 while a ceiling is held, fading afterwards */
    bool has_moved;       /* in this hop the ceiling appeared or jumped */
} unclip_clip_decision;

/* Call once a hop, before its crests. `peak` is the hop's largest magnitude. */
void unclip_clip_decision_begin_hop(unclip_clip_decision *decision, float seconds, float peak);

/* Takes up an exact ceiling that is known otherwise, unless one is held there. */
void unclip_clip_decision_assume(unclip_clip_decision *decision, float level, double time);

/* For a crest that is part of a square wave: the ceiling is soon let go. */
void unclip_clip_decision_deny(unclip_clip_decision *decision);

/* `expected` is a level at which clipping would be no surprise, or 0. */
void unclip_clip_decision_observe(unclip_clip_decision *decision, const unclip_crest *crest,
                                  unclip_tilt *tilt, const unclip_clip_decision *opposite, float expected);

#endif

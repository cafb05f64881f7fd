/* Decides from its crests whether one sign of a channel clips, and follows the ceiling while it does. */
#ifndef UNCLIP_CEILING_H
#define UNCLIP_CEILING_H

#include "tilt.h"

#define UNCLIP_REMEMBERED_SHAPES 6

/* Plateaus at about one height. */
typedef struct {
    unclip_height height;
    float variance;            /* of their samples about that height */
    float weight;              /* how much the two rest on; 0 for no track */
    float travel, travel_time; /* fading sums, whose ratio is the height's drift per second */
    uint32_t exact_streak;     /* the latest plateaus in a row that were exact and of one height */
    float inexact;             /* the recent share of clear plateaus that were not exact */
    double time;               /* of the latest plateau */
    unclip_height latest;
} unclip_track;

/* Plateaus that may be clipping at a new height, or chance. */
typedef struct {
    unclip_track track;
    float evidence; /* in nats */
    struct {
        float duration, dwell, evidence;
    } shapes[UNCLIP_REMEMBERED_SHAPES];
    uint32_t next_shape;
} unclip_suspect;

typedef struct {
    unclip_track held; /* the ceiling in force */
    unclip_suspect suspect;
    float doubt;         /* from crests that deny the ceiling; at 1 it is let go */
    float idle;          /* seconds of programme since its latest plateau */
    float step_duration; /* of the latest plateau, if its edges were jumps */
    float loudest;       /* a peak that fades slowly */
    float limit;         /* the highest recent peak, unfaded */
    float grazes;        /* a fading count of round crests that just reached it, as under a limiter */
    float familiarity;   /* 1 while a ceiling is held, fading afterwards */
    bool has_moved;      /* in this hop the ceiling appeared or jumped */
} unclip_ceiling;

/* Where a side's samples count as clipped, as levelled magnitudes. */
typedef struct {
    float level; /* 0 for no ceiling */
    float blur;  /* the standard deviation of plateau samples */
    float bottom, top;
} unclip_band;

/* Call once a hop, before its crests. `peak` is the hop's largest magnitude. */
void unclip_ceiling_begin_hop(unclip_ceiling *ceiling, float seconds, float peak);

/* `expected` is a level at which clipping would be no surprise, or 0. */
void unclip_ceiling_observe(unclip_ceiling *ceiling, const unclip_crest *crest, unclip_tilt *tilt,
                            const unclip_ceiling *opposite, float expected);

unclip_band unclip_ceiling_band(const unclip_ceiling *ceiling, float tilt, double time);

#endif

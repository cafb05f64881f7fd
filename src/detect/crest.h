/* Cuts one sign of a channel into crests, the loud half-waves, and describes each. */
#ifndef UNCLIP_CREST_H
#define UNCLIP_CREST_H

#include "box_buffer.h"
#include "plateau.h"

/* The longest crest that is measured whole; the buffer must hold this much and a hop. */
#define UNCLIP_CREST_SECONDS 0.06F
/* Quieter audio, at -60 dBFS, counts as a pause. */
#define UNCLIP_QUIET 1e-3F

/* A height in a form that holds for any tilt. Both parts carry the side's sign. */
typedef struct {
    float sample, integral;
} unclip_height;

static inline float unclip_height_at(unclip_height height, float tilt)
{
    return height.sample + tilt * height.integral;
}

typedef struct {
    double time;
    bool is_finished; /* if not, the same crest will be described again */
    float peak;
    uint32_t length;        /* in samples, at half the peak */
    bool is_tangent;        /* the signal meets its peak at next to no speed */
    bool is_between_jumps;  /* from and to the opposite peak, with no sample between */
    unclip_plateau plateau; /* first and last index the buffer */
    bool is_straight;       /* the plateau is a sloping line */
    bool denies_tilt;       /* it is clearly flatter without the tilt, and is described so */
    /* The rest is set only for a plateau that is straight, or dwells longer than UNCLIP_FLAT_DWELL. */
    bool is_step;                 /* its edges are as fast as the bandwidth allows */
    bool is_square;               /* or at least like a square wave's */
    bool is_squarish;             /* or like those of a square wave of little bandwidth */
    float rise_slope, fall_slope; /* the steepest of each flank, a sample */
    unclip_height mean;
    unclip_height rise; /* from the plateau's first half to its second */
    float variance;
    float roughness; /* the variance about a sloping line */
} unclip_crest;

/* A dwell that is no longer round; one that chance seldom gives; one that it hardly ever does. */
#define UNCLIP_FLAT_DWELL 6.0F
#define UNCLIP_CLEAR_DWELL 12.0F
#define UNCLIP_SURE_DWELL 25.0F

typedef struct {
    float sign;
    float recent;    /* a peak that fades quickly: crests far under it are skipped */
    float peak;      /* of the open crest, or 0 */
    uint32_t start;  /* of the open crest */
    uint32_t cursor; /* the next sample to look at */
} unclip_crest_finder;

/* Call after each push. */
void unclip_crest_begin_hop(unclip_crest_finder *finder, const unclip_box_buffer *buffer, bool is_clipping);

/* Gives the hop's crests in turn, then false. Those that near `ceiling` (0 for none) are never skipped.
 * `scratch` is as long as the buffer. */
bool unclip_crest_next(unclip_crest_finder *finder, const unclip_box_buffer *buffer, float tilt,
                       float ceiling, float *scratch, unclip_crest *crest);

#endif

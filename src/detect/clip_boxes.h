/* Writes what was detected into the buffer's boxes. */
#ifndef UNCLIP_CLIP_BOXES_H
#define UNCLIP_CLIP_BOXES_H

#include "box_buffer.h"
#include "curve.h"

/* Samples count as clipped from this far up a saturation curve. */
#define UNCLIP_SURE_DEPTH 0.6F

/* 3 dB, for what may be a square wave. */
#define UNCLIP_SQUARE_LIFT 1.41F

/* One side's rule, in levelled magnitudes. */
typedef struct {
    float sign, tilt;
    float bottom;    /* samples from here up are clipped */
    float ceiling;   /* the true sample is at least this, or the sample itself if that is less */
    float top;       /* unless their run passes this */
    float overshoot; /* by more than this in sum, which shows that nothing held it */
    float most_lift; /* as a factor, or 0 for any */
    float rail;      /* where corners are rounded, the level that they tend to; else 0 */
} unclip_box_rule;

/* Opens the boxes of clipped samples from index `from` on, and revises a run that is under way there. */
void unclip_boxes_open(unclip_box_buffer *buffer, const unclip_box_rule *rule, uint32_t from);

/* Makes every sample reliable again. */
void unclip_boxes_close(unclip_box_buffer *buffer);

typedef struct {
    unclip_curve curve;
    float drive; /* 0 for none */
} unclip_inversion;

/* Inverts saturation in the newest hop, fading across it from one inversion to the next. */
void unclip_boxes_invert(unclip_box_buffer *buffer, unclip_inversion from, unclip_inversion to);

#endif

/* Finds soft saturation, which leaves no plateau. Undoing the right curve removes the distortion that it
 * made, so the audio becomes more predictable; on clean audio any curve adds distortion instead. */
#ifndef UNCLIP_SATURATION_H
#define UNCLIP_SATURATION_H

#include "box_buffer.h"
#include "curve.h"

/* The loudest block of each such interval is judged; the buffer must hold one, a block and a hop. */
#define UNCLIP_SATURATION_SECONDS 0.04F

typedef struct {
    float drive;     /* 1 over the level that the curve tends to; 0 for no estimate */
    float precision; /* a fading sum of the likelihood's curvature */
    float evidence;  /* for this curve against none, from blocks that it had not yet been fitted to */
    float constancy; /* the same against a shape that keeps its depth at any volume, as a timbre does */
    float peak;      /* of the loudest blocks that spoke for it lately */
    float lead;      /* the same against the curve in use */
} unclip_curve_fit;

typedef struct {
    unclip_curve_judge judge;
    unclip_curve_fit fits[UNCLIP_CURVE_COUNT];
    uint32_t waiting;  /* samples that have not been searched for a block */
    uint32_t refusals; /* blocks in a row that spoke against any curve */
    uint32_t rest;     /* intervals to leave out */
    float loudest;     /* a peak that fades slowly */
    float idle;        /* seconds since a block spoke for the curve */
    float judged_peak; /* of the latest block that was judged */
    float steepness;   /* that block's steepest slope over its peak */
    float variety;     /* a fading mean of its change from block to block, as a logarithm */
    bool is_found;
    unclip_curve curve; /* the best one, while is_found */
} unclip_saturation;

void unclip_saturation_reset(unclip_saturation *saturation);
/* Drops the curves and their evidence. */
void unclip_saturation_forget(unclip_saturation *saturation);

/* Call after each push. Where `tops_creep` up to a ceiling, that is no timbre, and a curve needs less proof.
 */
void unclip_saturation_observe(unclip_saturation *saturation, const unclip_box_buffer *buffer,
                               bool tops_creep);

/* 1 over the level that the curve tends to, or 0 while none is found. */
float unclip_saturation_drive(const unclip_saturation *saturation);

#endif

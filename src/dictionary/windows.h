/* The window that makes the dictionary's atoms, and the one that weighs a frame's estimates. */
#ifndef UNCLIP_WINDOWS_H
#define UNCLIP_WINDOWS_H

#include "model.h"

typedef struct {
    size_t size, lookahead;
    /* `base` includes the 4 / size that makes a bin's magnitude about its sinusoid's amplitude. */
    float *base, *base_blend;
    float *bent, *bent_blend; /* for the frame in hand; the blend has a mean of 1 in the look-ahead */
    float *share;             /* how far each sample lies from its knot toward the next */
    size_t knot_start[UNCLIP_BEND_KNOTS];
} unclip_windows;

/* See arena.h. */
void unclip_windows_init(unclip_windows *windows, unclip_arena *arena, const unclip_model *model);

/* Fits both windows to a frame, from the window network's first outputs. */
void unclip_windows_bend(const unclip_windows *windows, const float *knots);

#endif

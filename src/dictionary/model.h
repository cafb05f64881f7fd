/* A dictionary's numbers. docs/dictionary-format.md gives their order, and docs/method.md their use. */
#ifndef UNCLIP_MODEL_H
#define UNCLIP_MODEL_H

#include "dictionary.h"
#include "kernels/kernels.h"

/* The trainer reads these too. */
#define UNCLIP_DILATIONS 1, 4, 2, 8, 3, 16 /* how far each stage looks along the rows */
enum {
    UNCLIP_BASE_RATE = 46000,
    UNCLIP_PASTS = 3, /* the last frame, a recent mean and a long mean */
    UNCLIP_WINDOW_KNOTS = 33,
    UNCLIP_BEND_KNOTS = 17,
    UNCLIP_SEGMENTS = 16,
    UNCLIP_AXIS_SOURCES = 8,
    UNCLIP_SUMMARY = 8,
    UNCLIP_WINDOW_NET_INPUTS = 2 * UNCLIP_SEGMENTS + 9,
    UNCLIP_WINDOW_NET_HIDDEN = 32,
    UNCLIP_WINDOW_NET_OUTPUTS = UNCLIP_BEND_KNOTS + UNCLIP_AXIS_SOURCES + 1 + UNCLIP_SUMMARY,
    UNCLIP_CONTEXT_ARRAYS = 2 * UNCLIP_PASTS + 6 + UNCLIP_SUMMARY,
    UNCLIP_CONTEXT_INPUTS = UNCLIP_CONTEXT_ARRAYS + 8,
    UNCLIP_STAGE_LEVELS = 6,
    UNCLIP_SHIFTED_MEMORY = 5,
    UNCLIP_STAGE_INPUTS = UNCLIP_STAGE_LEVELS + 4 + 2 * UNCLIP_SHIFTED_MEMORY, /* and the memory */
    UNCLIP_MOST_STAGES = 32,
    UNCLIP_WIDEST_LAYER = 64
};

/* Lengths are in frames. A file holds them for 44.1 and 48 kHz. */
typedef struct {
    uint32_t frame, hop, lookahead;
    uint32_t fall; /* the window's falling part */
    uint32_t fade; /* over which a new frame enters the output */
    uint32_t fine_bins, stages, stage_iterations, hidden, memory;
    uint32_t backward_block; /* what a backward pass solves at once, or 0 for no such pass */
    /* A frame with at most `light_limit` damaged samples a channel in its look-ahead takes these stages,
     * which follow the others, in their place. The first kind of file has neither. */
    uint32_t light_stages, light_limit;
} unclip_shape;

/* The window and the blend are sin(pi place / 2)^power times a gain; the place runs from 0 to 1 where they
 * rise, and on to 2 where they fall. */
typedef struct {
    float log_gain[UNCLIP_WINDOW_KNOTS];
    float log_power[2];
} unclip_window_form;

typedef struct {
    float scale; /* 1 / lambda^2 */
    float momentum, stride;
} unclip_step;

typedef struct {
    unclip_layer first, second;
} unclip_network;

typedef struct {
    unclip_shape shape;
    uint32_t rate_hz;
    float past_decay[UNCLIP_PASTS];
    float warm_weight; /* the weight of the measured sample against earlier estimates */
    const unclip_window_form *window, *blend;
    const unclip_step *steps;
    unclip_network window_net, context, stages[UNCLIP_MOST_STAGES];
} unclip_model;

/* A Fourier dictionary's shape at one rate, its decays and its warm weight; the pointers are NULL. */
unclip_model unclip_model_outline(const unclip_dictionary *dictionary, uint32_t rate_hz);

/* UNCLIP_OK if a Fourier file, whose header is sound, holds a model within the format's limits. */
unclip_status unclip_model_check(const void *bytes, size_t size);

/* Decodes a dictionary for one rate. See arena.h; the shape is valid while measuring too. */
void unclip_model_init(unclip_model *model, unclip_arena *arena, const unclip_dictionary *dictionary,
                       uint32_t rate_hz);

#endif

/* Tries a filter on one stretch of audio, a small step at a time: as it is, or with its weights free. */
#ifndef UNCLIP_FILTER_TRIAL_H
#define UNCLIP_FILTER_TRIAL_H

#include "plateau_fit.h"

#define UNCLIP_LEAST_BLUR 0.001F

/* A filter, and how sure its weights are. An order of 0 is no filter. */
typedef struct {
    unclip_filter_model model;
    unclip_precision precision;
} unclip_filter_belief;

/* Where a trial's first decisions come from, and what it may change. */
typedef enum {
    UNCLIP_TRIAL_TEST,    /* none; only the baseline */
    UNCLIP_TRIAL_REFINE,  /* those of an earlier trial, which went well */
    UNCLIP_TRIAL_MARKED,  /* still runs, some of them false */
    UNCLIP_TRIAL_GUESSED, /* none */
} unclip_trial_kind;

typedef struct {
    size_t stride, length; /* the fit reads every so many of the stretch's samples */
    unclip_bank bank;
    unclip_plateau_fit fit;
    float *audio, *scratch, *rows;
    size_t rows_ready;
    unclip_free_terms terms;
    float peak;
    float work; /* done so far, in units of about a microsecond; the caller takes it away */

    unclip_filter_belief belief;
    unclip_trial_kind kind;
    const float *marks;
    bool is_free;
    int steps_left, marked_steps;
    float width, last_width;
} unclip_filter_trial;

/* See arena.h. */
unclip_filter_trial unclip_filter_trial_new(unclip_arena *arena, uint32_t rate_hz);
size_t unclip_filter_trial_length(uint32_t rate_hz);

/* A Butterworth low cut to start from. */
unclip_filter_belief unclip_filter_belief_new(uint32_t order, float corner_hz, float gain, bool is_coded);

/* Takes the stretch that ends at `end`. */
void unclip_filter_trial_load(unclip_filter_trial *trial, const float *end);

/* `decisions` are as the fit's trust, or NULL, and must last. `blur` is what the plateaus should come to. */
void unclip_filter_trial_begin(unclip_filter_trial *trial, unclip_trial_kind kind,
                               const unclip_filter_belief *belief, const float *decisions, float blur);

/* Returns whether it goes on. */
bool unclip_filter_trial_step(unclip_filter_trial *trial);

/* After free weights, brings `belief` up to date. Returns false if they are no filter's at all. */
bool unclip_filter_trial_conclude(unclip_filter_trial *trial, unclip_fit_quality quality);

#endif

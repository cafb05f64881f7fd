/* Fits a stretch of unfiltered audio to plateaus at +1 and -1, as a modem's decision-directed equaliser does:
 * it decides which samples lie on a plateau, solves for what puts them there, and decides again.
 *
 * The unknowns are a baseline and, optionally, the weights of the inverse filter. The baseline is a cubic
 * spline. It stands for the integrals' unknown start and for the noise that they pile up, which no causal
 * inverse of a steep low cut, or of coded audio, can keep out. */
#ifndef UNCLIP_PLATEAU_FIT_H
#define UNCLIP_PLATEAU_FIT_H

#include "base/arena.h"
#include "inverse_filter.h"

/* The baseline's segments are about this long. */
#define UNCLIP_SEGMENT_SECONDS 0.00533F

/* A low cut is taken to be at least this high, where a size has to be guessed from it. */
#define UNCLIP_LOWEST_CORNER_HZ 30.0F

enum {
    UNCLIP_SETTLING_SEGMENTS = 1, /* in which the bank has not settled */
    UNCLIP_MOST_SEGMENTS = 36,
    UNCLIP_MOST_KNOTS = UNCLIP_MOST_SEGMENTS + 3,
    UNCLIP_MOST_UNKNOWNS = UNCLIP_MOST_KNOTS + UNCLIP_TERMS
};

/* A filter as far as it is known. */
typedef struct {
    unclip_inverse inverse; /* it brings the plateaus to +-1 */
    unclip_inverse_facts facts;
    float blur;    /* the plateaus' standard deviation */
    float noise;   /* in the lowest band, ahead of the integrals, on the same scale */
    bool is_coded; /* its noise is a codec's, which hides all but a low cut */
} unclip_filter_model;

typedef double unclip_precision[UNCLIP_TERMS][UNCLIP_TERMS];

/* The terms of the stretch, where their weights are to be fitted. */
typedef struct {
    size_t count;      /* the first so many are free */
    const float *rows; /* [UNCLIP_TERMS][length] */
    float moments[UNCLIP_TERMS][UNCLIP_MOST_KNOTS];
    float expected[UNCLIP_TERMS]; /* the weights beforehand, and how sure they were */
    unclip_precision precision;
} unclip_free_terms;

typedef struct {
    size_t segments, spacing, length;
    float rate_hz;
    float *basis;    /* [4][spacing] */
    float *levelled; /* the stretch, less the baseline */
    float *trust;    /* from -1 to 1: how surely each sample lies on the lower or the upper plateau */
    float gram[4][4];
    double knots[UNCLIP_MOST_KNOTS];
    double (*matrix)[UNCLIP_MOST_UNKNOWNS];
} unclip_plateau_fit;

/* See arena.h. */
unclip_plateau_fit unclip_plateau_fit_new(unclip_arena *arena, float rate_hz, size_t segments,
                                          size_t spacing);

/* Call once `levelled` holds a new stretch. */
void unclip_plateau_fit_begin(unclip_plateau_fit *fit);

/* The means of `values` under each of the spline's functions. */
void unclip_plateau_fit_moments(const unclip_plateau_fit *fit, const float *values, float *moments);

/* Trusts samples within about `width` of +-1 that move by less than `unrest` a sample. */
void unclip_plateau_fit_decide(const unclip_plateau_fit *fit, float width, float unrest);

/* Trusts the samples that `marks` has as +1 or -1, if they lie within about `width` of that. */
void unclip_plateau_fit_doubt(const unclip_plateau_fit *fit, const float *marks, float width);

/* Takes the trusted samples to be right to `width`. With `terms`, it also changes the model's weights.
 * Returns how many samples it used, or -1 if the numbers failed. */
int unclip_plateau_fit_solve(unclip_plateau_fit *fit, unclip_filter_model *model,
                             const unclip_free_terms *terms, float width);

/* After a solve with `count` free terms: how sure their weights are now. */
void unclip_plateau_fit_precision(const unclip_plateau_fit *fit, size_t count, unclip_precision precision);

typedef struct {
    float score; /* how much more the samples crowd at +-1 than round crests would, in nats */
    float blur;
    float held[2], passed[2]; /* samples on the upper and the lower plateau, and beyond them */
    float crested;            /* the share of all samples that are anywhere near them */
} unclip_fit_quality;

unclip_fit_quality unclip_plateau_fit_quality(const unclip_plateau_fit *fit);

#endif

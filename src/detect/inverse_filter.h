/* The inverse G of a filter that followed a clipper, as a weighted sum of terms: the audio, its first four
 * integrals, which undo a low cut, and a bank of fixed bands, which undoes an equaliser. */
#ifndef UNCLIP_INVERSE_FILTER_H
#define UNCLIP_INVERSE_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The integrals have a gain of 1 here. */
#define UNCLIP_INTEGRAL_HZ 100.0F

enum {
    UNCLIP_MOST_ORDER = 4,
    UNCLIP_BANDS = 8,
    UNCLIP_LOW_CUT_TERMS = 1 + UNCLIP_MOST_ORDER,
    UNCLIP_TERMS = UNCLIP_LOW_CUT_TERMS + 2 * UNCLIP_BANDS
};

typedef struct {
    uint32_t order; /* of the low cut; 0 for no filter at all */
    float weights[UNCLIP_TERMS];
} unclip_inverse;

/* State-variable filters an octave apart. Those past the rate's bandwidth are silent. */
typedef struct {
    uint32_t rate_hz;
    float gain[UNCLIP_BANDS], damping[UNCLIP_BANDS], scale[UNCLIP_BANDS];
} unclip_bank;

typedef struct {
    float band[UNCLIP_BANDS], low[UNCLIP_BANDS];
} unclip_bank_state;

unclip_bank unclip_bank_for(uint32_t rate_hz);

/* Writes the band-pass terms, and then the low-pass ones. */
static inline void unclip_bank_step(const unclip_bank *restrict bank, unclip_bank_state *restrict state,
                                    float sample, float *restrict terms)
{
#pragma GCC unroll 1
    for (size_t k = 0; k < UNCLIP_BANDS; k++) {
        const float rise = (sample - state->low[k] - bank->damping[k] * state->band[k]) * bank->scale[k];
        const float band = state->band[k] + rise;
        const float low = state->low[k] + bank->gain[k] * band;
        state->band[k] = band + rise;
        state->low[k] = low + bank->gain[k] * band;
        terms[k] = band;
        terms[UNCLIP_BANDS + k] = low;
    }
}

/* In place. The constant of integration is such that the result has a mean of 0. */
void unclip_integrate(float *values, size_t count, uint32_t rate_hz);

/* G times `audio`, but for a polynomial of a lower degree than the order. `scratch` is as long. */
void unclip_inverse_apply(const unclip_inverse *inverse, const unclip_bank *bank, const float *audio,
                          size_t count, float *out, float *scratch);

unclip_inverse unclip_inverse_butterworth(uint32_t order, float corner_hz, float gain);

typedef struct {
    float gain;      /* of G in the middle of the band */
    float corner_hz; /* where the filter is 3 dB under that; 0 for nowhere */
    bool is_stable;  /* 1 / G can be run, boosts no band by much, and cuts only the bass */
} unclip_inverse_facts;

unclip_inverse_facts unclip_inverse_examine(const unclip_inverse *inverse, const unclip_bank *bank);

/* The filter itself, 1 / G. All zeros is at rest. */
typedef struct {
    unclip_inverse inverse;
    unclip_bank_state bands;
    float integrals[UNCLIP_MOST_ORDER];
    bool is_ringing;
} unclip_refilter;

/* In place. A change of `inverse` fades in across the call. Once at rest, zeros stay exact zeros. */
void unclip_refilter_run(unclip_refilter *filter, const unclip_inverse *inverse, const unclip_bank *bank,
                         float *samples, size_t count);

#endif

#include "low_cut_survey.h"

#include "base/sums.h"

#include <math.h>

#define LEAK_HZ 30.0F /* a codec's noise must not be raised below this */
#define LOWEST_CORNER_HZ 40.0F
#define CORNER_STEP 1.15F

/* These are shares of a candidate's highest peak. */
#define TOP 0.8F
#define NEAR 0.5F
#define PLATEAU 0.9F

#define COUNT_RETAINED 0.97F
#define CEILING_RETAINED 0.99F
#define OVERTOPPING_COST 4.0F /* counts are void once the ceiling has risen by the inverse of this */
#define NEAR_BY_CHANCE 15.0F

enum {
    COARSE_RATE = 7000,
    SECOND_ORDERS = 16,
    CANDIDATES = SECOND_ORDERS + SECOND_ORDERS / 2,
    TERMS = 3,
    KEPT = 608,   /* coarse samples */
    COUNTED = 416 /* the rest lets the backward leak settle */
};

/* A second-order high-pass at LEAK_HZ. Its other two outputs are its integrals. */
typedef struct {
    float band, low;
} leak;

typedef struct {
    uint32_t order;
    float corner_hz;
    float ceiling, top, near;
} candidate;

struct unclip_low_cut_survey {
    uint32_t stride;
    float seconds, gain; /* of a coarse sample */
    uint32_t gathered, next;
    float sum;
    leak forward;
    float ring[KEPT][TERMS];
    candidate candidates[CANDIDATES];
};

unclip_low_cut_survey *unclip_low_cut_survey_new(unclip_arena *arena, uint32_t rate_hz)
{
    unclip_low_cut_survey *survey = unclip_arena_take(arena, 1, sizeof *survey);
    if (survey) {
        survey->stride = rate_hz / COARSE_RATE;
        survey->seconds = (float)survey->stride / (float)rate_hz;
        unclip_low_cut_survey_reset(survey);
    }
    return survey;
}

void unclip_low_cut_survey_reset(unclip_low_cut_survey *survey)
{
    *survey = (unclip_low_cut_survey){.stride = survey->stride,
                                      .seconds = survey->seconds,
                                      .gain = (float)M_PI * LEAK_HZ * survey->seconds};
    for (uint32_t n = 0; n < CANDIDATES; n++) {
        const uint32_t step = n < SECOND_ORDERS ? n : 2 * (n - SECOND_ORDERS);
        survey->candidates[n].order = n < SECOND_ORDERS ? 2 : 1;
        survey->candidates[n].corner_hz = LOWEST_CORNER_HZ * powf(CORNER_STEP, (float)step);
    }
}

static float high_pass(leak *state, float gain, float sample)
{
    const float damping = (float)M_SQRT2 + gain;
    const float high = (sample - state->low - damping * state->band) * (1 / (1 + gain * damping));
    const float band = state->band + gain * high;
    state->band = band + gain * high;
    state->low += 2 * gain * band;
    return high;
}

void unclip_low_cut_survey_push(unclip_low_cut_survey *survey, const float *samples, size_t count)
{
    const float gain = survey->gain;
    const float share = 1 / (float)survey->stride;
    leak forward = survey->forward;
    for (size_t at = 0; at < count;) {
        const size_t room = survey->stride - survey->gathered;
        const size_t end = at + room < count ? at + room : count;
        survey->gathered += (uint32_t)(end - at);
        float sum = survey->sum;
        for (; at < end; at++) {
            sum += samples[at];
        }
        survey->sum = sum;
        if (survey->gathered == survey->stride) {
            const leak before = forward;
            float *terms = survey->ring[survey->next];
            terms[0] = high_pass(&forward, gain, share * sum);
            terms[1] = (before.band + forward.band) / 2;
            terms[2] = (before.low + forward.low) / 2;
            survey->next = (survey->next + 1) % KEPT;
            survey->gathered = 0;
            survey->sum = 0;
        }
    }
    survey->forward = forward;
}

/* Returns how many of the samples are at the top. */
static float count_in(candidate *own, float terms[TERMS][KEPT])
{
    const float corner = own->corner_hz / LEAK_HZ;
    const float first = own->order == 2 ? (float)M_SQRT2 * corner : corner;
    const float second = own->order == 2 ? corner * corner : 0;
    float sizes[COUNTED];
    for (size_t i = 0; i < COUNTED; i++) {
        sizes[i] = fabsf(terms[0][i] + first * terms[1][i] + second * terms[2][i]);
    }
    const float ceiling = fmaxf(unclip_peak(sizes, COUNTED), own->ceiling);
    int top = 0;
    int near = 0;
    for (size_t i = 0; i < COUNTED; i++) {
        top += sizes[i] > TOP * ceiling;
        near += sizes[i] > NEAR * ceiling;
    }
    const float rise = ceiling / (own->ceiling + 1e-9F) - 1;
    const float retained = COUNT_RETAINED * fminf(fmaxf(1 - OVERTOPPING_COST * rise, 0), 1);
    own->top = retained * own->top + (float)top;
    own->near = retained * own->near + (float)(near - top);
    own->ceiling = CEILING_RETAINED * ceiling;
    return (float)top;
}

unclip_low_cut_guess unclip_low_cut_survey_guess(unclip_low_cut_survey *survey)
{
    /* The same leak backward takes its phase out again. */
    float terms[TERMS][KEPT];
    leak backward[TERMS] = {{0}};
    for (size_t i = KEPT; i-- > 0;) {
        for (size_t k = 0; k < TERMS; k++) {
            terms[k][i] = high_pass(&backward[k], survey->gain, survey->ring[(survey->next + i) % KEPT][k]);
        }
    }
    unclip_low_cut_guess best = {0};
    for (candidate *own = survey->candidates; own < survey->candidates + CANDIDATES; own++) {
        const float seconds = count_in(own, terms) * survey->seconds;
        const float crowding = own->top / (own->near + NEAR_BY_CHANCE);
        if (crowding > best.crowding) {
            best =
                (unclip_low_cut_guess){own->order, own->corner_hz, PLATEAU * own->ceiling, crowding, seconds};
        }
    }
    return best;
}

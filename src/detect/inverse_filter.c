#include "inverse_filter.h"

#include "base/sums.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#define LOWEST_BAND_HZ 100.0F
#define HIGHEST_BAND_SHARE 0.41F /* of the rate */
#define BAND_DAMPING 1.1F        /* 1 / Q */
/* The filter's integrators leak, so that poles which the fit put just past 0 Hz are stable. */
#define LEAK_HZ 2.0F
#define LOWEST_MIDDLE_HZ 600.0F
#define HIGHEST_MIDDLE_HZ 2400.0F
#define HIGHEST_CORNER_HZ 450.0F
#define MOST_BOOST 5.0F
#define FREQUENCY_STEP 1.1F
#define AT_REST 1e-7F

/* The bilinear transform's frequency. */
static float warped(float hertz, uint32_t rate_hz)
{
    return tanf((float)M_PI * hertz / (float)rate_hz);
}

unclip_bank unclip_bank_for(uint32_t rate_hz)
{
    unclip_bank bank = {.rate_hz = rate_hz};
    for (int k = 0; k < UNCLIP_BANDS && ldexpf(LOWEST_BAND_HZ, k) < HIGHEST_BAND_SHARE * (float)rate_hz;
         k++) {
        const float gain = warped(ldexpf(LOWEST_BAND_HZ, k), rate_hz);
        bank.gain[k] = gain;
        bank.damping[k] = BAND_DAMPING + gain;
        bank.scale[k] = gain / (1 + gain * bank.damping[k]);
    }
    return bank;
}

static float integral_gain(uint32_t rate_hz)
{
    return (float)M_PI * UNCLIP_INTEGRAL_HZ / (float)rate_hz;
}

void unclip_integrate(float *values, size_t count, uint32_t rate_hz)
{
    const float gain = integral_gain(rate_hz);
    double sum = 0;
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        const double half = gain * values[i];
        values[i] = (float)(sum + half);
        sum += 2 * half;
        total += sum;
    }
    const float mean = (float)(total / (double)count);
    for (size_t i = 0; i < count; i++) {
        values[i] -= mean;
    }
}

void unclip_inverse_apply(const unclip_inverse *inverse, const unclip_bank *bank, const float *audio,
                          size_t count, float *out, float *scratch)
{
    memset(out, 0, count * sizeof(float));
    for (uint32_t k = inverse->order; k > 0; k--) {
        unclip_add_scaled(out, audio, inverse->weights[k], count);
        unclip_integrate(out, count, bank->rate_hz);
    }
    unclip_add_scaled(out, audio, inverse->weights[0], count);
    const float *weights = inverse->weights + UNCLIP_LOW_CUT_TERMS;
    if (unclip_dot(weights, weights, UNCLIP_TERMS - UNCLIP_LOW_CUT_TERMS) > 0) {
        unclip_bank_state state = {0};
        for (size_t i = 0; i < count; i++) {
            float terms[2 * UNCLIP_BANDS];
            unclip_bank_step(bank, &state, audio[i], terms);
            scratch[i] = unclip_dot(weights, terms, UNCLIP_TERMS - UNCLIP_LOW_CUT_TERMS);
        }
        unclip_add_scaled(out, scratch, 1, count);
    }
}

unclip_inverse unclip_inverse_butterworth(uint32_t order, float corner_hz, float gain)
{
    unclip_inverse inverse = {.order = order, .weights = {gain}};
    const float angle = (float)M_PI_2 / (float)order;
    for (uint32_t k = 1; k <= order; k++) {
        inverse.weights[k] = inverse.weights[k - 1] * corner_hz / UNCLIP_INTEGRAL_HZ *
                             cosf((float)(k - 1) * angle) / sinf((float)k * angle);
    }
    return inverse;
}

static float complex response(const unclip_inverse *inverse, const unclip_bank *bank, float hertz)
{
    const float complex s = I * warped(hertz, bank->rate_hz);
    const float gain = integral_gain(bank->rate_hz);
    const float complex integral = gain / (s + gain * LEAK_HZ / UNCLIP_INTEGRAL_HZ);
    float complex sum = 0;
    for (uint32_t k = inverse->order + 1; k-- > 0;) {
        sum = sum * integral + inverse->weights[k];
    }
    const float *weights = inverse->weights + UNCLIP_LOW_CUT_TERMS;
    for (size_t k = 0; k < UNCLIP_BANDS; k++) {
        const float g = bank->gain[k];
        if (weights[k] != 0) {
            sum +=
                g * (weights[k] * s + weights[UNCLIP_BANDS + k] * g) / (s * (s + BAND_DAMPING * g) + g * g);
        }
    }
    return sum;
}

/* 1 / G is stable if G's phase comes back to 0 at half the rate. */
unclip_inverse_facts unclip_inverse_examine(const unclip_inverse *inverse, const unclip_bank *bank)
{
    unclip_inverse_facts facts = {0};
    const float middle_hz = sqrtf(LOWEST_MIDDLE_HZ * HIGHEST_MIDDLE_HZ);
    facts.gain = cbrtf(cabsf(response(inverse, bank, LOWEST_MIDDLE_HZ) * response(inverse, bank, middle_hz) *
                             response(inverse, bank, HIGHEST_MIDDLE_HZ)));
    const float cut = (float)M_SQRT2 * facts.gain;
    float complex last = response(inverse, bank, 0);
    float phase = 0;
    float least = crealf(last);
    const int steps = (int)(logf(0.499F * (float)bank->rate_hz) / logf(FREQUENCY_STEP));
    float hertz = 1;
    for (int step = 0; step <= steps; step++) {
        const float complex next = response(inverse, bank, hertz);
        const float before = cabsf(last);
        const float size = cabsf(next);
        if (facts.corner_hz == 0 && before > cut && size <= cut) {
            facts.corner_hz = hertz * (1 - (1 - 1 / FREQUENCY_STEP) * (cut - size) / (before - size));
        }
        phase += cargf(next * conjf(last));
        least = fminf(least, size);
        last = next;
        hertz *= FREQUENCY_STEP;
    }
    facts.is_stable = fabsf(phase) < (float)M_PI_2 && inverse->weights[0] > 0 &&
                      facts.corner_hz < HIGHEST_CORNER_HZ && MOST_BOOST * least > facts.gain;
    return facts;
}

/* G's next output. */
static float advance(unclip_refilter *filter, const unclip_bank *bank, float sample)
{
    const float *weights = filter->inverse.weights;
    const float gain = integral_gain(bank->rate_hz);
    const float leak = gain * LEAK_HZ / UNCLIP_INTEGRAL_HZ;
    float terms[UNCLIP_TERMS] = {sample};
    for (uint32_t k = 0; k < filter->inverse.order; k++) {
        const float rise = gain * terms[k] - leak * filter->integrals[k];
        terms[k + 1] = filter->integrals[k] + rise;
        filter->integrals[k] += 2 * rise;
    }
    unclip_bank_step(bank, &filter->bands, sample, terms + UNCLIP_LOW_CUT_TERMS);
    return unclip_dot(weights, terms, UNCLIP_TERMS);
}

static float direct_gain(const unclip_inverse *inverse, const unclip_bank *bank)
{
    return advance(&(unclip_refilter){.inverse = *inverse}, bank, 1);
}

/* The input from which G makes `sample`. */
static float refiltered(unclip_refilter *filter, const unclip_bank *bank, float direct, float sample)
{
    if (filter->inverse.order == 0) {
        return sample;
    }
    unclip_refilter unfed = *filter;
    const float input = (sample - advance(&unfed, bank, 0)) / direct;
    advance(filter, bank, input);
    return input;
}

static bool differs(const unclip_inverse *a, const unclip_inverse *b)
{
    bool is_same = a->order == b->order;
    for (size_t k = 0; k < UNCLIP_TERMS; k++) {
        is_same &= a->weights[k] == b->weights[k];
    }
    return !is_same;
}

void unclip_refilter_run(unclip_refilter *filter, const unclip_inverse *inverse, const unclip_bank *bank,
                         float *samples, size_t count)
{
    unclip_refilter old = *filter;
    if (inverse->order != old.inverse.order) {
        *filter = (unclip_refilter){0};
    }
    filter->inverse = *inverse;
    if (!old.is_ringing && (inverse->order == 0 || unclip_dot(samples, samples, count) == 0)) {
        return;
    }
    const bool fades = old.is_ringing && differs(&old.inverse, inverse);
    const float direct = direct_gain(inverse, bank);
    const float old_direct = direct_gain(&old.inverse, bank);
    for (size_t i = 0; i < count; i++) {
        const float next = refiltered(filter, bank, direct, samples[i]);
        const float before = fades ? refiltered(&old, bank, old_direct, samples[i]) : next;
        samples[i] = before + (next - before) * (float)(i + 1) / (float)count;
    }
    filter->is_ringing =
        inverse->order > 0 && unclip_dot(samples, samples, count) > AT_REST * AT_REST * (float)count;
    if (!filter->is_ringing) {
        *filter = (unclip_refilter){.inverse = *inverse};
    }
}

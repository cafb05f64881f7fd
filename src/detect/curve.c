#include "curve.h"

#include <math.h>
#include <stddef.h>

#define STEEPEST_INVERSE 8.0F
#define NOISE_FLOOR 1e-8 /* of the block's energy; it keeps the recursion stable on pure tones */
#define ORDER 16

enum {
    BLOCK = UNCLIP_CURVE_BLOCK,
    LANES = 8,
    SLOPE_STRIDE = 4
};

float unclip_curve_inverse(unclip_curve curve, float output)
{
    switch (curve) {
    case UNCLIP_CURVE_SINE:
        return asinf(output);
    case UNCLIP_CURVE_TANH:
        /* The series keeps small values precise, and both are much quicker than atanhf(). */
        if (fabsf(output) < 0.06F) {
            return output * (1 + output * output * (1.0F / 3 + output * output / 5));
        }
        return logf((1 + output) / (1 - output)) / 2;
    default:
        return output / sqrtf(1 - output * output);
    }
}

float unclip_curve_knee(unclip_curve curve)
{
    return sqrtf(1 - powf(STEEPEST_INVERSE, -1 / unclip_curve_power(curve)));
}

void unclip_curve_judge_init(unclip_curve_judge *judge)
{
    for (size_t i = 0; i < BLOCK; i++) {
        judge->window[i] = (float)pow(sin(M_PI * (double)i / BLOCK), 2);
    }
}

static double correlation(const double *a, const double *b)
{
    double sums[LANES] = {0};
    for (size_t i = 0; i < BLOCK; i += LANES) {
#pragma GCC unroll 8
        for (size_t lane = 0; lane < LANES; lane++) {
            sums[lane] += a[i + lane] * b[i + lane];
        }
    }
    double sum = 0;
    for (size_t lane = 0; lane < LANES; lane++) {
        sum += sums[lane];
    }
    return sum;
}

/* By the Levinson-Durbin recursion. `signal` is followed by ORDER zeros. */
static double prediction_error(const double *signal)
{
    double lags[ORDER + 1];
    for (size_t lag = 0; lag <= ORDER; lag++) {
        lags[lag] = correlation(signal, signal + lag);
    }
    double filter[ORDER + 1] = {1};
    double error = lags[0] * (1 + NOISE_FLOOR) + 1e-30;
    for (size_t order = 1; order <= ORDER; order++) {
        double sum = 0;
        for (size_t i = 0; i < order; i++) {
            sum += filter[i] * lags[order - i];
        }
        const double reflection = -sum / error;
        for (size_t i = 0; 2 * i <= order; i++) {
            const double low = filter[i];
            const double high = filter[order - i];
            filter[i] = low + reflection * high;
            filter[order - i] = high + reflection * low;
        }
        error *= 1 - reflection * reflection;
    }
    return fmax(error, 1e-30);
}

/* The mean log slope of the inverse, weighted as the error is. It pays back what stretching costs. */
static float mean_log_slope(const unclip_curve_judge *judge, const float *block, unclip_curve curve,
                            float drive)
{
    float sum = 0;
    float weights = 0;
    for (size_t i = 0; i < BLOCK; i += SLOPE_STRIDE) {
        float product = 1;
        for (size_t j = i; j < i + SLOPE_STRIDE; j++) {
            product *= 1 - drive * block[j] * drive * block[j];
        }
        const float weight = judge->window[i + 1] * judge->window[i + 2];
        sum -= weight * logf(product);
        weights += weight * SLOPE_STRIDE;
    }
    return unclip_curve_power(curve) * sum / weights;
}

float unclip_curve_likelihood(const unclip_curve_judge *judge, const float *block, unclip_curve curve,
                              float drive)
{
    /* Differences keep the bass from leaking through the window over the treble. */
    double changes[BLOCK + ORDER] = {0};
    float previous = 0;
    for (size_t i = 0; i < BLOCK; i++) {
        const float input = drive > 0 ? unclip_curve_inverse(curve, drive * block[i]) / drive : block[i];
        changes[i] = judge->window[i] * (input - previous);
        previous = input;
    }
    const float fit = (float)(-log(prediction_error(changes)) / 2);
    return drive > 0 ? fit + mean_log_slope(judge, block, curve, drive) : fit;
}

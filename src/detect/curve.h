/* The saturation curves that can be inverted. Each has slope 1 at 0 and levels off at +-1. */
#ifndef UNCLIP_CURVE_H
#define UNCLIP_CURVE_H

/* From the hardest knee to the softest. */
typedef enum {
    UNCLIP_CURVE_SINE,
    UNCLIP_CURVE_TANH,
    UNCLIP_CURVE_ALGEBRAIC,
    UNCLIP_CURVE_COUNT
} unclip_curve;

/* The input that gives `output`, which lies strictly between -1 and 1. */
float unclip_curve_inverse(unclip_curve curve, float output);

/* The inverse has the slope (1 - output^2)^-power. */
static inline float unclip_curve_power(unclip_curve curve)
{
    return 0.5F * (float)(curve + 1);
}

/* The output above which the inverse would magnify errors too much. */
float unclip_curve_knee(unclip_curve curve);

#define UNCLIP_CURVE_BLOCK 512

typedef struct {
    float window[UNCLIP_CURVE_BLOCK];
} unclip_curve_judge;

void unclip_curve_judge_init(unclip_curve_judge *judge);

/* The log-likelihood, in nats a sample, that the block is a linearly predictable signal which went through
 * the curve. `drive` scales the block to the curve's output, and 0 means no curve. */
float unclip_curve_likelihood(const unclip_curve_judge *judge, const float *block, unclip_curve curve,
                              float drive);

#endif

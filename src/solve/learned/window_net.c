#include "window_net.h"

#include "base/sums.h"

#include <math.h>

#define TINY 1e-12F

static void describe_segments(const unclip_kernels *kernels, const unclip_frame *frame, float *envelope,
                              float *share)
{
    const size_t length = frame->size / UNCLIP_SEGMENTS;
    const float per_sample = 1 / (float)(length * frame->channels);
    for (size_t segment = 0; segment < UNCLIP_SEGMENTS; segment++) {
        float energy = 0;
        int damaged = 0;
        for (size_t channel = 0; channel < frame->channels; channel++) {
            const size_t first = channel * frame->size + segment * length;
            energy += kernels->dot(frame->estimate + first, frame->estimate + first, length);
            for (size_t n = first; n < first + length; n++) {
                damaged += frame->lo[n] < frame->hi[n];
            }
        }
        envelope[segment] = 0.5F * logf(energy * per_sample + 1e-3F);
        share[segment] = 2 * (float)damaged * per_sample - 0.5F;
    }
}

static float unlikeness(const unclip_kernels *kernels, const float *a, const float *b, size_t count)
{
    const double norms = (double)kernels->dot(a, a, count) * kernels->dot(b, b, count);
    return (float)(0.5 * log(1.001 - kernels->dot(a, b, count) / sqrt(norms + TINY)) + 1);
}

/* How steady and how tonal the past was. */
static void describe_past(const unclip_kernels *kernels, const unclip_frame *frame, float *scratch,
                          float *facts)
{
    const size_t bins = frame->size / 2;
    for (size_t past = 0; past < UNCLIP_PASTS; past++) {
        kernels->square_roots(scratch + past * bins, frame->past[past], bins);
    }
    const float *last = scratch;
    facts[0] = unlikeness(kernels, last, scratch + bins, bins);
    facts[1] = unlikeness(kernels, scratch + bins, scratch + 2 * bins, bins);
    for (size_t n = 0, lag = 1; n < 3; n++, lag *= 2) {
        facts[2 + n] = unlikeness(kernels, last + lag, last, bins - lag);
    }
    const float sum = unclip_sum(last, bins);
    facts[5] = 0.5F * logf((sum * sum + TINY) / (kernels->dot(last, last, bins) + TINY)) - 1.5F;
}

/* How coherent a pair was, bin by bin and as a whole. */
static void describe_pair(const unclip_kernels *kernels, const unclip_frame *frame, float *restrict scratch,
                          float *facts, float *direction)
{
    const size_t bins = frame->size / 2;
    const size_t stride = unclip_power_stride(bins);
    const float *total = frame->past[UNCLIP_PASTS - 1];
    const float *tilt = total + stride;
    const float *real = tilt + stride;
    const float *imaginary = real + stride;
    for (size_t k = 0; k < bins; k++) {
        scratch[k] = real[k] * real[k] + imaginary[k] * imaginary[k];
        scratch[bins + k] = total[k] * total[k] - tilt[k] * tilt[k];
        scratch[2 * bins + k] = total[k] + TINY;
    }
    kernels->square_roots(scratch, scratch, 3 * bins);
    for (size_t k = 0; k < bins; k++) {
        scratch[3 * bins + k] = 1 / scratch[2 * bins + k];
    }
    const float amplitude = unclip_sum(scratch + 2 * bins, bins);
    for (size_t n = 0; n < 3; n++) {
        direction[n] = kernels->dot(tilt + n * stride, scratch + 3 * bins, bins) / amplitude;
    }
    facts[0] = 1;
    facts[1] = unclip_sum(scratch, bins) /
               (unclip_sum(scratch + bins, bins) + 1e-3F * unclip_sum(total, bins) + TINY);
    facts[2] = hypotf(direction[1], direction[2]);
}

static void apply(const unclip_layer *layer, const float *in, float *out)
{
    for (size_t n = 0; n < layer->outputs; n++) {
        const float sum = layer->bias[n] + unclip_dot(layer->weights + n * layer->inputs, in, layer->inputs);
        out[n] = layer->rectified && sum < 0 ? 0 : sum;
    }
}

unclip_window_choice unclip_window_net_run(const unclip_model *model, const unclip_kernels *kernels,
                                           const unclip_frame *frame, float *scratch)
{
    unclip_window_choice choice = {0};
    float inputs[UNCLIP_WINDOW_NET_INPUTS] = {0};
    float *facts = inputs + (size_t)2 * UNCLIP_SEGMENTS;
    describe_segments(kernels, frame, inputs, inputs + UNCLIP_SEGMENTS);
    describe_past(kernels, frame, scratch, facts);
    if (frame->channels == 2) {
        describe_pair(kernels, frame, scratch, facts + 6, choice.direction);
    }
    float hidden[UNCLIP_WINDOW_NET_HIDDEN] = {0};
    float outputs[UNCLIP_WINDOW_NET_OUTPUTS] = {0};
    apply(&model->window_net.first, inputs, hidden);
    apply(&model->window_net.second, hidden, outputs);
    _Static_assert(offsetof(unclip_window_choice, direction) == sizeof outputs,
                   "the outputs lead the struct");
    memcpy(&choice, outputs, sizeof outputs);
    return choice;
}

void unclip_window_net_axis(const unclip_window_choice *choice, const unclip_kernels *kernels,
                            const unclip_frame *frame, const float *now, float *axis)
{
    float weights[UNCLIP_AXIS_SOURCES];
    for (size_t n = 0; n < UNCLIP_AXIS_SOURCES; n++) {
        weights[n] = expf(unclip_clamp(choice->log_source_weight[n], -10, 10));
    }
    float broad[3];
    for (size_t n = 0; n < 3; n++) {
        broad[n] = weights[UNCLIP_AXIS_SOURCES - 1] * choice->direction[n];
    }
    const float trust = 1 / (1 + expf(-unclip_clamp(choice->trust_logit, -10, 10)));
    const unclip_axis_mix mix = {now, frame->past[0], frame->past[1], frame->past[2], weights, broad, trust};
    kernels->mix_axis(axis, &mix, frame->size / 2);
}

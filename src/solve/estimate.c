#include "estimate.h"

#include <math.h>

/* Keeps a sample that only the window's far edge has seen near its measured value. */
#define PLAYED_WEIGHT 1e-3F

void unclip_estimate_init(unclip_estimate *estimate, unclip_arena *arena, unclip_framing framing)
{
    *estimate = (unclip_estimate){.framing = framing, .kernels = unclip_kernels_chosen()};
    estimate->corrections = unclip_arena_floats(arena, framing.frame);
    estimate->weights = unclip_arena_floats(arena, framing.frame);
    estimate->foreseen = unclip_arena_floats(arena, framing.fade);
}

void unclip_estimate_reset(unclip_estimate *estimate)
{
    const unclip_framing *framing = &estimate->framing;
    memset(estimate->corrections, 0, framing->frame * sizeof(float));
    memset(estimate->weights, 0, framing->frame * sizeof(float));
    memset(estimate->foreseen, 0, framing->fade * sizeof(float));
    estimate->summed = 0;
}

static void slide(float *values, size_t kept, size_t hop)
{
    memmove(values, values + hop, kept * sizeof(float));
    memset(values + kept, 0, hop * sizeof(float));
}

void unclip_estimate_advance(unclip_estimate *estimate, unclip_boxes boxes)
{
    const uint32_t hop = estimate->framing.hop;
    estimate->boxes = boxes;
    if (estimate->summed > 0) {
        estimate->summed -= hop;
        slide(estimate->corrections, estimate->summed, hop);
        slide(estimate->weights, estimate->summed, hop);
    }
}

uint32_t unclip_estimate_damaged(const unclip_estimate *estimate)
{
    const unclip_framing *framing = &estimate->framing;
    return unclip_boxes_damaged(estimate->boxes, framing->frame - framing->lookahead, framing->lookahead);
}

static unclip_running running_of(const unclip_estimate *estimate, float measured_weight)
{
    return (unclip_running){estimate->framing.frame, estimate->boxes.sample, estimate->boxes.lo,
                            estimate->boxes.hi,      estimate->corrections,  estimate->weights,
                            measured_weight};
}

static unclip_posed channel_of(const unclip_frame *frame, size_t channel)
{
    const size_t first = channel * frame->size;
    return (unclip_posed){frame->lo + first, frame->hi + first, frame->measured + first,
                          frame->estimate + first};
}

float unclip_estimate_peak(const unclip_estimate *estimate)
{
    const unclip_running running = running_of(estimate, 0);
    float peak = 0;
    for (size_t n = 0; n < running.size; n++) {
        const float size = fabsf(unclip_measured_at(&running, n));
        peak = size > peak ? size : peak;
    }
    return peak;
}

void unclip_estimate_pose(const unclip_estimate *estimate, float warm_weight, const unclip_frame *frame,
                          size_t channel, float gain)
{
    const unclip_running running = running_of(estimate, warm_weight);
    const unclip_posed posed = channel_of(frame, channel);
    estimate->kernels->pose(&posed, &running, gain);
}

void unclip_estimate_blend(unclip_estimate *estimate, const unclip_frame *frame, size_t channel, float gain,
                           const float *window, const float *blend)
{
    const unclip_running running = running_of(estimate, 0);
    const unclip_posed posed = channel_of(frame, channel);
    estimate->kernels->blend(&running, &posed, gain, window, blend);
    estimate->summed = estimate->framing.frame;
}

void unclip_estimate_windowed(const unclip_estimate *estimate, float warm_weight, const float *window,
                              float *restrict out)
{
    unclip_running running = running_of(estimate, warm_weight);
    if (estimate->summed == 0) {
        running.corrections = running.weights = NULL;
    }
    estimate->kernels->windowed_estimate(out, &running, window);
}

/* `most_lift` may be infinite. */
static float largest_lifted(float sample, float most_lift)
{
    const float most = most_lift * fabsf(sample);
    return most < UNCLIP_OPEN ? most : UNCLIP_OPEN;
}

static void write_corrections(const unclip_estimate *estimate, size_t first, size_t count, float most_lift,
                              float *restrict out)
{
    const unclip_running from = running_of(estimate, PLAYED_WEIGHT);
    for (size_t n = 0; n < count; n++) {
        const float sample = from.sample[first + n];
        const float most = largest_lifted(sample, most_lift);
        out[n] = unclip_clamp(unclip_estimate_at(&from, first + n), -most, most) - sample;
    }
}

void unclip_estimate_play(const unclip_estimate *estimate, float most_lift, float *corrections)
{
    const unclip_framing *framing = &estimate->framing;
    const size_t first = framing->frame - framing->lookahead;
    write_corrections(estimate, first, framing->hop, most_lift, corrections);
    /* Neither a new frame nor a new setting may put a step between two hops. */
    for (size_t n = 0; n < framing->fade; n++) {
        const float share = ((float)n + 0.5F) / (float)framing->fade;
        corrections[n] = share * corrections[n] + (1 - share) * estimate->foreseen[n];
    }
    write_corrections(estimate, first + framing->hop, framing->fade, most_lift, estimate->foreseen);
}

void unclip_estimate_preview(const unclip_estimate *estimate, float most_lift, float *corrections,
                             size_t count)
{
    const unclip_framing *framing = &estimate->framing;
    write_corrections(estimate, framing->frame - framing->lookahead + framing->hop, count, most_lift,
                      corrections);
}

#include "estimate.h"

#include <math.h>

/* Keeps a sample that only the window's far edge has seen near its measured value. */
#define PLAYED_WEIGHT 1e-3F

void unclip_track_init(unclip_track *track, unclip_arena *arena, const unclip_model *model)
{
    *track = (unclip_track){.model = model, .kernels = unclip_kernels_chosen()};
    track->corrections = unclip_arena_floats(arena, model->shape.frame);
    track->weights = unclip_arena_floats(arena, model->shape.frame);
    track->foreseen = unclip_arena_floats(arena, model->shape.fade);
}

void unclip_track_reset(unclip_track *track)
{
    const unclip_shape *shape = &track->model->shape;
    memset(track->corrections, 0, shape->frame * sizeof(float));
    memset(track->weights, 0, shape->frame * sizeof(float));
    memset(track->foreseen, 0, shape->fade * sizeof(float));
    track->summed = 0;
}

static void slide(float *values, size_t kept, size_t hop)
{
    memmove(values, values + hop, kept * sizeof(float));
    memset(values + kept, 0, hop * sizeof(float));
}

void unclip_track_advance(unclip_track *track, unclip_boxes boxes)
{
    const uint32_t hop = track->model->shape.hop;
    track->boxes = boxes;
    if (track->summed > 0) {
        track->summed -= hop;
        slide(track->corrections, track->summed, hop);
        slide(track->weights, track->summed, hop);
    }
}

bool unclip_track_is_damaged(const unclip_track *track)
{
    const unclip_shape *shape = &track->model->shape;
    return unclip_boxes_damaged(track->boxes, shape->frame - shape->lookahead, shape->lookahead) > 0;
}

static unclip_running running_of(const unclip_track *track, float measured_weight)
{
    return (unclip_running){track->model->shape.frame, track->boxes.sample, track->boxes.lo, track->boxes.hi,
                            track->corrections,        track->weights,      measured_weight};
}

static unclip_posed channel_of(const unclip_frame *frame, size_t channel)
{
    const size_t first = channel * frame->size;
    return (unclip_posed){frame->lo + first, frame->hi + first, frame->measured + first,
                          frame->estimate + first};
}

float unclip_track_peak(const unclip_track *track)
{
    const unclip_running running = running_of(track, 0);
    float peak = 0;
    for (size_t n = 0; n < running.size; n++) {
        const float size = fabsf(unclip_measured_at(&running, n));
        peak = size > peak ? size : peak;
    }
    return peak;
}

void unclip_track_pose(const unclip_track *track, const unclip_frame *frame, size_t channel, float gain)
{
    const unclip_running running = running_of(track, *track->model->warm_weight);
    const unclip_posed posed = channel_of(frame, channel);
    track->kernels->pose(&posed, &running, gain);
}

void unclip_track_blend(unclip_track *track, const unclip_frame *frame, size_t channel, float gain,
                        const unclip_windows *windows)
{
    const unclip_running running = running_of(track, 0);
    const unclip_posed posed = channel_of(frame, channel);
    track->kernels->blend(&running, &posed, gain, windows->bent, windows->bent_blend);
    track->summed = track->model->shape.frame;
}

void unclip_track_estimate(const unclip_track *track, const float *window, float *restrict out)
{
    unclip_running running = running_of(track, *track->model->warm_weight);
    if (track->summed == 0) {
        running.corrections = running.weights = NULL;
    }
    track->kernels->windowed_estimate(out, &running, window);
}

/* `most_lift` may be infinite. */
static float largest_lifted(float sample, float most_lift)
{
    const float most = most_lift * fabsf(sample);
    return most < UNCLIP_OPEN ? most : UNCLIP_OPEN;
}

static void write_corrections(const unclip_track *track, size_t first, size_t count, float most_lift,
                              float *restrict out)
{
    const unclip_running from = running_of(track, PLAYED_WEIGHT);
    for (size_t n = 0; n < count; n++) {
        const float sample = from.sample[first + n];
        const float most = largest_lifted(sample, most_lift);
        out[n] = unclip_clamp(unclip_estimate_at(&from, first + n), -most, most) - sample;
    }
}

void unclip_track_play(const unclip_track *track, float most_lift, float *corrections)
{
    const unclip_shape *shape = &track->model->shape;
    const size_t first = shape->frame - shape->lookahead;
    write_corrections(track, first, shape->hop, most_lift, corrections);
    /* Neither a new frame nor a new setting may put a step between two hops. */
    for (size_t n = 0; n < shape->fade; n++) {
        const float share = ((float)n + 0.5F) / (float)shape->fade;
        corrections[n] = share * corrections[n] + (1 - share) * track->foreseen[n];
    }
    write_corrections(track, first + shape->hop, shape->fade, most_lift, track->foreseen);
}

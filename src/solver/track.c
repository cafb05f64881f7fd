#include "track.h"

#include <math.h>

/* Keeps a sample that only the window's far edge has seen near its measured value. */
#define PLAYED_WEIGHT 1e-3F

void unclip_track_init(unclip_track *track, unclip_arena *arena, const unclip_model *model)
{
    *track = (unclip_track){.model = model};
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
}

static void slide(float *values, const unclip_shape *shape)
{
    const size_t kept = shape->frame - shape->hop;
    memmove(values, values + shape->hop, kept * sizeof(float));
    memset(values + kept, 0, shape->hop * sizeof(float));
}

void unclip_track_advance(unclip_track *track, unclip_boxes boxes)
{
    track->boxes = boxes;
    slide(track->corrections, &track->model->shape);
    slide(track->weights, &track->model->shape);
}

uint32_t unclip_track_damaged(const unclip_track *track, size_t count)
{
    const size_t first = track->model->shape.frame - track->model->shape.lookahead;
    uint32_t damaged = 0;
    for (size_t n = first; n < first + count; n++) {
        damaged += track->boxes.lo[n] < track->boxes.hi[n];
    }
    return damaged;
}

static inline float measured_at(const unclip_boxes *boxes, size_t n)
{
    return unclip_clamp(boxes->sample[n], boxes->lo[n], boxes->hi[n]);
}

static inline float estimate_at(const unclip_track *track, size_t n, float measured_weight)
{
    const float correction = track->corrections[n] / (track->weights[n] + measured_weight);
    return unclip_clamp(measured_at(&track->boxes, n) + correction, track->boxes.lo[n], track->boxes.hi[n]);
}

float unclip_track_peak(const unclip_track *track)
{
    float peak = 0;
    for (size_t n = 0; n < track->model->shape.frame; n++) {
        const float size = fabsf(measured_at(&track->boxes, n));
        peak = size > peak ? size : peak;
    }
    return peak;
}

static inline float bounded(float scaled)
{
    return unclip_clamp(scaled, -UNCLIP_LARGEST_SCALED, UNCLIP_LARGEST_SCALED);
}

void unclip_track_pose(const unclip_track *track, const unclip_frame *frame, size_t channel, float gain)
{
    const unclip_track from = *track;
    const unclip_frame to = *frame;
    const size_t first = channel * to.size;
    const float warm_weight = *track->model->warm_weight;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < to.size; n++) {
        to.lo[first + n] = bounded(gain * from.boxes.lo[n]);
        to.hi[first + n] = bounded(gain * from.boxes.hi[n]);
        to.measured[first + n] = bounded(gain * measured_at(&from.boxes, n));
        to.estimate[first + n] = bounded(gain * estimate_at(&from, n, warm_weight));
    }
}

void unclip_track_blend(const unclip_track *track, const unclip_frame *frame, size_t channel, float gain,
                        const unclip_windows *windows)
{
    const unclip_track to = *track;
    const float *estimate = frame->estimate + channel * frame->size;
    const float *measured = frame->measured + channel * frame->size;
    const float *window = windows->bent;
    const float *blend = windows->bent_blend;
    const float scale = 1 / gain;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < frame->size; n++) {
        /* A sample that the detector calls damaged only later must not be held back by these frames. */
        const float offered = blend[n];
        const float weight = to.boxes.lo[n] < to.boxes.hi[n] ? offered : 0;
        to.corrections[n] += weight * scale * bounded((estimate[n] - measured[n]) / window[n]);
        to.weights[n] += weight;
    }
}

void unclip_track_estimate(const unclip_track *track, const float *window, float *restrict out)
{
    const unclip_track from = *track;
    const float warm_weight = *track->model->warm_weight;
    for (size_t n = 0; n < track->model->shape.frame; n++) {
        out[n] = window[n] * estimate_at(&from, n, warm_weight);
    }
}

static void write_corrections(const unclip_track *track, size_t first, size_t count, float most_lift,
                              float *restrict out)
{
    const unclip_track from = *track;
    for (size_t n = 0; n < count; n++) {
        const float sample = from.boxes.sample[first + n];
        const float most = most_lift * fabsf(sample);
        out[n] = unclip_clamp(estimate_at(&from, first + n, PLAYED_WEIGHT), -most, most) - sample;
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

/* One channel's running estimate: each damaged sample's corrections from successive frames, averaged. */
#ifndef UNCLIP_ESTIMATE_H
#define UNCLIP_ESTIMATE_H

#include "base/boxes.h"
#include "frame.h"
#include "windows.h"

typedef struct {
    const unclip_model *model;
    const unclip_kernels *kernels;
    unclip_boxes boxes;
    float *corrections, *weights; /* sums, lined up with the frame */
    float *foreseen;              /* what the last hop would have played at the start of this one */
    uint32_t summed;              /* the sums are 0 from this sample on */
} unclip_track;

/* See arena.h. */
void unclip_track_init(unclip_track *track, unclip_arena *arena, const unclip_model *model);
void unclip_track_reset(unclip_track *track);

/* Moves on by a hop, to a frame with these boxes. */
void unclip_track_advance(unclip_track *track, unclip_boxes boxes);

/* Whether the look-ahead holds a damaged sample. */
bool unclip_track_is_damaged(const unclip_track *track);
float unclip_track_peak(const unclip_track *track);

/* Writes one channel of a frame, times `gain`, and takes its solution back. */
void unclip_track_pose(const unclip_track *track, const unclip_frame *frame, size_t channel, float gain);
void unclip_track_blend(unclip_track *track, const unclip_frame *frame, size_t channel, float gain,
                        const unclip_windows *windows);

/* The running estimate times `window`. */
void unclip_track_estimate(const unclip_track *track, const float *window, float *restrict out);

/* What to add to the look-ahead's first hop. No sample grows by more than the factor `most_lift`. */
void unclip_track_play(const unclip_track *track, float most_lift, float *corrections);

#endif

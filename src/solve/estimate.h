/* One channel's running estimate: each damaged sample's corrections from successive frames, averaged. */
#ifndef UNCLIP_ESTIMATE_H
#define UNCLIP_ESTIMATE_H

#include "base/boxes.h"

#include "frame.h"

typedef struct {
    unclip_framing framing;
    const unclip_kernels *kernels;
    unclip_boxes boxes;
    float *corrections, *weights; /* sums, lined up with the frame */
    float *foreseen;              /* what the last hop would have played at the start of this one */
    uint32_t summed;              /* the sums are 0 from this sample on */
} unclip_estimate;

/* See arena.h. */
void unclip_estimate_init(unclip_estimate *estimate, unclip_arena *arena, unclip_framing framing);
void unclip_estimate_reset(unclip_estimate *estimate);

/* Moves on by a hop, to a frame with these boxes. */
void unclip_estimate_advance(unclip_estimate *estimate, unclip_boxes boxes);

/* How many damaged samples the look-ahead holds. */
uint32_t unclip_estimate_damaged(const unclip_estimate *estimate);
float unclip_estimate_peak(const unclip_estimate *estimate);

/* Writes one channel of a frame, times `gain`, and takes its solution back; see solver.h. */
void unclip_estimate_pose(const unclip_estimate *estimate, float warm_weight, const unclip_frame *frame,
                          size_t channel, float gain);
void unclip_estimate_blend(unclip_estimate *estimate, const unclip_frame *frame, size_t channel, float gain,
                           const float *window, const float *blend);

/* The running estimate times `window`. */
void unclip_estimate_windowed(const unclip_estimate *estimate, float warm_weight, const float *window,
                              float *restrict out);

/* What to add to the look-ahead's first hop. No sample grows by more than the factor `most_lift`. */
void unclip_estimate_play(const unclip_estimate *estimate, float most_lift, float *corrections);

/* The same for `count` samples after that hop, as they stand now. Later frames will revise them. */
void unclip_estimate_preview(const unclip_estimate *estimate, float most_lift, float *corrections,
                             size_t count);

#endif

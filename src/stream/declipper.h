/* Bounds and solver for one channel or a pair. The calls are those of repair.h, and the caller has set
 * flush-to-zero. */
#ifndef UNCLIP_DECLIPPER_H
#define UNCLIP_DECLIPPER_H

#include "detect/bounds_source.h"
#include "detect/first_pass.h"
#include "dictionary/dictionary.h"

typedef struct unclip_declipper unclip_declipper;

typedef struct {
    const unclip_dictionary *dictionary;
    uint32_t rate_hz;  /* within the public limits */
    uint32_t channels; /* 1 or 2 */
    float input_step;
    unclip_damage_spec damage;
    bool detect_only;    /* no solver: corrections are 0, and the reports are the same */
    bool skips_unfilter; /* saves most of the memory that detection takes */
} unclip_repair_config;

/* One channel's facts about the hop that was pulled. */
typedef struct {
    uint32_t clipped_samples; /* whatever the damage that is being repaired */
    uint32_t damaged_samples; /* those that the repair may change */
    unclip_detection detection;
} unclip_hop_report;

unclip_declipper *unclip_declipper_new(unclip_arena *arena, const unclip_repair_config *config);
/* Before the first push, with one prior a channel. It does nothing for other damage than clipping. */
void unclip_declipper_prime(unclip_declipper *self, const unclip_clip_prior *priors);
UNCLIP_REALTIME void unclip_declipper_reset(unclip_declipper *self);
UNCLIP_REALTIME void unclip_declipper_push(unclip_declipper *self, const float *const *hop,
                                           const unclip_settings *settings, uint32_t most_iterations);
UNCLIP_REALTIME void unclip_declipper_solve(unclip_declipper *self, float share);
UNCLIP_REALTIME void unclip_declipper_pull(unclip_declipper *self, float *const *corrections,
                                           unclip_hop_report *reports);

/* After a pull: the corrections, as they stand now, for the `count` frames after the pulled hop. `count` is
 * at most the framing's look-ahead less a hop. Not for `detect_only`. */
UNCLIP_REALTIME void unclip_declipper_preview(const unclip_declipper *self, size_t channel,
                                              float *corrections, size_t count);

#endif

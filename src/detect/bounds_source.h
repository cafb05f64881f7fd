/* One channel's bounds, from whatever happened to it.
 *
 * Sources combine by one rule: every sample starts as reliable, and one source at a time writes the boxes.
 * The kind of damage names that source. For clipping, the detector chooses again in each hop: an inverted
 * saturation curve goes before plateaus, which the top of any curve makes as well. */
#ifndef UNCLIP_BOUNDS_SOURCE_H
#define UNCLIP_BOUNDS_SOURCE_H

#include "detector.h"
#include "params/damage.h"

/* A dropout's boxes open only once its end has been pushed, and only if it fills at most half the span. Noisy
 * samples have lo == hi. The boxes' `scale` is the clip level; 1 for quantization and noise; and the span's
 * RMS for signs and dropouts. */
typedef struct unclip_bounds_source unclip_bounds_source;

/* As in detector.h. `damage` must pass unclip_damage_check(). */
unclip_bounds_source *unclip_bounds_source_new(unclip_arena *arena, const unclip_damage_spec *damage,
                                               uint32_t rate_hz, uint32_t span, uint32_t hop,
                                               float input_step);
/* Before the first push: makes the boxes hold what is likely, as a repair wants. Noisy samples get room for
 * the noise, and the boxes beside zero narrow in the pauses of quantized audio. */
void unclip_bounds_source_favour_likely(unclip_bounds_source *source);
UNCLIP_REALTIME void unclip_bounds_source_reset(unclip_bounds_source *source);
UNCLIP_REALTIME void unclip_bounds_source_push(unclip_bounds_source *source, const float *samples,
                                               const unclip_settings *settings);
UNCLIP_REALTIME unclip_boxes unclip_bounds_source_boxes(const unclip_bounds_source *source);
/* The detector behind the boxes of clipping; NULL for other damage. */
UNCLIP_REALTIME unclip_detector *unclip_bounds_source_detector(const unclip_bounds_source *source);

#endif

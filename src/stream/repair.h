/* The worker's half of a stream, for one channel or a pair: declip, then fit under the ceiling, a hop at a
 * time. Each hop is pushed, solved and pulled, in that order. These calls set flush-to-zero themselves. */
#ifndef UNCLIP_REPAIR_H
#define UNCLIP_REPAIR_H

#include "declipper.h"

typedef struct unclip_repair unclip_repair;

/* The default of `iterations`, for unclip_settings_init(). */
uint32_t unclip_repair_iterations(const unclip_dictionary *dictionary, unclip_damage damage);

/* The rate that a dense dictionary was made for, if that is not `rate_hz`; or else 0. */
uint32_t unclip_repair_other_rate(const unclip_dictionary *dictionary, uint32_t rate_hz);

/* See arena.h. */
unclip_repair *unclip_repair_new(unclip_arena *arena, const unclip_repair_config *config);
UNCLIP_REALTIME void unclip_repair_reset(unclip_repair *repair);

/* Before the first push: what is known of each channel's clipping. */
void unclip_repair_prime(unclip_repair *repair, const unclip_clip_prior *priors);

/* Takes the next hop and the settings to solve it with. A late worker passes a lower `most_iterations`
 * to shorten the schedule, or 0 to skip the solve at almost no cost; otherwise UINT32_MAX. */
UNCLIP_REALTIME void unclip_repair_push(unclip_repair *repair, const float *const *hop,
                                        const unclip_settings *settings, uint32_t most_iterations);

/* Works until about `share` (0 to 1) of the hop's solve is done. The result does not depend on the steps. */
UNCLIP_REALTIME void unclip_repair_solve(unclip_repair *repair, float share);

/* Finishes the solve. With `end` frames pushed in all, it gives what to add to the hop of input that
 * starts at frame `end - lookahead`: exactly 0 for a sample that stays. `reports` has one per channel. */
UNCLIP_REALTIME void unclip_repair_pull(unclip_repair *repair, float *const *corrections,
                                        unclip_hop_report *reports);

/* After a pull: the cut in level that those corrections were fitted for, to give to unclip_output_set_cuts().
 */
UNCLIP_REALTIME float unclip_repair_cut_db(const unclip_repair *repair, uint32_t channel);

#endif

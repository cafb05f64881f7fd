/* Learning fits the atoms to plain sparse coding, and the stream solves another problem. So the stream itself
 * judges: the most intact excerpts are clipped, repaired, and compared with what is known of them. Clipped
 * ones would favour atoms that have learned the flat tops. */
#ifndef UNCLIP_CLI_LEARN_TRIAL_H
#define UNCLIP_CLI_LEARN_TRIAL_H

#include "examples.h"

/* An excerpt is this many atoms long. */
#define EXCERPT_FRAMES 8U
#define EXCERPT_SAMPLES 100000U /* in all */

/* Replaces `*learned` with what repairs the excerpts best: itself, its atoms drawn toward those of `start`,
 * or a copy of `start`. `*improvement_db` is its lead over `start`. */
unclip_status keep_best_repairer(unclip_dictionary **learned, const unclip_dictionary *start,
                                 examples *excerpts, double *improvement_db);

#endif

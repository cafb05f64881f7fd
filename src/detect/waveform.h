/* Tells clipped programme from a synthesiser's square and pulse waves, which have plateaus too.
 *
 * A clipper stops the signal at full speed, in a sharp corner, and the speed differs from flank to flank. A
 * filtered square wave slows down or rings as it arrives, and its edges are all the same step. */
#ifndef UNCLIP_WAVEFORM_H
#define UNCLIP_WAVEFORM_H

#include "crest.h"

typedef struct {
    float odds;     /* their logarithm, for programme */
    float steepest; /* of the latest plateau's flanks */
} unclip_waveform;

void unclip_waveform_age(unclip_waveform *waveform, float seconds);

/* For each crest of either sign. Revises its `is_square` by what is known. */
void unclip_waveform_observe(unclip_waveform *waveform, unclip_crest *crest);

/* Both are false while it is in doubt. */
bool unclip_waveform_is_programme(const unclip_waveform *waveform);
bool unclip_waveform_is_synthetic(const unclip_waveform *waveform);

#endif

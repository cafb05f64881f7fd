/* Tells a stereo pair from two unrelated programmes, by the coherence of their low bins over the last second.
 * Unrelated channels want windows of their own, so they are solved apart. */
#ifndef UNCLIP_STEREO_COHERENCE_H
#define UNCLIP_STEREO_COHERENCE_H

#include "dictionary/model.h"

typedef struct {
    size_t bins, stride;
    float decay;
    float *means; /* [|L|^2, |R|^2, Re(L conj R), Im(L conj R)][bin] */
    bool is_related;
} unclip_coherence;

/* See arena.h. A pair starts as related. */
void unclip_coherence_init(unclip_coherence *coherence, unclip_arena *arena, const unclip_model *model);
void unclip_coherence_reset(unclip_coherence *coherence);
/* Takes both spectra of a hop. */
void unclip_coherence_add(unclip_coherence *coherence, const float *spectra);

#endif

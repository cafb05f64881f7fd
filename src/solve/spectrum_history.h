/* Running means of the power of earlier frames, for one channel or a pair, at the audio's own scale. */
#ifndef UNCLIP_SPECTRUM_HISTORY_H
#define UNCLIP_SPECTRUM_HISTORY_H

#include "frame.h"

typedef struct {
    const unclip_kernels *kernels;
    size_t channels, bins;
    float decay[UNCLIP_PASTS];
    /* [past][|L|^2, |R|^2, Re(L conj R), Im(L conj R)][bin]: unlike Stokes parameters, this keeps a quiet
     * channel exact beside a loud one, for when the pair is not linked. */
    float *means;
} unclip_spectrum_history;

/* See arena.h. */
void unclip_spectrum_history_init(unclip_spectrum_history *history, unclip_arena *arena,
                                  const unclip_model *model, const unclip_kernels *kernels, size_t channels);
void unclip_spectrum_history_reset(const unclip_spectrum_history *history);
void unclip_spectrum_history_add(const unclip_spectrum_history *history, const float *spectra);

/* Fills a frame's past, for its channels from `first` on, each multiplied by its gain. */
void unclip_spectrum_history_recall(const unclip_spectrum_history *history, size_t first, const float *gains,
                                    const unclip_frame *frame);

#endif

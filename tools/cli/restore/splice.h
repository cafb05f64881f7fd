/* Puts the repair into the selected passages of the input, with no step at their edges. */
#ifndef UNCLIP_CLI_RESTORE_SPLICE_H
#define UNCLIP_CLI_RESTORE_SPLICE_H

#include "io/format.h"
#include "selection.h"

typedef struct splicer splicer;

/* `selection` must outlive it. Free it with g_free(). */
splicer *splicer_new(const GArray *selection, const audio_format *format);

/* Takes up to BLOCK_FRAMES of the repair and of the input, and puts the result in place of the repair. It
 * holds back the length of a fade, so it returns how many frames that is. */
size_t splicer_add(splicer *self, double *repaired, const double *input, size_t frames);
/* Gives the frames that were held back. */
size_t splicer_finish(splicer *self, double *samples);

#endif

/* Samples that wait on the disk until all of them are known. */
#ifndef UNCLIP_CLI_SPOOL_H
#define UNCLIP_CLI_SPOOL_H

#include "common/safe_file.h"
#include "format.h"

typedef struct spool spool;

/* For audio that was read in that format. It lies beside the output `path`, which must outlive it, or for a
 * pipe in the temporary folder. NULL on failure. */
spool *spool_open(const char *path, const audio_format *format, failure *why);
/* Takes up to BLOCK_FRAMES. */
bool spool_write(spool *self, const double *samples, size_t frames, failure *why);
/* Gives up to BLOCK_FRAMES from frame `at` on, times `gain`; 0 at the end. */
bool spool_read(spool *self, uint64_t at, double gain, double *samples, size_t *frames, failure *why);
/* Takes NULL too, and leaves no trace. */
void spool_close(spool *self);

#endif

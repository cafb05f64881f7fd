/* Audio to a file or a pipe, from interleaved doubles. A file that cannot hold peaks past full scale gets
 * the one constant gain that makes them fit. */
#ifndef UNCLIP_CLI_SINK_H
#define UNCLIP_CLI_SINK_H

#include "source.h"

/* Decoded peaks lie a little above those that went in. */
#define LOSSY_CEILING_DB (-1.0)

typedef struct sink sink;

/* Takes over what metadata it can from `from`, which must outlive it. With `is_bounded` the caller
 * promises to stay within full scale, which integers in a pipe need. Returns NULL on failure. */
sink *sink_open(const char *path, const audio_format *format, source *from, bool is_bounded, failure *why);
/* Takes up to BLOCK_FRAMES, and may change the samples. */
bool sink_write(sink *to, double *samples, size_t frames, failure *why);
/* Forbids the gain that would leave room for a lossy codec. */
void sink_keep_level(sink *to);
/* Makes the file appear, and warns of the metadata that it lacks. */
bool sink_finish(sink *to, failure *why);
/* Takes NULL too. Without sink_finish(), a file leaves no trace. */
void sink_close(sink *to);

/* These two are known after sink_finish(): the gain in dB, 0 or less, and the peak before it. */
double sink_gain_db(const sink *to);
double sink_peak(const sink *to);

#endif

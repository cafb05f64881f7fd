/* Brings repaired audio to an integrated loudness, with its peaks fitted under the ceiling. */
#ifndef UNCLIP_CLI_RESTORE_LEVELLER_H
#define UNCLIP_CLI_RESTORE_LEVELLER_H

#include "io/sink.h"
#include "support/tuning.h"

/* A result further from its target gets a warning. */
#define LOUDNESS_TOLERANCE_LU 0.5

typedef struct leveller leveller;

typedef struct {
    double lufs;
    bool is_input; /* it is the input's own, so the gain will be near 0 dB */
} loudness_target;

typedef struct {
    double gain_db;
    double lufs; /* of the output; -INFINITY where there is too little sound to measure */
} levelling;

/* For audio that was read in that format, and is to be written to `out`. NULL on failure. */
leveller *leveller_open(const char *out, const audio_format *format, failure *why);
/* Takes up to BLOCK_FRAMES. */
bool leveller_add(leveller *self, const double *samples, size_t frames, failure *why);
/* Writes it all to the sink. `limits` give the ceiling, and how to fit under it. */
bool leveller_finish(leveller *self, loudness_target goal, const unclip_settings *limits, sink *to,
                     levelling *result, failure *why);
/* Takes NULL too. */
void leveller_close(leveller *self);

#endif

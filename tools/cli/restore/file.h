/* Runs one file or pipe through the library's stream, with the stream's delay taken out. */
#ifndef UNCLIP_CLI_RESTORE_FILE_H
#define UNCLIP_CLI_RESTORE_FILE_H

#include "support/batch.h"
#include "support/clip_stats.h"
#include "support/tuning.h"

typedef struct {
    const char *in, *out;
    format_request format;
    const tuning *tune;
} restore_order;

typedef struct {
    const char *name;    /* the input's, for messages */
    audio_format format; /* the output's */
    double seconds;
    verdict judged;
    double damaged_percent;
    double peak, gain_db;  /* the peak is that before the gain */
    double limiter_cut_db; /* the deepest */
    uint64_t invalid_samples;
} restore_result;

bool restore_file(const restore_order *order, job *progress, restore_result *result, failure *why);

#endif

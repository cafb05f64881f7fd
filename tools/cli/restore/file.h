/* Repairs one file or pipe. */
#ifndef UNCLIP_CLI_RESTORE_FILE_H
#define UNCLIP_CLI_RESTORE_FILE_H

#include "leveller.h"
#include "scan/analyse.h"

typedef enum {
    LOUDNESS_AS_REPAIRED,
    LOUDNESS_OF_INPUT,
    LOUDNESS_STATED
} loudness_goal;

typedef struct {
    const char *in, *out;
    format_request format;
    const tuning *tune;
    const GArray *selection; /* NULL for all of it */
    loudness_goal loudness;
    double target_lufs; /* for LOUDNESS_STATED */
} restore_order;

typedef struct {
    const char *name;    /* the input's, for messages */
    audio_format format; /* the output's */
    double seconds;
    verdict judged;
    double damaged_percent;
    double peak, gain_db;  /* the peak is that before the gain which makes it fit */
    double limiter_cut_db; /* the deepest */
    levelling levelled;    /* all 0 for LOUDNESS_AS_REPAIRED */
    uint64_t invalid_samples;
} restore_result;

/* Unless `scanned` is NULL, it gets what scan finds in the input. */
bool restore_file(const restore_order *order, job *progress, restore_result *result, scan_result **scanned,
                  failure *why);

#endif

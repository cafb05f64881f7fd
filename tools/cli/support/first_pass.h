/* Reads a file ahead of its repair or scan, so that the clipping is known from the first sample. */
#ifndef UNCLIP_CLI_FIRST_PASS_H
#define UNCLIP_CLI_FIRST_PASS_H

#include "detect/first_pass.h"
#include "io/source.h"
#include "tuning.h"

/* Sets `*pass`, to free(). It stays NULL for a pipe, and for other presets than archive. */
bool run_first_pass(const source *opened, const tuning *tune, unclip_first_pass **pass, failure *why);

#endif

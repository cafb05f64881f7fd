/* Learns a dense dictionary from audio files, for `unclip learn` and `unclip restore --adapt`. */
#ifndef UNCLIP_CLI_LEARN_RUN_H
#define UNCLIP_CLI_LEARN_RUN_H

#include "detect/bounds_source.h"
#include "io/paths.h"

#define DEFAULT_ROUNDS 50
#define DEFAULT_EXAMPLES 8192

typedef struct {
    const input_list *inputs;
    const unclip_settings *settings; /* for the clip levels */
    unclip_damage_spec damage;
    const unclip_dictionary *start; /* dense; it gives the sizes */
    uint32_t rate_hz;               /* files at another rate are left out; with 0, they are refused */
    uint32_t rounds, seed;
    size_t most_examples, jobs;
} learning_plan;

/* Free the result with unclip_dictionary_free(). NULL on failure. */
unclip_dictionary *learn_dictionary(const learning_plan *plan, failure *why);

/* A dictionary learned from the one file that is about to be restored, from the dense dictionary `start`
 * on; for a file without damage, a copy of `start`. It uses `jobs` threads, and refuses a pipe. Free the
 * result with unclip_dictionary_free(). NULL on failure. */
unclip_dictionary *adapt_dictionary(const char *path, const unclip_dictionary *start,
                                    const unclip_settings *settings, const unclip_damage_spec *damage,
                                    size_t jobs, failure *why);

#endif

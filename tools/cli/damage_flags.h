/* --damage, --bits and --noise-level, for every command that takes them. */
#ifndef UNCLIP_CLI_DAMAGE_FLAGS_H
#define UNCLIP_CLI_DAMAGE_FLAGS_H

#include "arguments.h"
#include "damage/damage_text.h"

/* Three rows for a list of options, which fill an unclip_damage_texts. */
// clang-format off
#define DAMAGE_OPTIONS(texts) \
    {"damage", &(texts).kind, NULL}, {"bits", &(texts).bits, NULL}, {"noise-level", &(texts).noise_level, NULL}
// clang-format on

#define DAMAGE_HELP                                                                                          \
    "  --damage KIND            " UNCLIP_DAMAGE_NAMES " (default clip)\n"                                    \
    "  --bits N                 For quantize: the bits that cover full scale (2 to 16)\n"                    \
    "  --noise-level DB         For noise: its RMS in dBFS (-100 to 0)\n"

static inline bool parse_damage(const unclip_damage_texts *texts, unclip_damage_spec *damage, problem *why)
{
    char reason[sizeof why->cause];
    return !unclip_damage_parse(damage, texts, reason, sizeof reason) || FAIL(why, NULL, "%s", reason);
}

#endif

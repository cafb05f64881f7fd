/* --damage, --bits and --noise-level, for every command that takes them. */
#ifndef UNCLIP_CLI_DAMAGE_FLAGS_H
#define UNCLIP_CLI_DAMAGE_FLAGS_H

#include "arguments.h"
#include "params/damage_text.h"

/* Three rows for a list of options, which fill an unclip_damage_texts. */
// clang-format off
#define DAMAGE_OPTIONS(texts) \
    {"damage", &(texts).kind, NULL}, {"bits", &(texts).bits, NULL}, {"noise-level", &(texts).noise_level, NULL}
// clang-format on

#define DAMAGE_HELP                                                                                          \
    "  --damage KIND            " UNCLIP_DAMAGE_NAMES " (default clip)\n"                                    \
    "  --bits N                 " UNCLIP_BITS_HELP "\n"                                                      \
    "  --noise-level DB         " UNCLIP_NOISE_LEVEL_HELP "\n"

static inline bool parse_damage(const unclip_damage_texts *texts, unclip_damage_spec *damage, failure *why)
{
    why->subject = NULL;
    return !unclip_damage_parse(damage, texts, why->text, sizeof why->text);
}

#endif

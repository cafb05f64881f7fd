/* Damage as people type and read it. */
#ifndef UNCLIP_DAMAGE_TEXT_H
#define UNCLIP_DAMAGE_TEXT_H

#include "damage.h"

#define UNCLIP_DAMAGE_NAMES "clip, quantize, sign, dropout or noise"
#define UNCLIP_BITS_HELP "For quantize: the bits that cover full scale (2 to 16)"
#define UNCLIP_NOISE_LEVEL_HELP "For noise: its RMS in dBFS (-100 to 0)"

/* The values of `damage`, `bits` and `noise-level`; NULL or empty where one is not given. */
typedef struct {
    const char *kind, *bits, *noise_level;
} unclip_damage_texts;

const char *unclip_damage_name(unclip_damage kind);

/* Returns NULL, or the name of the setting that is at fault, with what is wrong in `reason`. */
const char *unclip_damage_parse(unclip_damage_spec *damage, const unclip_damage_texts *texts, char *reason,
                                size_t reason_size);

/* Such as "quantization to 4 bits". */
void unclip_damage_describe(const unclip_damage_spec *damage, char *text, size_t size);

#endif

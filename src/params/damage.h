/* What happened to the audio. */
#ifndef UNCLIP_DAMAGE_H
#define UNCLIP_DAMAGE_H

#include "unclip.h"

#include <math.h>

#define UNCLIP_DAMAGE_COUNT (UNCLIP_DAMAGE_NOISE + 1)
#define UNCLIP_FEWEST_BITS 2
#define UNCLIP_MOST_BITS 16
#define UNCLIP_LOWEST_NOISE_DB (-100)

/* All zeros is clipping. A kind ignores the members that are not its own. */
typedef struct {
    unclip_damage kind;
    uint32_t bits;
    double noise_level; /* RMS, linear */
} unclip_damage_spec;

/* UNCLIP_OK, UNCLIP_ERR_ARGUMENT for an unknown kind, or UNCLIP_ERR_RANGE. */
unclip_status unclip_damage_check(const unclip_damage_spec *damage);

static inline float unclip_quantizer_step(uint32_t bits)
{
    return ldexpf(2, -(int)bits);
}

#endif

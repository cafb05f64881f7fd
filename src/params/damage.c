#include "damage.h"

#include <stdbool.h>

unclip_status unclip_damage_check(const unclip_damage_spec *damage)
{
    if ((unsigned)damage->kind >= UNCLIP_DAMAGE_COUNT) {
        return UNCLIP_ERR_ARGUMENT;
    }
    const bool bits_fit = damage->bits >= UNCLIP_FEWEST_BITS && damage->bits <= UNCLIP_MOST_BITS;
    const bool noise_fits =
        damage->noise_level >= pow(10, UNCLIP_LOWEST_NOISE_DB / 20.0) && damage->noise_level <= 1;
    const bool fits =
        damage->kind == UNCLIP_DAMAGE_QUANTIZE ? bits_fit : damage->kind != UNCLIP_DAMAGE_NOISE || noise_fits;
    return fits ? UNCLIP_OK : UNCLIP_ERR_RANGE;
}

#ifndef UNCLIP_DECIBELS_H
#define UNCLIP_DECIBELS_H

#include <math.h>

/* What a meter shows for silence or no reading, since controllers and JSON have no minus infinity. */
#define FLOOR_DB (-200.0)

static inline double decibels(double magnitude)
{
    return magnitude > 0 ? fmax(20 * log10(magnitude), FLOOR_DB) : FLOOR_DB;
}

#endif

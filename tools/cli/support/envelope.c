#include "envelope.h"

#include "base/samples.h"

#include <math.h>

static void merge_pairs(envelope *outline)
{
    for (size_t i = 0; i < ENVELOPE_COLUMNS; i++) {
        const bool is_filled = i < ENVELOPE_COLUMNS / 2;
        outline->low[i] = is_filled ? fminf(outline->low[2 * i], outline->low[2 * i + 1]) : 0;
        outline->high[i] = is_filled ? fmaxf(outline->high[2 * i], outline->high[2 * i + 1]) : 0;
    }
    outline->shift++;
}

void envelope_add(envelope *outline, const double *samples, size_t frames, size_t stride)
{
    for (size_t i = 0; i < frames; i++) {
        if (outline->frames >> outline->shift == ENVELOPE_COLUMNS) {
            merge_pairs(outline);
        }
        const size_t column = (size_t)(outline->frames++ >> outline->shift);
        const float sample =
            fabs(samples[i * stride]) <= UNCLIP_LARGEST_SAMPLE ? (float)samples[i * stride] : 0;
        outline->low[column] = sample < outline->low[column] ? sample : outline->low[column];
        outline->high[column] = sample > outline->high[column] ? sample : outline->high[column];
    }
}

size_t envelope_columns(const envelope *outline)
{
    return outline->frames == 0 ? 0 : (size_t)((outline->frames - 1) >> outline->shift) + 1;
}

double envelope_peak(const envelope *outline)
{
    float peak = 0;
    for (size_t i = 0; i < ENVELOPE_COLUMNS; i++) {
        peak = fmaxf(peak, fmaxf(outline->high[i], -outline->low[i]));
    }
    return peak;
}

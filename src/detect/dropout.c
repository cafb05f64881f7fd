#include "dropout.h"

#include "base/sums.h"
#include "detector.h"

#include <math.h>

#define LONGEST_SECONDS 0.06
#define EDGE_SECONDS 0.0005
#define CONTEXT_SECONDS 0.005
#define SHORTEST 8
#define SHORTEST_EDGE 8
/* A fade of a millisecond or more ends under this share of the RMS around it. */
#define ABRUPT 0.15F
/* A smaller jump, down to this share, is abrupt too if it is several times the moves just beside it. */
#define SLIGHT 0.02F
#define STEEP 3
/* The least that one edge's RMS may be of the other's: a sound that has died away was not cut off. */
#define ALIKE 0.02F
/* Audio that moves by only a few steps of its quantizer rests on zero by itself. */
#define FEWEST_STEPS 4
/* By chance, each sample is 0 about as often as a step goes into a usual move. The logarithm of the odds
 * against the whole run must pass this. */
#define UNLIKELY 20

static size_t lesser(size_t a, size_t b)
{
    return a < b ? a : b;
}

void unclip_dropouts_init(unclip_dropouts *dropouts, uint32_t rate_hz, size_t span)
{
    const size_t edge = (size_t)(EDGE_SECONDS * rate_hz);
    *dropouts = (unclip_dropouts){.span = span,
                                  .shortest = SHORTEST,
                                  .longest = lesser((size_t)(LONGEST_SECONDS * rate_hz), span / 2),
                                  .edge = lesser(edge > SHORTEST_EDGE ? edge : SHORTEST_EDGE, span / 8),
                                  .context = (size_t)(CONTEXT_SECONDS * rate_hz)};
    unclip_dropouts_reset(dropouts);
}

void unclip_dropouts_reset(unclip_dropouts *dropouts)
{
    dropouts->zeros = dropouts->longest + 1;
}

static float rms(const float *samples, size_t count)
{
    return sqrtf(unclip_dot(samples, samples, count) / (float)count);
}

static bool is_programme(const float *samples, size_t count)
{
    size_t zeros = 0;
    for (size_t n = 0; n < count; n++) {
        zeros += samples[n] == 0;
    }
    return 2 * zeros < count;
}

static float rms_move(const float *samples, size_t count)
{
    float sum = 0;
    for (size_t n = 1; n < count; n++) {
        sum += (samples[n] - samples[n - 1]) * (samples[n] - samples[n - 1]);
    }
    return sqrtf(sum / (float)(count - 1));
}

/* An upper bound on the quantizer's step. */
static float smallest_move(const float *samples, size_t count)
{
    float smallest = UNCLIP_OPEN;
    for (size_t n = 1; n < count; n++) {
        const float move = fabsf(samples[n] - samples[n - 1]);
        smallest = move > 0 && move < smallest ? move : smallest;
    }
    return smallest;
}

/* `away` leads from the run's neighbour into the programme. */
static bool is_abrupt(const float *neighbour, ptrdiff_t away, float level)
{
    const float jump = fabsf(*neighbour);
    const float move =
        fmaxf(fabsf(neighbour[away] - *neighbour), fabsf(neighbour[2 * away] - neighbour[away]));
    return jump > ABRUPT * level || (jump > SLIGHT * level && jump > STEEP * move);
}

static bool is_dropout(const unclip_dropouts *dropouts, const float *sample, size_t start, size_t end)
{
    const size_t edge = dropouts->edge;
    if (start < edge || !is_programme(sample + start - edge, edge) || !is_programme(sample + end, edge)) {
        return false;
    }
    const size_t first = start - lesser(dropouts->context, start);
    const float before = rms(sample + start - edge, edge);
    const float after = rms(sample + end, edge);
    const float level = fmaxf(rms(sample + first, start - first), fmaxf(before, after));
    const float jump = fmaxf(fabsf(sample[start - 1]), fabsf(sample[end]));
    const float step = smallest_move(sample + first, end + edge - first);
    const float move = fminf(rms_move(sample + start - edge, edge), rms_move(sample + end, edge));
    const bool is_unlikely =
        jump > FEWEST_STEPS * step && (float)(end - start) * logf(move / step) > UNLIKELY;
    return is_unlikely && (is_abrupt(sample + start - 1, -1, level) || is_abrupt(sample + end, 1, level)) &&
           fminf(before, after) > ALIKE * fmaxf(before, after);
}

/* The scan runs an edge behind the newest sample, so that it sees what follows each run. */
void unclip_dropouts_open(unclip_dropouts *dropouts, const float *sample, float *lo, float *hi, size_t fresh)
{
    const size_t last = dropouts->span - dropouts->edge;
    for (size_t at = last - lesser(fresh, last); at < last; at++) {
        const size_t zeros = dropouts->zeros;
        dropouts->zeros = sample[at] == 0 ? lesser(zeros, dropouts->longest) + 1 : 0;
        if (sample[at] != 0 && zeros >= dropouts->shortest && zeros <= lesser(dropouts->longest, at) &&
            is_dropout(dropouts, sample, at - zeros, at)) {
            for (size_t n = at - zeros; n < at; n++) {
                lo[n] = -UNCLIP_OPEN;
                hi[n] = UNCLIP_OPEN;
            }
        }
    }
}

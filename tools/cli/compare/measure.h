/* Measures one or two recordings against the clean original, in one pass. */
#ifndef UNCLIP_CLI_COMPARE_MEASURE_H
#define UNCLIP_CLI_COMPARE_MEASURE_H

#include "support/batch.h"
#include "support/envelope.h"

#define MOST_COMPARED 3
/* The close-up shows twice this span: 2 x 960 frames at the highest rate. */
#define CLOSE_UP_HALF_SECONDS 0.005
#define MOST_CLOSE_UP_FRAMES 1920

typedef struct {
    const char *name;
    /* Sums over all samples: of its squares, of its products with the clean one, and of the squared errors.
     */
    double energy, product, error;
    double intact_product; /* `product` over the samples that the damage left alone */
    envelope outline;      /* of all channels together */
    double close_up[MOST_CLOSE_UP_FRAMES];
} recording;

typedef struct {
    size_t count;
    recording recordings[MOST_COMPARED]; /* the clean one first, then the damaged one */
    uint32_t rate_hz, channels;
    uint64_t frames;
    bool matches_level;
    /* The close-up is where the second recording is furthest from the clean one. */
    uint64_t close_up_start;
    size_t close_up_frames;
    uint32_t close_up_channel;
} comparison;

/* `result` starts as zeros, but for `count` and `matches_level`. */
bool compare_files(char *const *paths, job *progress, comparison *result, failure *why);

/* The gain that a recording is judged at: 1, or with `matches_level` the one that suits it best. */
double comparison_gain(const comparison *result, size_t index);
/* In dB; infinite for one that equals the clean one. */
double comparison_sdr(const comparison *result, size_t index);

bool draw_comparison(const comparison *result, const char *path, failure *why);

#endif

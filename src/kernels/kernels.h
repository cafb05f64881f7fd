/* The solver's inner loops. Plain C defines each result; an instruction set gives the same within rounding.
 * Counts are multiples of UNCLIP_MOST_LANES, and buffers need no alignment.
 *
 * A bin's power is one number for one channel. For a pair (L, R) it is four, the Stokes parameters
 * (|L|^2 + |R|^2)/2, (|L|^2 - |R|^2)/2, Re(L conj R) and Im(L conj R). A unit `axis` in the last three
 * splits the pair into two orthogonal parts, such as mid and side or left and right, whose energies are
 * the first parameter plus and minus the others' component along the axis. */
#ifndef UNCLIP_KERNELS_H
#define UNCLIP_KERNELS_H

#include "fft.h"
#include "rows.h"
#include "running.h"

#define UNCLIP_MOST_LANES ((size_t)16)

/* Floats to leave between arrays that are read side by side, which keeps them out of each other's cache sets.
 */
#define UNCLIP_ARRAY_GAP (5 * UNCLIP_MOST_LANES)

/* For a plain loop whose arrays never overlap, so that the compiler vectorises it. */
#if defined(__GNUC__) && !defined(__clang__)
#define UNCLIP_INDEPENDENT _Pragma("GCC ivdep")
#else
#define UNCLIP_INDEPENDENT
#endif

/* Each of a power's arrays has this many zeros on both sides, for the neighbours of the end bins. */
#define UNCLIP_POWER_MARGIN ((size_t)16)
/* Keeps a part's energy positive where rounding would leave it just under 0. */
#define UNCLIP_SPLIT_GUARD 1.00001F
/* The gain is 1 long before this, and the square stays finite. */
#define UNCLIP_LARGEST_RATIO 1e9F

static inline size_t unclip_power_stride(size_t bins)
{
    return bins + UNCLIP_POWER_MARGIN;
}

static inline size_t unclip_power_arrays(size_t channels)
{
    return channels * channels;
}

static inline float *unclip_power_new(unclip_arena *arena, size_t channels, size_t bins)
{
    float *block = unclip_arena_floats(arena, unclip_power_arrays(channels) * unclip_power_stride(bins) +
                                                  UNCLIP_POWER_MARGIN);
    return block ? block + UNCLIP_POWER_MARGIN : NULL;
}

typedef struct {
    size_t channels, bins;
    const float *power;
    const float *axis; /* [3][bins], for a pair */
} unclip_parts;

/* y = weights x + bias, for each of `rows` rows. `outputs` is a multiple of 4, and `rows` of 16. */
typedef struct {
    size_t inputs, outputs;
    const float *weights; /* [outputs][inputs] */
    const float *bias;
    bool rectified;
} unclip_layer;

/* A dense dictionary. Pad both sizes with zeros to a multiple of UNCLIP_DENSE_MULTIPLE. */
#define UNCLIP_DENSE_MULTIPLE UNCLIP_MOST_LANES
typedef struct {
    size_t length, count;
    const float *values; /* [count][length] */
} unclip_atoms;

static inline size_t unclip_dense_padded(size_t size)
{
    return (size + UNCLIP_DENSE_MULTIPLE - 1) / UNCLIP_DENSE_MULTIPLE * UNCLIP_DENSE_MULTIPLE;
}

/* The weights' and the axis's arrays that the shrinkage reads. */
static inline size_t unclip_shrinkage_arrays(size_t channels)
{
    return channels == 2 ? 7 : 2;
}

/* Sample arrays hold the channels one after the other. */
typedef struct {
    size_t channels;
    float *estimate, *previous;
    const float *lo, *hi;
    const bool *is_pinned; /* from `mark_pinned` */
    const float *arranged;
    float *work; /* as long as the samples */
    float scale, momentum, stride;
} unclip_iteration;

/* How a pair's axis is mixed from its power now, and in the last frame, the recent mean and the long one. */
typedef struct {
    const float *now, *last, *recent, *old;
    const float *weights; /* of a bin and of its neighbours, as split_axis() in the trainer orders them */
    const float *broad;   /* three, for the pair's mean direction */
    float trust;          /* in the cross terms */
} unclip_axis_mix;

struct unclip_kernels {
    const char *name;
    size_t lanes;
    void (*forward)(const unclip_fft *fft, const float *samples, float *spectrum);
    void (*inverse)(const unclip_fft *fft, const float *spectrum, float *samples);
    /* `spectra` holds the channels one after the other. */
    void (*power)(float *power, const float *spectra, size_t channels, size_t bins);
    /* Writes [part][2][bins]: each bin's energy, and the sum of its two neighbours'. */
    void (*energies)(float *energies, const unclip_parts *parts);
    /* Scales each part of each bin by r^2 / (r^2 + r + 1), with r = scale (slope energy + offset).
     * `weights` is [part][slope, offset][bins]. */
    void (*shrink)(float *spectra, size_t channels, size_t bins, const float *axis, const float *weights,
                   float scale);
    /* estimate = clamp(fresh + momentum (fresh - previous) + stride (fresh - estimate)) */
    void (*project)(float *estimate, const float *fresh, const float *previous, const float *lo,
                    const float *hi, float momentum, float stride, size_t count);
    /* Forward, shrink, inverse and project in one, which leaves the inverse's result in `previous`, except
     * perhaps in pinned runs. It reads axis and weights in an order of the level's own, which `arrange`
     * writes. */
    void (*iterate)(const unclip_fft *fft, const unclip_iteration *step);
    void (*arrange)(const unclip_fft *fft, float *arranged, size_t channels, const float *axis,
                    const float *weights);
    /* Marks each run of UNCLIP_MOST_LANES samples that no projection can move. */
    void (*mark_pinned)(bool *is_pinned, const float *estimate, const float *lo, const float *hi,
                        size_t count);
    /* `in` has an array per input; output n goes to out + n * out_stride. */
    void (*layer)(float *out, size_t out_stride, const float *const *in, const unclip_layer *layer,
                  size_t rows);
    /* In place. `log` takes positive normal numbers, and `exp` numbers from -80 to 80. */
    void (*log)(float *values, size_t count);
    void (*exp)(float *values, size_t count);

    /* The level of each row's mean energy. */
    void (*row_levels)(const unclip_rows *rows, float *levels, const float *energies);
    /* Turns one part's outputs, `stride` apart, into weights in place, and spreads them over the bins as
     * `shrink` takes them. `past` holds the part's last energies, then its recent ones. */
    void (*row_weights)(const unclip_rows *rows, float *weights, float *outputs, size_t stride,
                        const float *past);

    /* For these three, `out` may be an input. They give a + factor b, a b, and roots with 0 for what is under
     * 0. */
    void (*mix)(float *out, const float *a, const float *b, float factor, size_t count);
    void (*multiply)(float *out, const float *a, const float *b, size_t count);
    void (*square_roots)(float *out, const float *values, size_t count);
    float (*dot)(const float *a, const float *b, size_t count); /* of any count */
    /* Writes a frame times `gain`, and adds its windowed solution to the sums. */
    void (*pose)(const unclip_posed *posed, const unclip_running *running, float gain);
    void (*blend)(const unclip_running *running, const unclip_posed *posed, float gain, const float *window,
                  const float *weights);
    /* The sums may be NULL where they are all 0. */
    void (*windowed_estimate)(float *out, const unclip_running *running, const float *window);
    /* Moves three means, `stride` apart, toward a b + sign c d. */
    void (*follow)(float *means, size_t stride, const float decays[3], const float *const factors[4],
                   float sign, size_t bins);
    /* Turns one of those means into the power of channels that are scaled by `gains`. */
    void (*recall)(float *power, const float *mean, const float *gains, size_t channels, size_t bins);
    void (*mix_axis)(float *axis, const unclip_axis_mix *mix, size_t bins);

    /* Codes are [frames][count] and signals [frames][length]. A frame's result is the same in any batch.
     * codes += step D^T signals */
    void (*correlate)(float *codes, const float *signals, size_t frames, const unclip_atoms *atoms,
                      float step);
    /* signals = D codes, at no cost for codes that are 0 */
    void (*synthesise)(float *signals, const float *codes, size_t frames, const unclip_atoms *atoms);
    void (*soft_threshold)(float *codes, float threshold, size_t count);
    /* Zeroes all but the `keep` largest in size; of equals, the first stay. */
    void (*keep_largest)(float *codes, size_t keep, size_t count);
};

/* Each level's file defines these functions under the same names. */
#define UNCLIP_KERNEL_TABLE(name, lanes)                                                                     \
    {                                                                                                        \
        name, lanes, forward, inverse, power, energies, shrink, project, iterate, arrange, mark_pinned,      \
            apply_layer, log_each, exp_each, row_levels, row_weights, mix, multiply, square_roots, dot,      \
            pose, blend, windowed_estimate, follow, recall, mix_axis, correlate, synthesise, soft_threshold, \
            keep_largest                                                                                     \
    }

extern const unclip_kernels unclip_kernels_c, unclip_kernels_sse2, unclip_kernels_avx2, unclip_kernels_avx512,
    unclip_kernels_neon;

/* The levels that this machine can run, plain C first; NULL past the last. */
const unclip_kernels *unclip_kernels_level(size_t index);

/* The level that the environment variable UNCLIP_KERNELS names, if it can run here, or else the best. */
const unclip_kernels *unclip_kernels_chosen(void);

#endif

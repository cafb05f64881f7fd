/* libunclip: repairs clipped audio as it streams. SPDX-License-Identifier: MIT
 *
 * A stream is used by one thread at a time; streams share no mutable state. Functions marked
 * UNCLIP_REALTIME never allocate, lock, wait or do I/O. Enums only ever grow at their ends. */
#ifndef UNCLIP_H
#define UNCLIP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(UNCLIP_BUILDING_SHARED) && defined(__GNUC__)
#define UNCLIP_API __attribute__((visibility("default")))
#else
#define UNCLIP_API
#endif
#define UNCLIP_REALTIME

#define UNCLIP_MIN_RATE 8000
#define UNCLIP_MAX_RATE 192000
#define UNCLIP_MAX_CHANNELS 64

typedef enum {
    UNCLIP_OK = 0,
    UNCLIP_ERR_ARGUMENT,       /**< a null pointer, an unknown enum value or a block that is too small */
    UNCLIP_ERR_NOMEM,          /**< out of memory */
    UNCLIP_ERR_RATE,           /**< the sample rate is outside the limits above */
    UNCLIP_ERR_CHANNELS,       /**< the channel count is outside the limits above */
    UNCLIP_ERR_RANGE,          /**< a parameter's value is out of range or not a number */
    UNCLIP_ERR_IO,             /**< a file could not be read or written; errno says why */
    UNCLIP_ERR_NOT_DICTIONARY, /**< the data is no .ucd dictionary */
    UNCLIP_ERR_DAMAGED,        /**< the dictionary is cut short, altered or inconsistent */
    UNCLIP_ERR_NEWER,          /**< the dictionary needs a later version of unclip */
    UNCLIP_ERR_SIZE,           /**< a frame length, atom count or sparsity is past its limits or mismatched */
    UNCLIP_ERR_NOT_DENSE,      /**< the call needs a dense dictionary */
    UNCLIP_ERR_SINGULAR        /**< a matrix's rows are not independent */
} unclip_status;

/** A sentence fragment that names the cause. Never NULL. */
UNCLIP_API const char *unclip_strerror(unclip_status status);

/** The library's version, such as "1.2.3". */
UNCLIP_API const char *unclip_version(void);

/** The instruction set that new streams use on this machine, such as "avx2" or "c". */
UNCLIP_API const char *unclip_kernels_name(void);

/* Dictionaries */

typedef struct unclip_dictionary unclip_dictionary;

/** The built-in dictionary "live", "broadcast", "studio", "archive", "economy" or "dct"; NULL for any other
 *  name. "dct" is dense: 512 atoms of 256 samples, with a sparsity of 32. */
UNCLIP_API const unclip_dictionary *unclip_dictionary_preset(const char *name);

/** Read a .ucd file; free the result with unclip_dictionary_free(). On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _NOMEM, _IO, _NOT_DICTIONARY, _DAMAGED or _NEWER. */
UNCLIP_API unclip_status unclip_dictionary_load(unclip_dictionary **out, const char *path);

/** Write a .ucd file. A regular file is replaced only once the new one is whole.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _NOMEM or _IO. */
UNCLIP_API unclip_status unclip_dictionary_save(const unclip_dictionary *dictionary, const char *path);

/** Free a dictionary that is not built in, or do nothing for NULL. Streams keep their own copy. */
UNCLIP_API void unclip_dictionary_free(unclip_dictionary *dictionary);

/* A dense dictionary is a matrix D of `atoms` columns, each `frame` samples long. Its `sparsity`, from 1 to
 * `atoms`, is the count of atoms that a frame is expected to need. */

#define UNCLIP_MAX_FRAME 2048
#define UNCLIP_MAX_ATOMS 4096
#define UNCLIP_MAX_DENSE_VALUES 2097152 /**< the limit of frame times atoms */

/** The overcomplete DCT, for any rate: atom k is cos(pi (n + 1/2) (k + 1/2) / atoms), at unit norm.
 *  On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _SIZE or _NOMEM. */
UNCLIP_API unclip_status unclip_dictionary_dct(unclip_dictionary **out, uint32_t frame, uint32_t atoms,
                                               uint32_t sparsity);

/** A copy of `values`, [atoms][frame], which should have about unit norm. `rate_hz` is the rate that they
 *  were made for, or 0 for any. On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _SIZE, _RATE, _NOMEM, or _RANGE if a value is not within
 *  +-1000 or ||D|| is under 0.001. */
UNCLIP_API unclip_status unclip_dictionary_from_atoms(unclip_dictionary **out, const float *values,
                                                      uint32_t frame, uint32_t atoms, uint32_t sparsity,
                                                      uint32_t rate_hz);

/** Copy a dense dictionary's atoms to `values`, [atoms][frame].
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT or _NOT_DENSE. */
UNCLIP_API unclip_status unclip_dictionary_atoms(const unclip_dictionary *dictionary, float *values);

typedef enum {
    UNCLIP_DENSE_FRAME,
    UNCLIP_DENSE_ATOMS,
    UNCLIP_DENSE_SPARSITY,
    UNCLIP_DENSE_RATE,        /**< in Hz, or 0 for any */
    UNCLIP_DENSE_SQUARED_NORM /**< ||D||^2, the square of the largest singular value */
} unclip_dense_fact;

/** One fact, or NaN for an unknown fact or a dictionary that is not dense. */
UNCLIP_API double unclip_dictionary_fact(const unclip_dictionary *dictionary, unclip_dense_fact fact);

/* Streams */

typedef struct unclip unclip;

/** What happened to a stream's input. */
typedef enum {
    UNCLIP_DAMAGE_CLIP,
    UNCLIP_DAMAGE_QUANTIZE, /**< rounded to `bits` bits of full scale */
    UNCLIP_DAMAGE_SIGN,     /**< only each sample's sign is left */
    UNCLIP_DAMAGE_DROPOUT,  /**< runs of digital silence inside programme */
    UNCLIP_DAMAGE_NOISE     /**< white noise of `noise_level` was added */
} unclip_damage;

/** Start from UNCLIP_CONFIG(), so that fields added later take their defaults. */
typedef struct {
    size_t size; /**< sizeof(unclip_config) as the caller knows it */
    uint32_t rate_hz;
    uint32_t channels;
    const unclip_dictionary *dictionary; /**< NULL for "broadcast" */
    double input_step;                   /**< 2^(1-bits) for audio that was integers, or else 0 */
    unclip_damage damage;
    uint32_t bits;      /**< for UNCLIP_DAMAGE_QUANTIZE */
    double noise_level; /**< for UNCLIP_DAMAGE_NOISE: the noise's RMS, linear */
    int detect_only;    /**< keep the meters and leave the repair out, which saves its CPU and memory */
} unclip_config;

#define UNCLIP_CONFIG(rate_hz, channels)                                                                     \
    {                                                                                                        \
        sizeof(unclip_config), (rate_hz), (channels), NULL, 0.0, UNCLIP_DAMAGE_CLIP, 0, 0.0, 0               \
    }

/** Create a stream; free it with unclip_destroy(). On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _RATE, _CHANNELS, _RANGE or _NOMEM. */
UNCLIP_API unclip_status unclip_create(unclip **out, const unclip_config *config);

/** The bytes that unclip_init() needs, or 0 if `config` is invalid. */
UNCLIP_API size_t unclip_size(const unclip_config *config);

/** Create a stream inside the caller's block, of any alignment. Does not allocate.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _RATE, _CHANNELS or _RANGE. */
UNCLIP_API unclip_status unclip_init(unclip **out, const unclip_config *config, void *block, size_t size);

/** Free a created stream. Does nothing for NULL or for a stream from unclip_init(). */
UNCLIP_API void unclip_destroy(unclip *stream);

/** Forget all audio and keep the parameters. */
UNCLIP_API UNCLIP_REALTIME void unclip_reset(unclip *stream);

/** The exact delay from input to output in frames. It never changes. */
UNCLIP_API UNCLIP_REALTIME uint32_t unclip_latency(const unclip *stream);

/** Repair planar audio. Any frame count is valid, 0 too, and the output does not depend on how the
 *  audio is cut into blocks. Any output buffer may be any input buffer. The output is always finite,
 *  and passes 1.0 where the limiter is off. */
UNCLIP_API UNCLIP_REALTIME void unclip_process(unclip *stream, const float *const *in, float *const *out,
                                               size_t frames);

/* Parameters; switches are 0 or 1 */

typedef enum {
    UNCLIP_THRESHOLD,          /**< clip level in dBFS; setting it turns UNCLIP_AUTO off */
    UNCLIP_THRESHOLD_OFFSET,   /**< dB added to the detected level */
    UNCLIP_THRESHOLD_NEGATIVE, /**< lower clip level in dBFS; follows UNCLIP_THRESHOLD until it is set */
    UNCLIP_AUTO,               /**< switch: find the clip levels */
    UNCLIP_LAMBDA,             /**< where the shrinkage ends, relative to the clip level */
    UNCLIP_LAMBDA_DB,          /**< the same in dB */
    UNCLIP_ITERATIONS,         /**< the bound per hop */
    UNCLIP_BYPASS,             /**< switch: leave the repair out, keeping delay and gain */
    UNCLIP_GAIN,               /**< output gain in dB */
    UNCLIP_MAX_LIFT,           /**< the most that a sample may rise, in dB */
    UNCLIP_LIMIT,              /**< switch: keep the output under the ceiling */
    UNCLIP_CEILING,            /**< the highest level put out, in dBFS */
    UNCLIP_HEADROOM,           /**< the deepest cut in level, in dB */
    UNCLIP_LINK,               /**< switch: solve channel pairs as stereo, and cut all channels alike */
    UNCLIP_FIT,       /**< switch: with UNCLIP_LIMIT, fit peaks under the ceiling and keep the level */
    UNCLIP_TRUE_PEAK, /**< switch: the ceiling holds between samples too */
    UNCLIP_UNFILTER,  /**< switch: look for clipping behind a filter */
    UNCLIP_AMOUNT     /**< how much of the repair is heard, in percent */
} unclip_param;

typedef enum {
    UNCLIP_SCALE_LINEAR,
    UNCLIP_SCALE_LOGARITHMIC,
    UNCLIP_SCALE_INTEGER,
    UNCLIP_SCALE_SWITCH
} unclip_scale;

/** Fields may be added at the end. */
typedef struct {
    const char *name; /**< as in flags, configuration and OSC, such as "max-lift" */
    const char *unit; /**< "dB", "dBFS", "%" or "" */
    const char *help;
    unclip_scale scale;
    float minimum, maximum, initial;
} unclip_param_info;

/** A parameter's description, which lasts as long as the stream; NULL past the last, so count up from 0 to
 *  list them. That of UNCLIP_ITERATIONS depends on the stream's dictionary and damage. */
UNCLIP_API UNCLIP_REALTIME const unclip_param_info *unclip_describe(const unclip *stream, unclip_param param);

/** Change a parameter, without a click. Before the first frame it applies at once.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT or _RANGE, which change nothing. */
UNCLIP_API UNCLIP_REALTIME unclip_status unclip_set(unclip *stream, unclip_param param, double value);

/** Undo unclip_set(): UNCLIP_THRESHOLD_NEGATIVE follows UNCLIP_THRESHOLD again, UNCLIP_THRESHOLD turns
 *  UNCLIP_AUTO on, and any other parameter takes its default.
 *  @return UNCLIP_OK or UNCLIP_ERR_ARGUMENT. */
UNCLIP_API UNCLIP_REALTIME unclip_status unclip_unset(unclip *stream, unclip_param param);

/** The value in force, or NaN for an unknown parameter. */
UNCLIP_API UNCLIP_REALTIME double unclip_get(const unclip *stream, unclip_param param);

/* Meters */

typedef enum {
    UNCLIP_KIND_NONE,
    UNCLIP_KIND_FLAT,     /**< exact plateaus */
    UNCLIP_KIND_BLURRED,  /**< plateaus that were dithered, resampled or coded */
    UNCLIP_KIND_TILTED,   /**< plateaus that AC coupling has sloped */
    UNCLIP_KIND_SOFT,     /**< smooth saturation */
    UNCLIP_KIND_FILTERED, /**< plateaus that a later filter has hidden */
    UNCLIP_KIND_OVERLOAD  /**< overload that is evident, but cannot be repaired */
} unclip_kind;

typedef enum {
    UNCLIP_METER_CLIPPED_SAMPLES, /**< count since the start or the last reset */
    UNCLIP_METER_KIND,            /**< an unclip_kind */
    UNCLIP_METER_LEVEL,           /**< detected upper clip level, linear; 0 where there is none */
    UNCLIP_METER_LEVEL_NEGATIVE,  /**< magnitude of the lower one */
    UNCLIP_METER_REDUCTION,       /**< the present cut in dB; with UNCLIP_LINK, the same on all channels */
    UNCLIP_METER_DAMAGED_SAMPLES, /**< count of those that the repair took on, whatever the damage */
    UNCLIP_METER_CORNER /**< in Hz, of the low cut behind which the audio clips; 0 where there is none */
} unclip_meter;

/** A channel's meter, or NaN for an unknown meter or channel. Channels count from 0. */
UNCLIP_API UNCLIP_REALTIME double unclip_read_meter(const unclip *stream, unclip_meter meter,
                                                    uint32_t channel);

/* Measurements, after Rencker, Bach, Wang and Plumbley, "Sparse Recovery and Dictionary Learning from
 * Nonlinear Compressive Measurements".
 *
 * A measurement holds, for each of `count` frames of `frame` samples, the convex set of signals that could
 * have given the observation `y`. Arrays are [count][frame] unless stated, and are copied. A measurement
 * never changes, so threads may share it. Free it with unclip_measurement_free().
 *
 * Each constructor returns UNCLIP_OK, or sets *out to NULL and returns UNCLIP_ERR_ARGUMENT, _NOMEM, _SIZE
 * (no frames, or `frame` is not from 1 to UNCLIP_MAX_FRAME) or _RANGE (a value is not within +-1e6, or breaks
 * the constructor's rule). */

typedef struct unclip_measurement unclip_measurement;

/** Clean or noisy samples: the cost is least squares. */
UNCLIP_API unclip_status unclip_measurement_identity(unclip_measurement **out, const float *y, size_t count,
                                                     uint32_t frame);

/** Samples whose `known` is 0 are missing, and their `y` is not read. */
UNCLIP_API unclip_status unclip_measurement_mask(unclip_measurement **out, const float *y, size_t count,
                                                 uint32_t frame, const uint8_t *known);

/** y = M x. `matrix` is [rows][frame] and `y` is [count][rows], with `rows` from 1 to `frame`.
 *  Also returns UNCLIP_ERR_SINGULAR. */
UNCLIP_API unclip_status unclip_measurement_linear(unclip_measurement **out, const float *y, size_t count,
                                                   uint32_t frame, const float *matrix, uint32_t rows);

/** Samples at or past a level were clipped there. lower < upper, and either may be infinite. */
UNCLIP_API unclip_status unclip_measurement_clipped(unclip_measurement **out, const float *y, size_t count,
                                                    uint32_t frame, float lower, float upper);

/** A uniform quantizer, mid-riser or mid-tread: each sample lies within step / 2 of its `y`. step > 0. */
UNCLIP_API unclip_status unclip_measurement_uniform(unclip_measurement **out, const float *y, size_t count,
                                                    uint32_t frame, float step);

/** Any quantizer: a sample lies in the cell [edges[n], edges[n + 1]) that holds its `y`. The edges rise
 *  strictly, and the cells before the first and from the last on are open. */
UNCLIP_API unclip_status unclip_measurement_quantized(unclip_measurement **out, const float *y, size_t count,
                                                      uint32_t frame, const float *edges, size_t edge_count);

/** One bit: each sample has the sign of its `y`, and is 0 where that is 0. Zero fits any signs, so coding
 *  starts from D^T sign(y), and the result's scale means nothing. Use UNCLIP_CODING_SPARSE: _L1 decays
 *  toward 0, and _ADAPTIVE is refused with UNCLIP_ERR_ARGUMENT, since its first lambda is 0. */
UNCLIP_API unclip_status unclip_measurement_sign(unclip_measurement **out, const float *y, size_t count,
                                                 uint32_t frame);

/** Each sample lies in [lo, hi]. lo <= hi; `lo` may be -INFINITY and `hi` INFINITY. */
UNCLIP_API unclip_status unclip_measurement_boxes(unclip_measurement **out, const float *lo, const float *hi,
                                                  size_t count, uint32_t frame);

/** Does nothing for NULL. */
UNCLIP_API void unclip_measurement_free(unclip_measurement *measurement);

/** The nearest signals in the sets, P(x). `x` must be finite, and `out` may be `x`.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, as do the next two. */
UNCLIP_API unclip_status unclip_measurement_project(const unclip_measurement *measurement, const float *x,
                                                    float *out);

/** Each frame's cost, |x - P(x)|^2 / 2, in `costs`, [count]. */
UNCLIP_API unclip_status unclip_measurement_cost(const unclip_measurement *measurement, const float *x,
                                                 double *costs);

/** The cost's gradient, x - P(x). `out` may be `x`. */
UNCLIP_API unclip_status unclip_measurement_gradient(const unclip_measurement *measurement, const float *x,
                                                     float *out);

/* Sparse coding. An iteration is a <- shrink(a + mu D^T (P(D a) - D a)), with mu = 1 / ||D||^2. */

typedef enum {
    UNCLIP_CODING_SPARSE, /**< Algorithm 1, keeping the `sparsity` largest codes */
    UNCLIP_CODING_L1,     /**< Algorithm 1 on cost + lambda |a|_1: a soft threshold of mu lambda */
    /** Algorithm 2: stages of UNCLIP_CODING_L1, from lambda = |D^T P(0)|_inf, halved after each. */
    UNCLIP_CODING_ADAPTIVE
} unclip_coding_method;

/** One frame after one iteration. Fields may be added at the end. */
typedef struct {
    size_t index;       /**< of the frame */
    uint32_t iteration; /**< from 1 */
    int ends_stage;     /**< this is the frame's last iteration at this lambda */
    double lambda;      /**< 0 for UNCLIP_CODING_SPARSE */
    double cost;        /**< of D a; the objective is cost + lambda * penalty */
    double penalty;     /**< |a|_1 */
} unclip_coding_report;

/** Start from UNCLIP_CODING(), so that fields added later take their defaults. */
typedef struct {
    size_t size;
    unclip_coding_method method;
    uint32_t iterations; /**< the most for one frame, over all stages */
    int accelerated;     /**< FISTA's momentum, which starts anew with each stage */
    int resume;          /**< start from the caller's codes, not from 0 */
    uint32_t sparsity;   /**< for _SPARSE; 0 for the dictionary's */
    double lambda;       /**< for _L1 */
    /** A frame stops at this cost, which _ADAPTIVE looks at between stages. 0 for never. */
    double target_cost;
    /** A stage of _ADAPTIVE ends when an iteration moves the codes by at most this share of their norm, */
    double stage_tolerance;
    uint32_t stage_iterations; /**< or after this many iterations */
    /** Optional. Frames are coded several at a time, so their reports interleave. */
    void (*observe)(void *context, const unclip_coding_report *report);
    void *context;
} unclip_coding;

#define UNCLIP_CODING(method, iterations)                                                                    \
    {                                                                                                        \
        sizeof(unclip_coding), (method), (iterations), 0, 0, 0, 1e-2,                                        \
            (method) == UNCLIP_CODING_ADAPTIVE ? 1e-3 : 0.0, 1e-3, 50, NULL, NULL                            \
    }

/** Code each frame in a dense dictionary. `codes` is [count][atoms], and `signals` gets D a, [count][frame];
 *  either may be NULL, unless the codes are to be resumed. A frame's result does not depend on the others.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _NOT_DENSE, _SIZE, _RANGE or _NOMEM. */
UNCLIP_API unclip_status unclip_code(const unclip_dictionary *dictionary,
                                     const unclip_measurement *measurement, const unclip_coding *coding,
                                     float *codes, float *signals);

/* Dictionary learning: Algorithm 3 */

/** All frames after one round. Fields may be added at the end. */
typedef struct {
    uint32_t round;    /**< from 1 */
    double coded_cost; /**< the sum of the costs after the round's coding */
    double cost;       /**< and after its update of the dictionary */
    double penalty;    /**< the sum of |a|_1 */
} unclip_learning_report;

typedef void (*unclip_task)(void *job, size_t index);

/** Start from UNCLIP_LEARNING(), so that fields added later take their defaults. */
typedef struct {
    size_t size;
    uint32_t rounds;
    uint32_t updates; /**< projected gradient steps on the dictionary in each round, of 1 / ||A||^2 */
    uint32_t rate_hz; /**< to record in the result; 0 for any */
    /** Optional. A result other than 0 makes this round the last. */
    int (*observe)(void *context, const unclip_learning_report *report);
    /** Optional, to use several cores: call task(job, n) once for each n under `count`, in any order and on
     *  any threads, and return when all are done. The result is the same bit for bit. */
    void (*spread)(void *context, unclip_task task, void *job, size_t count);
    void *context;
} unclip_learning;

#define UNCLIP_LEARNING(rounds)                                                                              \
    {                                                                                                        \
        sizeof(unclip_learning), (rounds), 20, 0, NULL, NULL, NULL                                           \
    }

/** Learn a dense dictionary from `start`; free it with unclip_dictionary_free(). Each round resumes the codes
 *  with `coding`, which is _SPARSE or _L1, and then updates the atoms, keeping their norms at most 1.
 *  `codes` and `signals` are as for unclip_code(), in the new dictionary. `coding->observe` is called from
 *  the tasks. It allocates about 8 atoms + 4 frame bytes for each frame. On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _NOT_DENSE, _SIZE, _RANGE, _RATE or _NOMEM. */
UNCLIP_API unclip_status unclip_learn(unclip_dictionary **out, const unclip_dictionary *start,
                                      const unclip_measurement *measurement, const unclip_coding *coding,
                                      const unclip_learning *learning, float *codes, float *signals);

#ifdef __cplusplus
}
#endif

#endif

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
    UNCLIP_ERR_IO,             /**< a file could not be read; errno says why */
    UNCLIP_ERR_NOT_DICTIONARY, /**< the data is no .ucd dictionary */
    UNCLIP_ERR_DAMAGED,        /**< the dictionary is cut short, altered or inconsistent */
    UNCLIP_ERR_NEWER           /**< the dictionary needs a later version of unclip */
} unclip_status;

/** A sentence fragment that names the cause. Never NULL. */
UNCLIP_API const char *unclip_strerror(unclip_status status);

/** The library's version, such as "1.2.3". */
UNCLIP_API const char *unclip_version(void);

/** The instruction set that new streams use on this machine, such as "avx2" or "c". */
UNCLIP_API const char *unclip_kernels_name(void);

/* Dictionaries */

typedef struct unclip_dictionary unclip_dictionary;

/** The built-in dictionary "live", "broadcast", "studio" or "archive"; NULL for any other name. */
UNCLIP_API const unclip_dictionary *unclip_dictionary_preset(const char *name);

/** Read a .ucd file; free the result with unclip_dictionary_free(). On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _NOMEM, _IO, _NOT_DICTIONARY, _DAMAGED or _NEWER. */
UNCLIP_API unclip_status unclip_dictionary_load(unclip_dictionary **out, const char *path);

/** Free a loaded dictionary, or do nothing for NULL. Streams keep their own copy. */
UNCLIP_API void unclip_dictionary_free(unclip_dictionary *dictionary);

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
} unclip_config;

#define UNCLIP_CONFIG(rate_hz, channels)                                                                     \
    {                                                                                                        \
        sizeof(unclip_config), (rate_hz), (channels), NULL, 0.0, UNCLIP_DAMAGE_CLIP, 0, 0.0                  \
    }

/** Create a stream; free it with unclip_destroy(). On failure *out is NULL.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _RATE, _CHANNELS or _NOMEM. */
UNCLIP_API unclip_status unclip_create(unclip **out, const unclip_config *config);

/** The bytes that unclip_init() needs, or 0 if `config` is invalid. */
UNCLIP_API size_t unclip_size(const unclip_config *config);

/** Create a stream inside the caller's block, of any alignment. Does not allocate.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT, _RATE or _CHANNELS. */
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
    UNCLIP_LIMIT,              /**< switch: the limiter */
    UNCLIP_CEILING,            /**< the limiter's level in dBFS */
    UNCLIP_HEADROOM,           /**< the limiter's deepest cut in dB */
    UNCLIP_LINK                /**< switch: solve channel pairs as stereo */
} unclip_param;

/** Change a parameter, without a click. Before the first frame it applies at once.
 *  @return UNCLIP_OK, or UNCLIP_ERR_ARGUMENT or _RANGE, which change nothing. */
UNCLIP_API UNCLIP_REALTIME unclip_status unclip_set(unclip *stream, unclip_param param, double value);

/** The value in force, or NaN for an unknown parameter. */
UNCLIP_API UNCLIP_REALTIME double unclip_get(const unclip *stream, unclip_param param);

/* Meters */

typedef enum {
    UNCLIP_KIND_NONE,
    UNCLIP_KIND_FLAT,    /**< exact plateaus */
    UNCLIP_KIND_BLURRED, /**< plateaus that were dithered, resampled or coded */
    UNCLIP_KIND_TILTED,  /**< plateaus that AC coupling has sloped */
    UNCLIP_KIND_SOFT     /**< smooth saturation */
} unclip_kind;

typedef enum {
    UNCLIP_METER_CLIPPED_SAMPLES, /**< count since the start or the last reset */
    UNCLIP_METER_KIND,            /**< an unclip_kind */
    UNCLIP_METER_LEVEL,           /**< detected upper clip level, linear; 0 where there is none */
    UNCLIP_METER_LEVEL_NEGATIVE,  /**< magnitude of the lower one */
    UNCLIP_METER_REDUCTION        /**< the limiter's present cut in dB, the same on all channels */
} unclip_meter;

/** A channel's meter, or NaN for an unknown meter or channel. Channels count from 0. */
UNCLIP_API UNCLIP_REALTIME double unclip_read_meter(const unclip *stream, unclip_meter meter,
                                                    uint32_t channel);

#ifdef __cplusplus
}
#endif

#endif

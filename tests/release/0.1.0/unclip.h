/* The declarations of release 0.1.0's public header. Never change them. */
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
    UNCLIP_ERR_ARGUMENT,
    UNCLIP_ERR_NOMEM,
    UNCLIP_ERR_RATE,
    UNCLIP_ERR_CHANNELS,
    UNCLIP_ERR_RANGE,
    UNCLIP_ERR_IO,
    UNCLIP_ERR_NOT_DICTIONARY,
    UNCLIP_ERR_DAMAGED,
    UNCLIP_ERR_NEWER,
    UNCLIP_ERR_SIZE,
    UNCLIP_ERR_NOT_DENSE,
    UNCLIP_ERR_SINGULAR
} unclip_status;
UNCLIP_API const char *unclip_strerror(unclip_status status);
UNCLIP_API const char *unclip_version(void);
UNCLIP_API const char *unclip_kernels_name(void);
typedef struct unclip_dictionary unclip_dictionary;
UNCLIP_API const unclip_dictionary *unclip_dictionary_preset(const char *name);
UNCLIP_API unclip_status unclip_dictionary_load(unclip_dictionary **out, const char *path);
UNCLIP_API unclip_status unclip_dictionary_save(const unclip_dictionary *dictionary, const char *path);
UNCLIP_API void unclip_dictionary_free(unclip_dictionary *dictionary);
#define UNCLIP_MAX_FRAME 2048
#define UNCLIP_MAX_ATOMS 4096
#define UNCLIP_MAX_DENSE_VALUES 2097152
UNCLIP_API unclip_status unclip_dictionary_dct(unclip_dictionary **out, uint32_t frame, uint32_t atoms,
                                               uint32_t sparsity);
UNCLIP_API unclip_status unclip_dictionary_from_atoms(unclip_dictionary **out, const float *values,
                                                      uint32_t frame, uint32_t atoms, uint32_t sparsity,
                                                      uint32_t rate_hz);
UNCLIP_API unclip_status unclip_dictionary_atoms(const unclip_dictionary *dictionary, float *values);
typedef enum {
    UNCLIP_DENSE_FRAME,
    UNCLIP_DENSE_ATOMS,
    UNCLIP_DENSE_SPARSITY,
    UNCLIP_DENSE_RATE,
    UNCLIP_DENSE_SQUARED_NORM
} unclip_dense_fact;
UNCLIP_API double unclip_dictionary_fact(const unclip_dictionary *dictionary, unclip_dense_fact fact);
typedef struct unclip unclip;
typedef enum {
    UNCLIP_DAMAGE_CLIP,
    UNCLIP_DAMAGE_QUANTIZE,
    UNCLIP_DAMAGE_SIGN,
    UNCLIP_DAMAGE_DROPOUT,
    UNCLIP_DAMAGE_NOISE
} unclip_damage;
typedef struct {
    size_t size;
    uint32_t rate_hz;
    uint32_t channels;
    const unclip_dictionary *dictionary;
    double input_step;
    unclip_damage damage;
    uint32_t bits;
    double noise_level;
} unclip_config;
#define UNCLIP_CONFIG(rate_hz, channels)                                                                     \
    {                                                                                                        \
        sizeof(unclip_config), (rate_hz), (channels), NULL, 0.0, UNCLIP_DAMAGE_CLIP, 0, 0.0                  \
    }
UNCLIP_API unclip_status unclip_create(unclip **out, const unclip_config *config);
UNCLIP_API size_t unclip_size(const unclip_config *config);
UNCLIP_API unclip_status unclip_init(unclip **out, const unclip_config *config, void *block, size_t size);
UNCLIP_API void unclip_destroy(unclip *stream);
UNCLIP_API UNCLIP_REALTIME void unclip_reset(unclip *stream);
UNCLIP_API UNCLIP_REALTIME uint32_t unclip_latency(const unclip *stream);
UNCLIP_API UNCLIP_REALTIME void unclip_process(unclip *stream, const float *const *in, float *const *out,
                                               size_t frames);
typedef enum {
    UNCLIP_THRESHOLD,
    UNCLIP_THRESHOLD_OFFSET,
    UNCLIP_THRESHOLD_NEGATIVE,
    UNCLIP_AUTO,
    UNCLIP_LAMBDA,
    UNCLIP_LAMBDA_DB,
    UNCLIP_ITERATIONS,
    UNCLIP_BYPASS,
    UNCLIP_GAIN,
    UNCLIP_MAX_LIFT,
    UNCLIP_LIMIT,
    UNCLIP_CEILING,
    UNCLIP_HEADROOM,
    UNCLIP_LINK
} unclip_param;
UNCLIP_API UNCLIP_REALTIME unclip_status unclip_set(unclip *stream, unclip_param param, double value);
UNCLIP_API UNCLIP_REALTIME double unclip_get(const unclip *stream, unclip_param param);
typedef enum {
    UNCLIP_KIND_NONE,
    UNCLIP_KIND_FLAT,
    UNCLIP_KIND_BLURRED,
    UNCLIP_KIND_TILTED,
    UNCLIP_KIND_SOFT
} unclip_kind;
typedef enum {
    UNCLIP_METER_CLIPPED_SAMPLES,
    UNCLIP_METER_KIND,
    UNCLIP_METER_LEVEL,
    UNCLIP_METER_LEVEL_NEGATIVE,
    UNCLIP_METER_REDUCTION,
    UNCLIP_METER_DAMAGED_SAMPLES
} unclip_meter;
UNCLIP_API UNCLIP_REALTIME double unclip_read_meter(const unclip *stream, unclip_meter meter,
                                                    uint32_t channel);
typedef struct unclip_measurement unclip_measurement;
UNCLIP_API unclip_status unclip_measurement_identity(unclip_measurement **out, const float *y, size_t count,
                                                     uint32_t frame);
UNCLIP_API unclip_status unclip_measurement_mask(unclip_measurement **out, const float *y, size_t count,
                                                 uint32_t frame, const uint8_t *known);
UNCLIP_API unclip_status unclip_measurement_linear(unclip_measurement **out, const float *y, size_t count,
                                                   uint32_t frame, const float *matrix, uint32_t rows);
UNCLIP_API unclip_status unclip_measurement_clipped(unclip_measurement **out, const float *y, size_t count,
                                                    uint32_t frame, float lower, float upper);
UNCLIP_API unclip_status unclip_measurement_uniform(unclip_measurement **out, const float *y, size_t count,
                                                    uint32_t frame, float step);
UNCLIP_API unclip_status unclip_measurement_quantized(unclip_measurement **out, const float *y, size_t count,
                                                      uint32_t frame, const float *edges, size_t edge_count);
UNCLIP_API unclip_status unclip_measurement_sign(unclip_measurement **out, const float *y, size_t count,
                                                 uint32_t frame);
UNCLIP_API unclip_status unclip_measurement_boxes(unclip_measurement **out, const float *lo, const float *hi,
                                                  size_t count, uint32_t frame);
UNCLIP_API void unclip_measurement_free(unclip_measurement *measurement);
UNCLIP_API unclip_status unclip_measurement_project(const unclip_measurement *measurement, const float *x,
                                                    float *out);
UNCLIP_API unclip_status unclip_measurement_cost(const unclip_measurement *measurement, const float *x,
                                                 double *costs);
UNCLIP_API unclip_status unclip_measurement_gradient(const unclip_measurement *measurement, const float *x,
                                                     float *out);
typedef enum {
    UNCLIP_CODING_SPARSE,
    UNCLIP_CODING_L1,
    UNCLIP_CODING_ADAPTIVE
} unclip_coding_method;
typedef struct {
    size_t index;
    uint32_t iteration;
    int ends_stage;
    double lambda;
    double cost;
    double penalty;
} unclip_coding_report;
typedef struct {
    size_t size;
    unclip_coding_method method;
    uint32_t iterations;
    int accelerated;
    int resume;
    uint32_t sparsity;
    double lambda;
    double target_cost;
    double stage_tolerance;
    uint32_t stage_iterations;
    void (*observe)(void *context, const unclip_coding_report *report);
    void *context;
} unclip_coding;
#define UNCLIP_CODING(method, iterations)                                                                    \
    {                                                                                                        \
        sizeof(unclip_coding), (method), (iterations), 0, 0, 0, 1e-2,                                        \
            (method) == UNCLIP_CODING_ADAPTIVE ? 1e-3 : 0.0, 1e-3, 50, NULL, NULL                            \
    }
UNCLIP_API unclip_status unclip_code(const unclip_dictionary *dictionary,
                                     const unclip_measurement *measurement, const unclip_coding *coding,
                                     float *codes, float *signals);
typedef struct {
    uint32_t round;
    double coded_cost;
    double cost;
    double penalty;
} unclip_learning_report;
typedef void (*unclip_task)(void *job, size_t index);
typedef struct {
    size_t size;
    uint32_t rounds;
    uint32_t updates;
    uint32_t rate_hz;
    int (*observe)(void *context, const unclip_learning_report *report);
    void (*spread)(void *context, unclip_task task, void *job, size_t count);
    void *context;
} unclip_learning;
#define UNCLIP_LEARNING(rounds)                                                                              \
    {                                                                                                        \
        sizeof(unclip_learning), (rounds), 20, 0, NULL, NULL, NULL                                           \
    }
UNCLIP_API unclip_status unclip_learn(unclip_dictionary **out, const unclip_dictionary *start,
                                      const unclip_measurement *measurement, const unclip_coding *coding,
                                      const unclip_learning *learning, float *codes, float *signals);
#ifdef __cplusplus
}
#endif
#endif

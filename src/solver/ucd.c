/* The .ucd format. A dictionary in memory is the checked bytes of its file. */
#include "model.h"

#include <math.h>
#include <stdlib.h>

enum {
    VERSION_AT = 8,
    SIZE_AT = 12,
    CHECKSUM_AT = 16,
    KIND_AT = 20,
    SHAPE_AT = 24,
    NUMBERS_AT = 68,
    FORMAT_VERSION = 1,
    FOURIER_KIND = 1,
    BASE_RATE = 46000
};

static const char magic[] = "UNCLIPD\n";

static uint32_t word_at(const void *bytes, size_t offset)
{
    const unsigned char *at = (const unsigned char *)bytes + offset;
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static unclip_shape stored_shape(const void *bytes)
{
    uint32_t words[sizeof(unclip_shape) / sizeof(uint32_t)];
    for (size_t n = 0; n < sizeof words / sizeof *words; n++) {
        words[n] = word_at(bytes, SHAPE_AT + 4 * n);
    }
    unclip_shape shape;
    memcpy(&shape, words, sizeof shape);
    return shape;
}

static unclip_shape shape_at_rate(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    unclip_shape shape = stored_shape(dictionary);
    const int octaves = (int)lround(log2((double)rate_hz / BASE_RATE));
    uint32_t *lengths[] = {&shape.frame, &shape.hop,  &shape.lookahead,
                           &shape.fall,  &shape.fade, &shape.backward_block};
    for (size_t n = 0; n < sizeof lengths / sizeof *lengths; n++) {
        *lengths[n] = octaves < 0 ? *lengths[n] >> -octaves : *lengths[n] << octaves;
    }
    return shape;
}

static void decode_numbers(float *numbers, const void *bytes, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        const uint32_t bits = word_at(bytes, NUMBERS_AT + 4 * n);
        memcpy(&numbers[n], &bits, sizeof bits);
    }
}

void unclip_model_init(unclip_model *model, unclip_arena *arena, const unclip_dictionary *dictionary,
                       uint32_t rate_hz)
{
    model->shape = shape_at_rate(dictionary, rate_hz);
    model->rate_hz = rate_hz;
    const size_t count = unclip_model_lay_out(model, NULL);
    float *numbers = unclip_arena_floats(arena, count);
    if (numbers) {
        decode_numbers(numbers, dictionary, count);
        unclip_model_lay_out(model, numbers);
    }
}

unclip_geometry unclip_dictionary_geometry(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    const unclip_shape shape = shape_at_rate(dictionary, rate_hz);
    return (unclip_geometry){shape.frame, shape.hop, shape.lookahead + unclip_backward_delay(&shape),
                             shape.stages * shape.stage_iterations};
}

int unclip_dictionary_is_live(const unclip_dictionary *dictionary)
{
    return stored_shape(dictionary).backward_block == 0;
}

/* CRC-32 as in zlib; the library links nothing but libc and libm. */
static uint32_t checksum(const unsigned char *bytes, size_t size)
{
    uint32_t crc = UINT32_MAX;
    for (size_t n = 0; n < size; n++) {
        crc ^= bytes[n];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320U : 0);
        }
    }
    return ~crc;
}

static bool is_multiple(uint32_t value, uint32_t step, uint32_t least, uint32_t most)
{
    return value % step == 0 && value >= least && value <= most;
}

static bool is_power_of_two(uint32_t value, uint32_t least, uint32_t most)
{
    return (value & (value - 1)) == 0 && value >= least && value <= most;
}

/* Lengths must survive being divided by 8, for the lowest rate. */
static bool shape_is_sound(const unclip_shape *shape)
{
    const bool backward_is_sound =
        shape->backward_block == 0 || (is_power_of_two(shape->backward_block, shape->frame, 1U << 17) &&
                                       (shape->lookahead & (shape->hop - 1)) == 0);
    return backward_is_sound && is_power_of_two(shape->frame, 8 * UNCLIP_FFT_SMALLEST, 16384) &&
           is_power_of_two(shape->hop, 128, shape->frame / 2) && is_multiple(shape->fade, 8, 8, shape->hop) &&
           is_multiple(shape->lookahead, 8, shape->hop + shape->fade, shape->frame) &&
           is_multiple(shape->fall, 8, 64, shape->frame - 64) &&
           is_power_of_two(shape->fine_bins, 128, shape->frame / 2) &&
           is_multiple(shape->stages, 1, 1, UNCLIP_MOST_STAGES) &&
           is_multiple(shape->stage_iterations, 1, 1, 64) &&
           is_multiple(shape->hidden, 4, 4, UNCLIP_WIDEST_LAYER) &&
           is_multiple(shape->memory, 4, 8, UNCLIP_WIDEST_LAYER);
}

static bool all_within(const float *values, size_t count, float least, float most)
{
    for (size_t n = 0; n < count; n++) {
        if (!(values[n] >= least && values[n] <= most)) {
            return false;
        }
    }
    return true;
}

static bool window_is_sound(const unclip_window_form *form)
{
    return all_within(form->log_gain, UNCLIP_WINDOW_KNOTS, -8, 8) && all_within(form->log_power, 2, -8, 1.5F);
}

static bool numbers_are_sound(const unclip_model *model, const float *end)
{
    for (size_t n = 0; n < (size_t)model->shape.stages * model->shape.stage_iterations; n++) {
        const unclip_step *step = &model->steps[n];
        if (!all_within(&step->scale, 1, 1e-6F, 1e14F) || !all_within(&step->momentum, 1, 0, 1) ||
            !all_within(&step->stride, 1, -0.5F, 0.5F)) {
            return false;
        }
    }
    const float *weights = model->guide.first.weights;
    return all_within(model->past_decay, UNCLIP_PASTS, 0, 0.9999F) &&
           all_within(model->warm_weight, 1, 1e-6F, 1e3F) && window_is_sound(model->window) &&
           window_is_sound(model->blend) && all_within(weights, (size_t)(end - weights), -1e3F, 1e3F);
}

static unclip_status check_envelope(const unsigned char *bytes, size_t size)
{
    if (size < VERSION_AT || memcmp(bytes, magic, VERSION_AT) != 0) {
        return UNCLIP_ERR_NOT_DICTIONARY;
    }
    if (size >= SIZE_AT && word_at(bytes, VERSION_AT) > FORMAT_VERSION) {
        return UNCLIP_ERR_NEWER;
    }
    if (size < SHAPE_AT || size > UNCLIP_MAX_DICTIONARY_BYTES || word_at(bytes, VERSION_AT) == 0 ||
        word_at(bytes, SIZE_AT) != size ||
        word_at(bytes, CHECKSUM_AT) != checksum(bytes + KIND_AT, size - KIND_AT)) {
        return UNCLIP_ERR_DAMAGED;
    }
    return word_at(bytes, KIND_AT) == FOURIER_KIND ? UNCLIP_OK : UNCLIP_ERR_NEWER;
}

unclip_status unclip_dictionary_parse(unclip_dictionary **out, const void *bytes, size_t size)
{
    *out = NULL;
    const unclip_status status = check_envelope(bytes, size);
    if (status != UNCLIP_OK || size < NUMBERS_AT) {
        return status != UNCLIP_OK ? status : UNCLIP_ERR_DAMAGED;
    }
    unclip_model model = {.shape = stored_shape(bytes)};
    const size_t count = (size - NUMBERS_AT) / sizeof(float);
    if (size % sizeof(float) || !shape_is_sound(&model.shape) ||
        unclip_model_lay_out(&model, NULL) != count) {
        return UNCLIP_ERR_DAMAGED;
    }
    /* The copy's memory first holds the numbers while they are checked. */
    float *copy = calloc(size, 1);
    if (!copy) {
        return UNCLIP_ERR_NOMEM;
    }
    decode_numbers(copy, bytes, count);
    unclip_model_lay_out(&model, copy);
    if (!numbers_are_sound(&model, copy + count)) {
        free(copy);
        return UNCLIP_ERR_DAMAGED;
    }
    *out = memcpy(copy, bytes, size);
    return UNCLIP_OK;
}

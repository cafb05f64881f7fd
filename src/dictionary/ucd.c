/* Reads a .ucd file, and holds the rules of its Fourier kind. */
#include "dense_file.h"
#include "dense_geometry.h"
#include "model.h"
#include "ucd_header.h"

#include <math.h>
#include <stdlib.h>

enum {
    NUMBERS_AT = 68,
    BASE_RATE = 46000
};

static unclip_shape stored_shape(const void *bytes)
{
    uint32_t words[sizeof(unclip_shape) / sizeof(uint32_t)];
    for (size_t n = 0; n < sizeof words / sizeof *words; n++) {
        words[n] = unclip_word_at(bytes, UNCLIP_UCD_BODY_AT + 4 * n);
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
        numbers[n] = unclip_number_at(bytes, NUMBERS_AT + 4 * n);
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
    if (unclip_dictionary_is_dense(dictionary)) {
        return unclip_batch_geometry(unclip_dictionary_dense_facts(dictionary).frame);
    }
    const unclip_shape shape = shape_at_rate(dictionary, rate_hz);
    return (unclip_geometry){shape.frame, shape.hop, shape.lookahead + unclip_backward_delay(&shape),
                             shape.stages * shape.stage_iterations};
}

int unclip_dictionary_is_live(const unclip_dictionary *dictionary)
{
    return unclip_dictionary_is_dense(dictionary) || stored_shape(dictionary).backward_block == 0;
}

size_t unclip_dictionary_size(const unclip_dictionary *dictionary)
{
    return unclip_word_at(dictionary, UNCLIP_UCD_SIZE_AT);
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
    const float *weights = model->window_net.first.weights;
    return all_within(model->past_decay, UNCLIP_PASTS, 0, 0.9999F) &&
           all_within(model->warm_weight, 1, 1e-6F, 1e3F) && window_is_sound(model->window) &&
           window_is_sound(model->blend) && all_within(weights, (size_t)(end - weights), -1e3F, 1e3F);
}

unclip_status unclip_dictionary_parse(unclip_dictionary **out, const void *bytes, size_t size)
{
    *out = NULL;
    const unclip_status status = unclip_ucd_check(bytes, size);
    if (status == UNCLIP_OK && unclip_dictionary_is_dense(bytes)) {
        return unclip_dense_parse(out, bytes, size);
    }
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

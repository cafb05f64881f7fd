/* The Fourier kind of .ucd file. */
#include "model.h"

#include "ucd_header.h"

#include <math.h>
#include <stdlib.h>

enum {
    FIRST_KIND_WORDS = offsetof(unclip_shape, light_stages) / 4,
    OUTLINE_NUMBERS = UNCLIP_PASTS + 1 /* the decays and the warm weight */
};

typedef struct {
    const float *numbers;
    size_t taken;
} cursor;

static const void *take(cursor *from, size_t count)
{
    from->taken += count;
    return from->numbers ? from->numbers + from->taken - count : NULL;
}

static unclip_layer take_layer(cursor *from, size_t inputs, size_t outputs, bool rectified)
{
    const float *weights = take(from, inputs * outputs);
    return (unclip_layer){inputs, outputs, weights, take(from, outputs), rectified};
}

static unclip_network take_network(cursor *from, size_t inputs, size_t hidden, size_t outputs)
{
    const unclip_layer first = take_layer(from, inputs, hidden, true);
    return (unclip_network){first, take_layer(from, hidden, outputs, false)};
}

static size_t all_stages(const unclip_shape *shape)
{
    return (size_t)shape->stages + shape->light_stages;
}

/* Points the model into `numbers`, which may be NULL, and returns how many its shape calls for. */
static size_t lay_out(unclip_model *model, const float *numbers)
{
    const unclip_shape *shape = &model->shape;
    cursor from = {numbers, 0};
    model->window = take(&from, sizeof(unclip_window_form) / sizeof(float));
    model->blend = take(&from, sizeof(unclip_window_form) / sizeof(float));
    model->steps =
        take(&from, sizeof(unclip_step) / sizeof(float) * all_stages(shape) * shape->stage_iterations);
    model->window_net =
        take_network(&from, UNCLIP_WINDOW_NET_INPUTS, UNCLIP_WINDOW_NET_HIDDEN, UNCLIP_WINDOW_NET_OUTPUTS);
    model->context = take_network(&from, UNCLIP_CONTEXT_INPUTS, shape->hidden, shape->memory);
    for (size_t stage = 0; stage < all_stages(shape); stage++) {
        model->stages[stage] = take_network(&from, UNCLIP_STAGE_INPUTS + shape->memory, shape->hidden,
                                            UNCLIP_WEIGHT_OUTPUTS + shape->memory);
    }
    return from.taken;
}

static size_t shape_words(const void *bytes)
{
    return unclip_word_at(bytes, UNCLIP_UCD_KIND_AT) == UNCLIP_UCD_FOURIER ? FIRST_KIND_WORDS
                                                                           : sizeof(unclip_shape) / 4;
}

static size_t number_offset(const void *bytes, size_t index)
{
    return UNCLIP_UCD_BODY_AT + 4 * (shape_words(bytes) + index);
}

static unclip_shape stored_shape(const void *bytes)
{
    uint32_t words[sizeof(unclip_shape) / 4] = {0};
    for (size_t n = 0; n < shape_words(bytes); n++) {
        words[n] = unclip_word_at(bytes, UNCLIP_UCD_BODY_AT + 4 * n);
    }
    unclip_shape shape;
    memcpy(&shape, words, sizeof shape);
    return shape;
}

unclip_model unclip_model_outline(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    unclip_model model = {.shape = stored_shape(dictionary),
                          .rate_hz = rate_hz,
                          .warm_weight =
                              unclip_number_at(dictionary, number_offset(dictionary, UNCLIP_PASTS))};
    for (size_t n = 0; n < UNCLIP_PASTS; n++) {
        model.past_decay[n] = unclip_number_at(dictionary, number_offset(dictionary, n));
    }
    unclip_shape *shape = &model.shape;
    const int octaves = (int)lround(log2((double)rate_hz / UNCLIP_BASE_RATE));
    uint32_t *lengths[] = {&shape->frame,      &shape->hop,  &shape->lookahead,
                           &shape->fall,       &shape->fade, &shape->backward_block,
                           &shape->light_limit};
    for (size_t n = 0; n < sizeof lengths / sizeof *lengths; n++) {
        *lengths[n] = octaves < 0 ? *lengths[n] >> -octaves : *lengths[n] << octaves;
    }
    return model;
}

static void decode_numbers(float *numbers, const void *bytes, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        numbers[n] = unclip_number_at(bytes, number_offset(bytes, OUTLINE_NUMBERS + n));
    }
}

void unclip_model_init(unclip_model *model, unclip_arena *arena, const unclip_dictionary *dictionary,
                       uint32_t rate_hz)
{
    *model = unclip_model_outline(dictionary, rate_hz);
    const size_t count = lay_out(model, NULL);
    float *numbers = unclip_arena_floats(arena, count);
    if (numbers) {
        decode_numbers(numbers, dictionary, count);
        lay_out(model, numbers);
    }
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
           is_power_of_two(shape->fine_bins, 128, shape->frame / 2) && shape->stages >= 1 &&
           shape->light_stages <= shape->stages && all_stages(shape) <= UNCLIP_MOST_STAGES &&
           shape->light_limit <= shape->lookahead && is_multiple(shape->stage_iterations, 1, 1, 64) &&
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
    for (size_t n = 0; n < all_stages(&model->shape) * model->shape.stage_iterations; n++) {
        const unclip_step *step = &model->steps[n];
        if (!all_within(&step->scale, 1, 1e-6F, 1e14F) || !all_within(&step->momentum, 1, 0, 1) ||
            !all_within(&step->stride, 1, -0.5F, 0.5F)) {
            return false;
        }
    }
    const float *weights = model->window_net.first.weights;
    return all_within(model->past_decay, UNCLIP_PASTS, 0, 0.9999F) &&
           all_within(&model->warm_weight, 1, 1e-6F, 1e3F) && window_is_sound(model->window) &&
           window_is_sound(model->blend) && all_within(weights, (size_t)(end - weights), -1e3F, 1e3F);
}

unclip_status unclip_model_check(const void *bytes, size_t size)
{
    const size_t first = number_offset(bytes, OUTLINE_NUMBERS);
    if (size < first || size % sizeof(float)) {
        return UNCLIP_ERR_DAMAGED;
    }
    unclip_model model = unclip_model_outline(bytes, UNCLIP_BASE_RATE);
    const size_t count = (size - first) / sizeof(float);
    if (!shape_is_sound(&model.shape) || lay_out(&model, NULL) != count) {
        return UNCLIP_ERR_DAMAGED;
    }
    float *numbers = calloc(size, 1);
    if (!numbers) {
        return UNCLIP_ERR_NOMEM;
    }
    decode_numbers(numbers, bytes, count);
    lay_out(&model, numbers);
    const bool is_sound = numbers_are_sound(&model, numbers + count);
    free(numbers);
    return is_sound ? UNCLIP_OK : UNCLIP_ERR_DAMAGED;
}

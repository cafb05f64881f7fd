#include "shrinkage_net.h"

#include <math.h>

enum {
    MARGIN = 16, /* the farthest shift */
    PLACES = 2,
    CONSTANTS = 2 + UNCLIP_SUMMARY,     /* zeros, the part's role, and the guide's summary */
    PART_LEVELS = 2 * UNCLIP_PASTS + 2, /* own and neighbours' for each past, and for the damaged frame */
    RECENT_LEVEL = 2,
    SHIFTED_MEMORY = 5
};

static const size_t dilations[] = {1, 4, 2, 8, 3, MARGIN};

typedef struct {
    const float *array[UNCLIP_STAGE_INPUTS + UNCLIP_WIDEST_LAYER];
    size_t count;
} input_list;

static float *take_rows(const unclip_weigher *weigher, unclip_arena *arena, size_t arrays)
{
    float *block = unclip_arena_floats(arena, arrays * weigher->stride + MARGIN);
    return block ? block + MARGIN : NULL;
}

void unclip_weigher_init(unclip_weigher *weigher, unclip_arena *arena, const unclip_model *model,
                         const unclip_kernels *kernels, size_t channels)
{
    const unclip_shape *shape = &model->shape;
    const unclip_rows rows = unclip_rows_for(shape->frame / 2, shape->fine_bins);
    *weigher =
        (unclip_weigher){.model = model, .kernels = kernels, .rows = rows, .stride = rows.count + MARGIN};
    weigher->places = take_rows(weigher, arena, PLACES);
    weigher->constants = take_rows(weigher, arena, CONSTANTS);
    weigher->levels = take_rows(weigher, arena, channels * PART_LEVELS);
    weigher->memory = take_rows(weigher, arena, channels * shape->memory);
    weigher->hidden = take_rows(weigher, arena, shape->hidden);
    weigher->outputs = take_rows(weigher, arena, UNCLIP_WEIGHT_OUTPUTS + shape->memory);
    weigher->energies = unclip_arena_floats(arena, channels * 2 * rows.bins);
    weigher->past = unclip_arena_floats(arena, channels * 2 * rows.bins);
    weigher->weights = unclip_arena_floats(arena, channels * 2 * rows.bins);
    for (size_t row = 0; weigher->places && row < rows.count; row++) {
        const bool pooled = row >= rows.fine_bins;
        const double first_bin =
            (double)(pooled ? rows.fine_bins + (row - rows.fine_bins) * UNCLIP_POOL : row);
        const double hertz =
            (first_bin + (pooled ? (double)UNCLIP_POOL : 1) / 2) * model->rate_hz / shape->frame;
        weigher->places[row] = (float)(0.5 * log((fmin(hertz, 24000) + 50) / 1000));
        weigher->places[weigher->stride + row] = pooled;
    }
}

static float *level_of(const unclip_weigher *weigher, size_t part, size_t index)
{
    return weigher->levels + (part * PART_LEVELS + index) * weigher->stride;
}

static float *memory_of(const unclip_weigher *weigher, size_t part)
{
    return weigher->memory + part * weigher->model->shape.memory * weigher->stride;
}

/* Writes each part's levels `index` and `index + 1`. */
static void measure(const unclip_weigher *weigher, const unclip_parts *parts, size_t index)
{
    weigher->kernels->energies(weigher->energies, parts);
    for (size_t n = 0; n < 2 * parts->channels; n++) {
        weigher->kernels->row_levels(&weigher->rows, level_of(weigher, n / 2, index + n % 2),
                                     weigher->energies + n * parts->bins);
    }
}

static void add_arrays(const unclip_weigher *weigher, input_list *list, const float *first, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        list->array[list->count++] = first + n * weigher->stride;
    }
}

static void add_shifted(input_list *list, const float *array, size_t distance)
{
    list->array[list->count++] = array - distance;
    list->array[list->count++] = array + distance;
}

/* One channel has no other part, and reads zeros. */
static void add_other(const unclip_weigher *weigher, input_list *list, size_t channels, size_t part,
                      size_t index)
{
    list->array[list->count++] = channels == 2 ? level_of(weigher, 1 - part, index) : weigher->constants;
}

static void run(const unclip_weigher *weigher, const unclip_network *network, const input_list *inputs,
                float *out)
{
    input_list hidden = {0};
    add_arrays(weigher, &hidden, weigher->hidden, network->first.outputs);
    weigher->kernels->layer(weigher->hidden, weigher->stride, inputs->array, &network->first,
                            weigher->rows.count);
    weigher->kernels->layer(out, weigher->stride, hidden.array, &network->second, weigher->rows.count);
}

static void set_constant(const unclip_weigher *weigher, size_t index, float value)
{
    float *array = weigher->constants + index * weigher->stride;
    for (size_t row = 0; row < weigher->rows.count; row++) {
        array[row] = value;
    }
}

void unclip_weigher_begin(const unclip_weigher *weigher, const unclip_frame *frame,
                          const unclip_parts *measured, const float *summary)
{
    const size_t bins = measured->bins;
    measure(weigher, measured, (size_t)2 * UNCLIP_PASTS);
    for (size_t past = 0; past < UNCLIP_PASTS; past++) {
        measure(weigher, &(unclip_parts){frame->channels, bins, frame->past[past], measured->axis}, 2 * past);
        for (size_t part = 0; past < 2 && part < frame->channels; part++) {
            memcpy(weigher->past + (2 * part + past) * bins, weigher->energies + 2 * part * bins,
                   bins * sizeof(float));
        }
    }
    for (size_t n = 0; n < UNCLIP_SUMMARY; n++) {
        set_constant(weigher, 2 + n, summary[n]);
    }
    for (size_t part = 0; part < frame->channels; part++) {
        set_constant(weigher, 1, frame->channels == 1 ? 0 : 1 - 2 * (float)part);
        input_list inputs = {0};
        add_arrays(weigher, &inputs, level_of(weigher, part, 0), PART_LEVELS);
        add_other(weigher, &inputs, frame->channels, part, RECENT_LEVEL);
        add_arrays(weigher, &inputs, weigher->places, PLACES);
        add_arrays(weigher, &inputs, weigher->constants + weigher->stride, CONSTANTS - 1);
        for (size_t distance = 1; distance <= 8; distance *= 2) {
            add_shifted(&inputs, level_of(weigher, part, RECENT_LEVEL), distance);
        }
        run(weigher, &weigher->model->context, &inputs, memory_of(weigher, part));
    }
}

void unclip_weigher_stage(const unclip_weigher *weigher, size_t stage, const unclip_parts *now,
                          const unclip_parts *added)
{
    const size_t stride = weigher->stride;
    const size_t memories = weigher->model->shape.memory;
    measure(weigher, now, 0);
    measure(weigher, added, 2);
    for (size_t part = 0; part < now->channels; part++) {
        float *memory = memory_of(weigher, part);
        input_list inputs = {0};
        add_arrays(weigher, &inputs, level_of(weigher, part, 0), 4);
        add_other(weigher, &inputs, now->channels, part, 0);
        add_other(weigher, &inputs, now->channels, part, 1);
        add_arrays(weigher, &inputs, memory, memories);
        add_shifted(&inputs, level_of(weigher, part, 0), 1);
        add_shifted(&inputs, level_of(weigher, part, 0), 2);
        for (size_t n = 0; n < SHIFTED_MEMORY; n++) {
            add_shifted(&inputs, memory + n * stride,
                        dilations[stage % (sizeof dilations / sizeof *dilations)]);
        }
        run(weigher, &weigher->model->stages[stage], &inputs, weigher->outputs);
        weigher->kernels->mix(memory, memory, weigher->outputs + UNCLIP_WEIGHT_OUTPUTS * stride, 1,
                              memories * stride);
        weigher->kernels->row_weights(&weigher->rows, weigher->weights + part * 2 * now->bins,
                                      weigher->outputs, stride, weigher->past + part * 2 * now->bins);
    }
}

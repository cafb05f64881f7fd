#include "shrinkage_net.h"

#include <math.h>

enum {
    MARGIN = 16, /* the farthest shift */
    PLACES = 2,
    CONSTANTS = 2 + UNCLIP_SUMMARY,     /* zeros, the part's role, and the window network's summary */
    PART_LEVELS = 2 * UNCLIP_PASTS + 2, /* own and neighbours' for each past, and for the damaged frame */
    RECENT_LEVEL = 2
};

static const size_t dilations[] = {UNCLIP_DILATIONS};

typedef struct {
    const float *array[UNCLIP_STAGE_INPUTS + UNCLIP_WIDEST_LAYER];
    size_t count;
} input_list;

static float *take_rows(const unclip_shrinkage_net *net, unclip_arena *arena, size_t arrays)
{
    float *block = unclip_arena_floats(arena, arrays * net->stride + MARGIN);
    return block ? block + MARGIN : NULL;
}

void unclip_shrinkage_net_init(unclip_shrinkage_net *net, unclip_arena *arena, const unclip_model *model,
                               const unclip_kernels *kernels, size_t channels)
{
    const unclip_shape *shape = &model->shape;
    const unclip_rows rows = unclip_rows_for(shape->frame / 2, shape->fine_bins);
    *net = (unclip_shrinkage_net){
        .model = model, .kernels = kernels, .rows = rows, .stride = rows.count + MARGIN};
    net->places = take_rows(net, arena, PLACES);
    net->constants = take_rows(net, arena, CONSTANTS);
    net->levels = take_rows(net, arena, channels * PART_LEVELS);
    net->memory = take_rows(net, arena, channels * shape->memory);
    net->hidden = take_rows(net, arena, shape->hidden);
    net->outputs = take_rows(net, arena, UNCLIP_WEIGHT_OUTPUTS + shape->memory);
    net->energies = unclip_arena_floats(arena, channels * 2 * rows.bins);
    net->past = unclip_arena_floats(arena, channels * 2 * rows.bins);
    net->weights = unclip_arena_floats(arena, channels * 2 * rows.bins);
    for (size_t row = 0; net->places && row < rows.count; row++) {
        const bool pooled = row >= rows.fine_bins;
        const double first_bin =
            (double)(pooled ? rows.fine_bins + (row - rows.fine_bins) * UNCLIP_POOL : row);
        const double hertz =
            (first_bin + (pooled ? (double)UNCLIP_POOL : 1) / 2) * model->rate_hz / shape->frame;
        net->places[row] = (float)(0.5 * log((fmin(hertz, 24000) + 50) / 1000));
        net->places[net->stride + row] = pooled;
    }
}

static float *level_of(const unclip_shrinkage_net *net, size_t part, size_t index)
{
    return net->levels + (part * PART_LEVELS + index) * net->stride;
}

static float *memory_of(const unclip_shrinkage_net *net, size_t part)
{
    return net->memory + part * net->model->shape.memory * net->stride;
}

/* Writes each part's levels `index` and `index + 1`. */
static void measure(const unclip_shrinkage_net *net, const unclip_parts *parts, size_t index)
{
    net->kernels->energies(net->energies, parts);
    for (size_t n = 0; n < 2 * parts->channels; n++) {
        net->kernels->row_levels(&net->rows, level_of(net, n / 2, index + n % 2),
                                 net->energies + n * parts->bins);
    }
}

static void add_arrays(const unclip_shrinkage_net *net, input_list *list, const float *first, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        list->array[list->count++] = first + n * net->stride;
    }
}

static void add_shifted(input_list *list, const float *array, size_t distance)
{
    list->array[list->count++] = array - distance;
    list->array[list->count++] = array + distance;
}

/* One channel has no other part, and reads zeros. */
static void add_other(const unclip_shrinkage_net *net, input_list *list, size_t channels, size_t part,
                      size_t index)
{
    list->array[list->count++] = channels == 2 ? level_of(net, 1 - part, index) : net->constants;
}

static void run(const unclip_shrinkage_net *net, const unclip_network *network, const input_list *inputs,
                float *out)
{
    input_list hidden = {0};
    add_arrays(net, &hidden, net->hidden, network->first.outputs);
    net->kernels->layer(net->hidden, net->stride, inputs->array, &network->first, net->rows.count);
    net->kernels->layer(out, net->stride, hidden.array, &network->second, net->rows.count);
}

static void set_constant(const unclip_shrinkage_net *net, size_t index, float value)
{
    float *array = net->constants + index * net->stride;
    for (size_t row = 0; row < net->rows.count; row++) {
        array[row] = value;
    }
}

void unclip_shrinkage_net_begin(const unclip_shrinkage_net *net, const unclip_frame *frame,
                                const unclip_parts *measured, const float *summary)
{
    const size_t bins = measured->bins;
    measure(net, measured, (size_t)2 * UNCLIP_PASTS);
    for (size_t past = 0; past < UNCLIP_PASTS; past++) {
        measure(net, &(unclip_parts){frame->channels, bins, frame->past[past], measured->axis}, 2 * past);
        for (size_t part = 0; past < 2 && part < frame->channels; part++) {
            memcpy(net->past + (2 * part + past) * bins, net->energies + 2 * part * bins,
                   bins * sizeof(float));
        }
    }
    for (size_t n = 0; n < UNCLIP_SUMMARY; n++) {
        set_constant(net, 2 + n, summary[n]);
    }
    for (size_t part = 0; part < frame->channels; part++) {
        set_constant(net, 1, frame->channels == 1 ? 0 : 1 - 2 * (float)part);
        input_list inputs = {0};
        add_arrays(net, &inputs, level_of(net, part, 0), PART_LEVELS);
        add_other(net, &inputs, frame->channels, part, RECENT_LEVEL);
        add_arrays(net, &inputs, net->places, PLACES);
        add_arrays(net, &inputs, net->constants + net->stride, CONSTANTS - 1);
        for (size_t distance = 1; distance <= 8; distance *= 2) {
            add_shifted(&inputs, level_of(net, part, RECENT_LEVEL), distance);
        }
        run(net, &net->model->context, &inputs, memory_of(net, part));
    }
}

void unclip_shrinkage_net_stage(const unclip_shrinkage_net *net, const unclip_network *network, size_t stage,
                                bool is_last, const unclip_parts *now, const unclip_parts *added)
{
    const size_t stride = net->stride;
    const size_t memories = net->model->shape.memory;
    /* Nothing reads the memory after the last stage. */
    const size_t updated = is_last ? 0 : memories;
    unclip_network used = *network;
    used.second.outputs = UNCLIP_WEIGHT_OUTPUTS + updated;
    measure(net, now, 0);
    measure(net, added, 2);
    for (size_t part = 0; part < now->channels; part++) {
        float *memory = memory_of(net, part);
        input_list inputs = {0};
        add_arrays(net, &inputs, level_of(net, part, 0), 4);
        add_other(net, &inputs, now->channels, part, 0);
        add_other(net, &inputs, now->channels, part, 1);
        add_arrays(net, &inputs, memory, memories);
        add_shifted(&inputs, level_of(net, part, 0), 1);
        add_shifted(&inputs, level_of(net, part, 0), 2);
        for (size_t n = 0; n < UNCLIP_SHIFTED_MEMORY; n++) {
            add_shifted(&inputs, memory + n * stride,
                        dilations[stage % (sizeof dilations / sizeof *dilations)]);
        }
        run(net, &used, &inputs, net->outputs);
        net->kernels->mix(memory, memory, net->outputs + UNCLIP_WEIGHT_OUTPUTS * stride, 1, updated * stride);
        net->kernels->row_weights(&net->rows, net->weights + part * 2 * now->bins, net->outputs, stride,
                                  net->past + part * 2 * now->bins);
    }
}

#include "model.h"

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

size_t unclip_model_lay_out(unclip_model *model, const float *numbers)
{
    const unclip_shape *shape = &model->shape;
    cursor from = {numbers, 0};
    model->past_decay = take(&from, UNCLIP_PASTS);
    model->warm_weight = take(&from, 1);
    model->window = take(&from, sizeof(unclip_window_form) / sizeof(float));
    model->blend = take(&from, sizeof(unclip_window_form) / sizeof(float));
    model->steps = take(&from, sizeof(unclip_step) / sizeof(float) * shape->stages * shape->stage_iterations);
    model->window_net =
        take_network(&from, UNCLIP_WINDOW_NET_INPUTS, UNCLIP_WINDOW_NET_HIDDEN, UNCLIP_WINDOW_NET_OUTPUTS);
    model->context = take_network(&from, UNCLIP_CONTEXT_INPUTS, shape->hidden, shape->memory);
    for (size_t stage = 0; stage < shape->stages; stage++) {
        model->stages[stage] = take_network(&from, UNCLIP_STAGE_INPUTS + shape->memory, shape->hidden,
                                            UNCLIP_WEIGHT_OUTPUTS + shape->memory);
    }
    return from.taken;
}

#include "windows.h"

#include "base/sums.h"

#include <math.h>

static double place_of(const unclip_shape *shape, size_t n)
{
    const double middle = (double)n + 0.5;
    const double rise = shape->frame - shape->fall;
    return middle < rise ? middle / rise : 1 + (middle - rise) / shape->fall;
}

static double form_at(const unclip_window_form *form, double place)
{
    const double position = place * (UNCLIP_WINDOW_KNOTS - 1) / 2;
    const float *gain = form->log_gain + (size_t)position;
    const double log_gain = gain[0] + (position - floor(position)) * (gain[1] - gain[0]);
    return exp(log_gain) * pow(sin(M_PI / 2 * place), exp((double)form->log_power[place >= 1]));
}

void unclip_windows_init(unclip_windows *windows, unclip_arena *arena, const unclip_model *model)
{
    const size_t size = model->shape.frame;
    *windows = (unclip_windows){.size = size, .lookahead = model->shape.lookahead};
    float **arrays[] = {&windows->base, &windows->base_blend, &windows->bent, &windows->bent_blend,
                        &windows->share};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, size);
    }
    if (unclip_arena_measuring(arena)) {
        return;
    }
    for (size_t n = 0; n < size; n++) {
        const double place = place_of(&model->shape, n);
        const double position = place * (UNCLIP_BEND_KNOTS - 1) / 2;
        windows->base[n] = (float)(form_at(model->window, place) * 4 / (double)size);
        windows->base_blend[n] = (float)form_at(model->blend, place);
        windows->share[n] = (float)(position - floor(position));
        for (size_t later = (size_t)position + 1; later < UNCLIP_BEND_KNOTS; later++) {
            windows->knot_start[later] = n + 1;
        }
    }
}

void unclip_windows_bend(const unclip_windows *windows, const float *knots)
{
    float *restrict bent = windows->bent;
    float *restrict blend = windows->bent_blend;
    float gains[UNCLIP_BEND_KNOTS];
    for (size_t knot = 0; knot < UNCLIP_BEND_KNOTS; knot++) {
        gains[knot] = expf(2 * tanhf(knots[knot] / 2));
    }
    for (size_t knot = 0; knot + 1 < UNCLIP_BEND_KNOTS; knot++) {
        for (size_t n = windows->knot_start[knot]; n < windows->knot_start[knot + 1]; n++) {
            const float gain = gains[knot] + windows->share[n] * (gains[knot + 1] - gains[knot]);
            bent[n] = windows->base[n] * gain;
            blend[n] = windows->base_blend[n] * gain * gain;
        }
    }
    const float to_unit_mean = (float)windows->lookahead /
                               unclip_sum(blend + windows->size - windows->lookahead, windows->lookahead);
    for (size_t n = 0; n < windows->size; n++) {
        blend[n] *= to_unit_mean;
    }
}

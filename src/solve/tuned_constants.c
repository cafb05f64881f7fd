/* The numbers are from a coordinate search for the mean gain on the recordings of docs/damage.md. */
#include "tuned_constants.h"

#include "dictionary/dense_geometry.h"

// clang-format off
static const unclip_formula_constants formula_constants[] = {
    /* iterations, lambda, window, around, tilt, momentum, damping, doubt */
    [UNCLIP_DAMAGE_QUANTIZE] =
        {6, {8.5F, 1.8F}, {0.05F, 0.85F, 0.67F, 0.67F, 10}, {1, 0.45F, 5}, -0.1F, 0, 0.35F, 1.25F},
    [UNCLIP_DAMAGE_SIGN] =
        {6, {9, 2.7F}, {0.05F, 0.7F, 0.44F, 0.44F, 7}, {2.2F, 0.3F, 7.6F}, 0.3F, 0, 0.35F, 4.5F},
    [UNCLIP_DAMAGE_DROPOUT] =
        {60, {2, 0.032F}, {0.1F, 1, 1, 0.73F, 8}, {0.34F, 0, 1.3F}, -0.1F, 0.85F, 0, 0},
    [UNCLIP_DAMAGE_NOISE] =
        {6, {3, 1}, {0.046F, 0.85F, 2.2F, 0.67F, 20}, {0.3F, 0.2F, 7.6F}, 0.4F, 0, 0, 0},
};

static const unclip_dense_constants dense_constants[] = {
    /* iterations, lambda, momentum, trust, taper, around, agreement, warm */
    [UNCLIP_DAMAGE_CLIP] =
        {UNCLIP_BATCH_ITERATIONS, {7, 0.02F}, 0.9F, 1.5F, 0.8F, {0.05F, 2, 0.5F}, 0, 0.2F},
    [UNCLIP_DAMAGE_QUANTIZE] =
        {8, {20, 2.1F}, 0.3F, 0.5F, 2, {0.5F, 2, 0.7F}, 0, 0.2F},
    [UNCLIP_DAMAGE_SIGN] =
        {4, {8.5F, 0.35F}, 0.1F, 1.5F, 1.2F, {0.5F, 3.4F, 0.3F}, 0, 0},
    [UNCLIP_DAMAGE_DROPOUT] =
        {40, {3, 0.02F}, 0.3F, 0.5F, 3, {1.2F, 32, 0.3F}, 0.5F, 0},
    [UNCLIP_DAMAGE_NOISE] =
        {8, {12, 1.5F}, 0.7F, 0.5F, 2, {0.5F, 3.4F, 1.4F}, 0, 0.3F},
};
// clang-format on

const unclip_formula_constants *unclip_formula_constants_for(unclip_damage damage)
{
    return &formula_constants[damage];
}

const unclip_dense_constants *unclip_dense_constants_for(unclip_damage damage)
{
    return &dense_constants[damage];
}

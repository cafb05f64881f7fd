#include "solver.h"

#include "params/settings.h"
#include "tuned_constants.h"

typedef struct {
    unclip_solver *(*build)(unclip_arena *arena, const unclip_solver_config *config);
    uint32_t iterations;
} choice;

static choice choose(const unclip_dictionary *dictionary, unclip_damage damage)
{
    if (unclip_dictionary_is_dense(dictionary)) {
        return (choice){unclip_dense_solver_new, unclip_dense_constants_for(damage)->iterations};
    }
    if (damage != UNCLIP_DAMAGE_CLIP) {
        return (choice){unclip_formula_new, unclip_formula_constants_for(damage)->iterations};
    }
    /* The trained count is the same at every rate. */
    return (choice){unclip_learned_new, unclip_dictionary_geometry(dictionary, UNCLIP_MAX_RATE).iterations};
}

unclip_solver *unclip_solver_new(unclip_arena *arena, const unclip_solver_config *config)
{
    return choose(config->dictionary, config->damage.kind).build(arena, config);
}

uint32_t unclip_solver_iterations(const unclip_dictionary *dictionary, unclip_damage damage)
{
    return choose(dictionary, damage).iterations;
}

float unclip_solver_bend(unclip_damage damage, float lambda)
{
    const float ratio = lambda / UNCLIP_DEFAULT_LAMBDA;
    if (damage != UNCLIP_DAMAGE_CLIP && damage != UNCLIP_DAMAGE_DROPOUT) {
        /* Lambda is tied to the size of the error, and only a tenth to ten times that is of any use. */
        return cbrtf(ratio);
    }
    /* The networks spare strong partials far more than lambda alone would. So it takes a steeper rise to
     * reach the point, at a lambda of 1, where nothing survives. */
    return ratio > 1 ? ratio * sqrtf(ratio) : ratio;
}

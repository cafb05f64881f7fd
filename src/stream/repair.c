#include "repair.h"

#include "base/flush.h"
#include "solve/solver.h"

struct unclip_repair {
    unclip_declipper *declipper;
};

uint32_t unclip_repair_iterations(const unclip_dictionary *dictionary, unclip_damage damage)
{
    return unclip_solver_iterations(dictionary, damage);
}

uint32_t unclip_repair_other_rate(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    const uint32_t own =
        unclip_dictionary_is_dense(dictionary) ? unclip_dictionary_dense_facts(dictionary).rate_hz : 0;
    return own == rate_hz ? 0 : own;
}

unclip_repair *unclip_repair_new(unclip_arena *arena, const unclip_repair_config *config)
{
    unclip_repair *repair = unclip_arena_take(arena, 1, sizeof *repair);
    const unclip_repair built = {.declipper = unclip_declipper_new(arena, config)};
    return repair ? memcpy(repair, &built, sizeof built) : NULL;
}

void unclip_repair_reset(unclip_repair *repair)
{
    unclip_declipper_reset(repair->declipper);
}

void unclip_repair_push(unclip_repair *repair, const float *const *hop, const unclip_settings *settings,
                        uint32_t most_iterations)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_declipper_push(repair->declipper, hop, settings, most_iterations);
    unclip_flush_end(caller);
}

void unclip_repair_prime(unclip_repair *repair, const unclip_clip_prior *priors)
{
    unclip_declipper_prime(repair->declipper, priors);
}

void unclip_repair_solve(unclip_repair *repair, float share)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_declipper_solve(repair->declipper, share);
    unclip_flush_end(caller);
}

void unclip_repair_pull(unclip_repair *repair, float *const *corrections, unclip_hop_report *reports)
{
    const unclip_float_mode caller = unclip_flush_begin();
    unclip_declipper_pull(repair->declipper, corrections, reports);
    unclip_flush_end(caller);
}

/* Solves a frame whose damage is not clipping. It uses the solver's frame, transforms and kernels, with a
 * fixed window and a formula in place of the networks. docs/damage.md describes the three iterations. */
#ifndef UNCLIP_FORMULA_H
#define UNCLIP_FORMULA_H

#include "params/damage.h"
#include "solve/learned/learned.h"

/* Makes `solver` a light one, and replaces its windows. See arena.h. */
void unclip_light_attach(unclip_solver *solver, unclip_arena *arena, const unclip_damage_spec *damage,
                         size_t channels);

/* For the solver's functions of the same names. Each costs about one iteration. */
uint32_t unclip_light_begin(unclip_solver *solver, unclip_schedule schedule);
uint32_t unclip_light_iterate(unclip_solver *solver);

#endif

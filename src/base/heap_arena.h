/* An arena on the heap, for work off the audio path. */
#ifndef UNCLIP_HEAP_ARENA_H
#define UNCLIP_HEAP_ARENA_H

#include "arena.h"

#include <stdlib.h>

/* Gives a measuring arena the block that it has added up, to free(). False if there is no memory. */
static inline bool unclip_arena_allocate(unclip_arena *arena)
{
    *arena = (unclip_arena){aligned_alloc(UNCLIP_ALIGNMENT, arena->used), 0};
    return arena->block != NULL;
}

#endif

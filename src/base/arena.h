/* Carves one block into aligned buffers. An arena with no block only adds up sizes, so each module
 * has one function that both measures and builds: it takes its buffers, and returns NULL before
 * touching them if the arena is measuring. */
#ifndef UNCLIP_ARENA_H
#define UNCLIP_ARENA_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#define UNCLIP_ALIGNMENT 64

typedef struct {
    unsigned char *block; /* aligned to UNCLIP_ALIGNMENT, or NULL to measure */
    size_t used;          /* always a multiple of UNCLIP_ALIGNMENT */
} unclip_arena;

static inline bool unclip_arena_measuring(const unclip_arena *arena)
{
    return arena->block == NULL;
}

/* Zeroed, which also maps the pages before the audio path needs them. */
static inline void *unclip_arena_take(unclip_arena *arena, size_t count, size_t size)
{
    const size_t start = arena->used;
    const size_t bytes = (count * size + UNCLIP_ALIGNMENT - 1) / UNCLIP_ALIGNMENT * UNCLIP_ALIGNMENT;
    arena->used += bytes;
    return arena->block ? memset(arena->block + start, 0, bytes) : NULL;
}

static inline float *unclip_arena_floats(unclip_arena *arena, size_t count)
{
    return unclip_arena_take(arena, count, sizeof(float));
}

#endif

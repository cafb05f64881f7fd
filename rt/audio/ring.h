/* A lock-free ring of equal slots, for one writing and one reading thread. Slots are used in place. */
#ifndef UNCLIP_RING_H
#define UNCLIP_RING_H

#include "base/arena.h"

#include <stdalign.h>
#include <stdatomic.h>
#include <stdint.h>

typedef struct {
    /* Counts since the start. Each has its own cache line, since each has its own writer. */
    alignas(UNCLIP_ALIGNMENT) _Atomic uint64_t written;
    alignas(UNCLIP_ALIGNMENT) _Atomic uint64_t read;
    unsigned char *slots;
    size_t slot_size;
    uint64_t capacity;
} ring;

/* See arena.h. Slots are aligned as the arena's buffers are. */
static inline ring *ring_new(unclip_arena *arena, size_t capacity, size_t slot_size)
{
    slot_size = (slot_size + UNCLIP_ALIGNMENT - 1) / UNCLIP_ALIGNMENT * UNCLIP_ALIGNMENT;
    ring *r = unclip_arena_take(arena, 1, sizeof(ring));
    unsigned char *slots = unclip_arena_take(arena, capacity, slot_size);
    if (r) {
        r->slots = slots;
        r->slot_size = slot_size;
        r->capacity = capacity;
    }
    return r;
}

static inline void *ring_slot(const ring *r, uint64_t count)
{
    return r->slots + (size_t)(count % r->capacity) * r->slot_size;
}

/* Writer: the slot to fill, or NULL if the ring is full. It is the same slot until it is published. */
static inline void *ring_claim(ring *r)
{
    const uint64_t written = atomic_load_explicit(&r->written, memory_order_relaxed);
    const uint64_t read = atomic_load_explicit(&r->read, memory_order_acquire);
    return written - read < r->capacity ? ring_slot(r, written) : NULL;
}

static inline void ring_publish(ring *r)
{
    const uint64_t written = atomic_load_explicit(&r->written, memory_order_relaxed);
    atomic_store_explicit(&r->written, written + 1, memory_order_release);
}

/* Reader: the waiting slot `index`, where 0 is the oldest, or NULL if fewer are waiting. */
static inline void *ring_peek(ring *r, size_t index)
{
    const uint64_t read = atomic_load_explicit(&r->read, memory_order_relaxed);
    const uint64_t written = atomic_load_explicit(&r->written, memory_order_acquire);
    return index < written - read ? ring_slot(r, read + index) : NULL;
}

/* Reader: gives the oldest slot back. */
static inline void ring_release(ring *r)
{
    const uint64_t read = atomic_load_explicit(&r->read, memory_order_relaxed);
    atomic_store_explicit(&r->read, read + 1, memory_order_release);
}

#endif

#include "heap_watch.h"

#include <stdatomic.h>

static atomic_size_t allocations;

size_t heap_allocations(void)
{
    return allocations;
}

#ifdef SANITIZED_HEAP

/* A sanitizer has its own allocator, which calls this. */
void on_allocation(const void *block, size_t size) __asm__("__sanitizer_malloc_hook");

void on_allocation(const void *block, size_t size)
{
    (void)block, (void)size;
    allocations++;
}

#else

/* A program's own definition replaces glibc's for every caller. */
#define INTERPOSE(name, original, parameters, ...)                                                           \
    void *libc_##name parameters __asm__("__libc_" #original);                                               \
    void *watched_##name parameters __asm__(#name);                                                          \
    void *watched_##name parameters                                                                          \
    {                                                                                                        \
        allocations++;                                                                                       \
        return libc_##name(__VA_ARGS__);                                                                     \
    }

INTERPOSE(malloc, malloc, (size_t size), size)
INTERPOSE(calloc, calloc, (size_t count, size_t size), count, size)
INTERPOSE(realloc, realloc, (void *block, size_t size), block, size)
INTERPOSE(aligned_alloc, memalign, (size_t alignment, size_t size), alignment, size)

#endif

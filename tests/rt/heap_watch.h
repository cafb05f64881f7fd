/* Counts every allocation in the process, on any thread, those inside the C library too. */
#ifndef UNCLIP_HEAP_WATCH_H
#define UNCLIP_HEAP_WATCH_H

#include <stddef.h>

size_t heap_allocations(void);

#endif

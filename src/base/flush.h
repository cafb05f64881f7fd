/* Flush-to-zero around our own arithmetic: denormals are slow, and results must not depend on the host's
 * mode. */
#ifndef UNCLIP_FLUSH_H
#define UNCLIP_FLUSH_H

#include <stdint.h>

typedef uint64_t unclip_float_mode;

#if defined(__SSE__)
#include <xmmintrin.h>

/* Flush-to-zero, denormals-are-zero, all exceptions masked, and rounding to nearest. */
#define UNCLIP_FLUSHING_MODE 0x9FC0U

static inline unclip_float_mode unclip_flush_begin(void)
{
    const unclip_float_mode caller = _mm_getcsr();
    _mm_setcsr(UNCLIP_FLUSHING_MODE);
    return caller;
}

static inline void unclip_flush_end(unclip_float_mode caller)
{
    _mm_setcsr((unsigned)caller);
}
#elif defined(__aarch64__)
#define UNCLIP_FLUSHING_MODE (UINT64_C(1) << 24)

static inline void unclip_flush_end(unclip_float_mode mode)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}

static inline unclip_float_mode unclip_flush_begin(void)
{
    unclip_float_mode caller;
    __asm__ volatile("mrs %0, fpcr" : "=r"(caller));
    unclip_flush_end(UNCLIP_FLUSHING_MODE);
    return caller;
}
#else
static inline unclip_float_mode unclip_flush_begin(void)
{
    return 0;
}

static inline void unclip_flush_end(unclip_float_mode caller)
{
    (void)caller;
}
#endif

#endif
